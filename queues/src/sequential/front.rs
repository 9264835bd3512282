//! The earliest events of a bucket queue, kept in order.
//!
//! A bucket is sorted late, once, when its time comes. An event pushed into its span after that is
//! shifted into place if it belongs near the head. Otherwise it *waits*, unsorted, until the first
//! that waits is due. If they are then many, they are sorted in one go, and if few, they go through
//! a heap. So no pattern of pushes costs more than O(log n) each.

use super::list::insert_descending;
use super::sorter::{Sorter, Span};
use crate::{Event, Key};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// How many events a push may shift.
pub(super) const SHALLOW: usize = 24;

/// So many small events take about as long as a fetch from memory.
const UPCOMING: usize = 8;

pub(super) struct Front<T> {
    latest_first: Vec<Event<T>>,
    /// How many of those come after an event that waits.
    behind: usize,
    /// The least key that waits, or [`Key::MAX`].
    first_waiting: Key,
    /// Those that have begun to wait since one was last due, and the others.
    unsorted: Vec<Event<T>>,
    heap: BinaryHeap<Reverse<Event<T>>>,
    sorter: Sorter<T>,
}

impl<T> Default for Front<T> {
    fn default() -> Self {
        Self {
            latest_first: Vec::new(),
            behind: 0,
            first_waiting: Key::MAX,
            unsorted: Vec::new(),
            heap: BinaryHeap::new(),
            sorter: Sorter::default(),
        }
    }
}

impl<T> Front<T> {
    /// Whether the least event is at hand, as `peek` and `pop` need it to be.
    #[inline(always)]
    pub fn is_ready(&self) -> bool {
        self.latest_first.len() > self.behind
    }

    /// Brings the least event to hand. False if there is none.
    #[inline]
    pub fn make_ready(&mut self) -> bool {
        if !self.is_ready() && self.waiting() > 0 {
            self.take_in_waiting();
        }
        self.is_ready()
    }

    fn waiting(&self) -> usize {
        self.unsorted.len() + self.heap.len()
    }

    #[inline(always)]
    pub fn peek(&self) -> Option<&Key> {
        self.latest_first.last().map(|event| &event.key)
    }

    /// Whether it is sure to hold an event at this time or later.
    #[inline(always)]
    pub fn reaches(&self, time: f64) -> bool {
        self.latest_first.first().is_some_and(|latest| time <= latest.key.time())
    }

    #[inline(always)]
    pub fn upcoming(&self) -> Option<&T> {
        self.latest_first.last_chunk::<UPCOMING>().map(|next| &next[0].payload)
    }

    /// Adds `event`. True if so many now wait that they deserve buckets.
    #[inline(always)]
    pub fn push(&mut self, event: Event<T>) -> bool {
        let len = self.latest_first.len();
        let follows_one_that_waits = self.first_waiting < event.key;
        if follows_one_that_waits
            || len > SHALLOW && self.latest_first[len - SHALLOW].key < event.key
        {
            std::hint::cold_path();
            let time = event.key.time();
            // Passing the event to a function that is not inlined would keep it out of registers.
            self.unsorted.push(event);
            if !follows_one_that_waits {
                self.put_newest_first();
            }
            // No buckets could part events that tie.
            return time != self.first_waiting.time() && self.waiting() > len;
        }
        insert_descending(&mut self.latest_first, event);
        false
    }

    /// The event that has just begun to wait is the least of those that do.
    #[inline(never)]
    fn put_newest_first(&mut self) {
        if let Some(newest) = self.unsorted.last() {
            self.set_first_waiting(newest.key);
        }
    }

    fn set_first_waiting(&mut self, key: Key) {
        self.first_waiting = key;
        self.behind = self.latest_first.partition_point(|event| event.key > key);
    }

    #[inline(never)]
    fn take_in_waiting(&mut self) {
        if self.waiting() > self.latest_first.len() {
            let mut all = std::mem::take(&mut self.unsorted);
            all.extend(self.drain());
            self.load(std::slice::from_mut(&mut all), None);
            self.unsorted = all;
        } else {
            self.heap.extend(self.unsorted.drain(..).map(Reverse));
            self.latest_first.extend(self.heap.pop().map(|Reverse(first)| first));
            self.set_first_waiting(self.heap.peek().map_or(Key::MAX, |Reverse(next)| next.key));
        }
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<Event<T>> {
        self.latest_first.pop()
    }

    #[inline(always)]
    pub fn pop_through(&mut self, limit: &Key) -> Option<Event<T>> {
        if self.peek()? <= limit { self.pop() } else { None }
    }

    /// Removes every event, in no particular order.
    pub fn drain(&mut self) -> impl Iterator<Item = Event<T>> {
        self.behind = 0;
        self.first_waiting = Key::MAX;
        let from_heap = self.heap.drain().map(|Reverse(event)| event);
        self.latest_first.drain(..).rev().chain(from_heap).chain(self.unsorted.drain(..))
    }

    /// Sorts the events of `chunks` into the front, which must be empty. See [`Sorter::sort`].
    pub fn load(&mut self, chunks: &mut [Vec<Event<T>>], guess: Option<Span>) {
        self.sorter.sort(chunks, guess, &mut self.latest_first);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_upcoming_event_is_popped_soon() {
        let mut front = Front::default();
        let events = (0..20).map(|at| Event { key: Key::new(at as f64, 0), payload: at });
        front.load(&mut [events.collect()], None);
        for at in 0..20 {
            assert_eq!(
                front.upcoming().copied(),
                Some(at + UPCOMING - 1).filter(|last| *last < 20)
            );
            front.pop();
        }
    }

    #[test]
    fn a_load_is_sorted_whatever_the_guess() {
        let spread = |i: u64| 5.0 + (i * 7919 % 1000) as f64 / 1000.0;
        let tied = |i: u64| 5.0 + (i % 50) as f64;
        let lopsided = |i: u64| if i == 3 { f64::INFINITY } else { i as f64 * 1e-300 };
        let guesses = [(5.0, 6.0), (5.2, 6.0), (5.0, 5.8), (0.0, f64::INFINITY), (6.0, 5.0)];
        let odd_guesses = [(-1.0, 6.0), (5.0, f64::NAN), (5.0, -0.0), (5.0, 5f64.next_up())];
        for time in [spread, tied, lopsided] {
            for len in [0, 1, 4, 5, 300, 65_535, 65_536] {
                let mut keys = Vec::from_iter((0..len).map(|i| Key::new(time(i), len - i)));
                let chunk =
                    |keys: &[Key]| keys.iter().map(|&key| Event { key, payload: () }).collect();
                let chunks: Vec<Vec<_>> = keys.chunks(64).map(chunk).collect();
                keys.sort();
                for guess in guesses.into_iter().chain(odd_guesses).map(Some).chain([None]) {
                    let mut front = Front::default();
                    front.load(&mut chunks.clone(), guess);
                    let popped = std::iter::from_fn(|| front.pop()).map(|event| event.key);
                    assert!(popped.eq(keys.iter().copied()), "{len} events, {guess:?}");
                }
            }
        }
    }

    /// As when each of an instant's events schedules another for the end of that instant.
    #[test]
    fn events_that_wait_come_out_in_order_whether_few_or_many() {
        for one_in in [1, 2, 3, 50] {
            let event = |priority: i8, sender: u32| Event {
                key: Key::MIN.child(1.0, priority, sender * 7919 % 1000, 0),
                payload: sender,
            };
            let mut front = Front::default();
            front.load(
                &mut [(0..1000).map(|sender| event((sender % 2 * 2) as i8, sender)).collect()],
                None,
            );
            let mut popped = Vec::new();
            while front.make_ready() {
                let Event { key, payload } = front.pop().unwrap();
                if key < event(1, 0).key && payload / 2 % one_in == 0 {
                    assert!(!front.push(event(1, payload)), "ties deserve no buckets");
                }
                popped.push(key);
            }
            assert!(popped.is_sorted());
            assert_eq!(popped.len() as u32, 1000 + 500u32.div_ceil(one_in));
        }
    }
}
