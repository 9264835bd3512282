//! Brown's calendar queue, with unsorted arrays for buckets.
//!
//! An event's bucket is its day modulo the number of buckets. When a day comes, its events are
//! picked out of the bucket and sorted into the [`Front`]. Operations count their wasted work
//! (empty days, events of another year, a crowded day), and the calendar is rebuilt with a new size
//! and width when that has paid for it.
//!
//! | push | pop | loses when |
//! |---|---|---|
//! | O(1) expected | O(1) expected | times are clustered or heavy-tailed, or their scale keeps changing |

use super::SequentialSet;
use super::front::Front;
use crate::days::DayWidth;
use crate::{Event, Key};

const EVENTS_PER_DAY: f64 = 12.0;
/// Work per day that does not count as waste.
const TOLERATED: usize = 64;

/// The `seq-calendar` structure.
pub struct Calendar<T> {
    /// The events of `today` and before.
    front: Front<T>,
    today: u64,
    width: DayWidth,
    /// A power of two of them.
    buckets: Vec<Vec<Event<T>>>,
    in_buckets: usize,
    due: [Vec<Event<T>>; 1],
    waste: usize,
    /// The waste that pays for a rebuild.
    allowance: usize,
}

impl<T> Default for Calendar<T> {
    fn default() -> Self {
        Self {
            front: Front::default(),
            today: 0,
            width: DayWidth::ONE,
            buckets: vec![Vec::new()],
            in_buckets: 0,
            due: [Vec::new()],
            waste: 0,
            allowance: TOLERATED,
        }
    }
}

impl<T> Calendar<T> {
    #[inline]
    fn bucket(&self, day: u64) -> usize {
        day as usize & (self.buckets.len() - 1)
    }

    /// Turns the pages to the next day that has events.
    #[inline(never)]
    fn advance(&mut self) {
        let mut work = 0;
        while !self.front.make_ready() && self.in_buckets > 0 {
            self.today += 1;
            let today = self.today;
            let width = self.width;
            let bucket = self.bucket(self.today);
            let bucket = &mut self.buckets[bucket];
            work += 4 + bucket.len();
            self.due[0].extend(bucket.extract_if(.., |event| width.day(event.key.time()) <= today));
            self.in_buckets -= self.due[0].len();
            self.front.load(&mut self.due, None);
            if self.waste + work.saturating_sub(TOLERATED) > self.allowance {
                return self.rebuild();
            }
        }
        self.waste += work.saturating_sub(TOLERATED);
    }

    /// Also moves `today` to the earliest event, so the front is empty only if the set is.
    #[cold]
    fn rebuild(&mut self) {
        let mut events: Vec<_> = self.front.drain().collect();
        for bucket in self.buckets.drain(..) {
            events.extend(bucket);
        }
        let mut times: Vec<f64> = events.iter().map(|event| event.key.time()).collect();
        self.width = DayWidth::fitting(&mut times, EVENTS_PER_DAY).unwrap_or(self.width);
        self.today = self.width.day(times.into_iter().fold(f64::INFINITY, f64::min));
        self.buckets.resize_with((events.len() / 4).next_power_of_two(), Vec::new);
        self.waste = 0;
        self.allowance = 4 * events.len() + TOLERATED;
        self.in_buckets = events.len();
        for event in events {
            let day = self.width.day(event.key.time());
            let bucket = self.bucket(day);
            if day == self.today { &mut self.due[0] } else { &mut self.buckets[bucket] }
                .push(event);
        }
        self.in_buckets -= self.due[0].len();
        self.front.load(&mut self.due, None);
    }
}

impl<T: Send> SequentialSet for Calendar<T> {
    type Payload = T;

    #[inline]
    fn push(&mut self, event: Event<T>) {
        let day = self.width.day(event.key.time());
        if day > self.today {
            let bucket = self.bucket(day);
            self.buckets[bucket].push(event);
            self.in_buckets += 1;
        } else if self.front.push(event) {
            self.waste += 8;
            if self.waste > self.allowance {
                self.rebuild();
            }
        }
    }

    #[inline]
    fn pop(&mut self) -> Option<Event<T>> {
        self.peek()?;
        self.front.pop()
    }

    #[inline]
    fn peek(&mut self) -> Option<Key> {
        if !self.front.is_ready() {
            self.advance();
        }
        self.front.peek().copied()
    }

    #[inline(always)]
    fn upcoming(&self) -> Option<&T> {
        self.front.upcoming()
    }
}
