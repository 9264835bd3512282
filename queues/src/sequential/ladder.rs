//! A ladder queue: rungs of unsorted buckets, each rung dividing one bucket of the rung above.
//!
//! A rung is fitted to the events it is made from, so nothing is ever resized or tuned. It spans at
//! least the bulk of them, and its last bucket takes everything later, as the classic ladder's top
//! does. The earliest bucket is split into a new rung if it is large, and otherwise sorted into the
//! [`Front`]. A small set has no rungs, and is just a sorted array.
//!
//! Buckets are chains of equal chunks from one free list, so memory follows the number of events.
//!
//! | push | pop | loses when |
//! |---|---|---|
//! | O(1), O(log n) at worst | O(1) amortised, O(log n) at worst | one long pause matters: splitting a bucket takes time in proportion to it |

use super::SequentialSet;
use super::front::{Front, SHALLOW};
use super::sorter::{Span, time_span};
use crate::{Event, Key};
use std::mem;

const CHUNK: usize = 64;
/// More buckets than this are more streams of writes than the caches can follow.
const MOST_BUCKETS: usize = 1024;
/// A rung made of events that had no bound, as in a last bucket, runs on for this many times their
/// span. So those yet to come seldom land in its own last bucket and have to be moved again. Few of
/// those buckets are in use at once.
const REACH: usize = 8;
const MOST_RUNGS: usize = 8;
const SAMPLE: usize = 32;

type Chunk<T> = Vec<Event<T>>;

/// The `seq-ladder` structure.
pub struct Ladder<T> {
    front: Front<T>,
    /// Coarsest first. Each has at least its last bucket left.
    rungs: Vec<Rung<T>>,
    spare: Vec<Chunk<T>>,
    /// The bucket being split or sorted.
    in_hand: Vec<Chunk<T>>,
}

struct Rung<T> {
    start: f64,
    buckets_per_unit: f64,
    last: f64,
    /// The first bucket not yet taken. Earlier times belong to a finer rung, or to the front.
    next: usize,
    /// The largest bucket to sort whole. Pushes are likely to land in the span of a larger one.
    sortable: usize,
    open: Vec<Chunk<T>>,
    full: Vec<Vec<Chunk<T>>>,
}

impl<T> Rung<T> {
    #[inline(always)]
    fn bucket(&self, time: f64) -> usize {
        let bucket = (time - self.start) * self.buckets_per_unit;
        let bucket = if bucket < self.last { bucket } else { self.last };
        // SAFETY: the two comparisons leave a number in 0..=last, whatever they were given.
        unsafe { if bucket > 0.0 { bucket } else { 0.0 }.to_int_unchecked::<i64>() as usize }
    }

    /// The times that a bucket holds, widened against rounding. The first and the last are
    /// unbounded.
    fn span(&self, bucket: usize) -> Option<Span> {
        let time = |offset: f64| self.start + (bucket as f64 + offset) / self.buckets_per_unit;
        (1..self.open.len() - 1).contains(&bucket).then(|| (time(-0.01), time(1.01)))
    }

    #[inline(always)]
    fn add(&mut self, bucket: usize, event: Event<T>, spare: &mut Vec<Chunk<T>>) {
        let open = &mut self.open[bucket];
        if open.len() == open.capacity() {
            Self::next_chunk(open, &mut self.full[bucket], spare);
        }
        open.push(event);
    }

    #[cold]
    fn next_chunk(open: &mut Chunk<T>, full: &mut Vec<Chunk<T>>, spare: &mut Vec<Chunk<T>>) {
        let filled = mem::replace(open, spare.pop().unwrap_or_else(|| Vec::with_capacity(CHUNK)));
        if !filled.is_empty() {
            full.push(filled);
        }
    }
}

/// Nearly every push meets no rung or stays on the top one, so this is kept out of their way.
#[inline(never)]
fn place_below_top<T>(rungs: &mut [Rung<T>], time: f64) -> Option<(&mut Rung<T>, usize)> {
    rungs[1..].iter_mut().find_map(|rung| {
        let bucket = rung.bucket(time);
        (bucket >= rung.next).then_some((rung, bucket))
    })
}

impl<T> Default for Ladder<T> {
    fn default() -> Self {
        Self { front: Front::default(), rungs: Vec::new(), spare: Vec::new(), in_hand: Vec::new() }
    }
}

impl<T> Ladder<T> {
    /// Makes the front ready, with the earliest bucket if it is empty.
    #[cold]
    #[inline(never)]
    fn refill(&mut self) {
        while !self.front.make_ready() {
            let Some(rung) = self.rungs.last_mut() else { return };
            let open = mem::take(&mut rung.open[rung.next]);
            let full = &mut rung.full[rung.next];
            let len = open.len() + full.iter().map(Vec::len).sum::<usize>();
            self.in_hand.append(full);
            self.in_hand.extend((!open.is_empty()).then_some(open));
            let span = rung.span(rung.next);
            rung.next += 1;
            let is_last = rung.next == rung.open.len();
            let sortable = if is_last { SHALLOW } else { rung.sortable };
            if is_last {
                self.rungs.pop();
            }
            if len > sortable {
                self.split_or_sort(len, if is_last { REACH } else { 1 });
            } else if len > 0 {
                self.sort(span);
            }
        }
    }

    /// Gives a crowded front a rung of its own.
    #[cold]
    fn spill(&mut self) {
        let mut events = self.front.drain().peekable();
        let mut len = 0;
        while events.peek().is_some() {
            let mut chunk = self.spare.pop().unwrap_or_else(|| Vec::with_capacity(CHUNK));
            chunk.extend(events.by_ref().take(CHUNK));
            len += chunk.len();
            self.in_hand.push(chunk);
        }
        drop(events);
        self.split_or_sort(len, REACH);
    }

    fn sort(&mut self, span: Option<Span>) {
        self.front.load(&mut self.in_hand, span);
        self.spare.append(&mut self.in_hand);
    }

    fn split_or_sort(&mut self, len: usize, reach: usize) {
        let span = time_span(&self.in_hand);
        let Some(mut rung) = self.fit_rung(len, span, reach) else { return self.sort(Some(span)) };
        for mut chunk in self.in_hand.drain(..) {
            for event in chunk.drain(..) {
                rung.add(rung.bucket(event.key.time()), event, &mut self.spare);
            }
            self.spare.push(chunk);
        }
        self.rungs.push(rung);
    }

    /// An empty rung for the `len` events in hand, unless their times cannot be told apart.
    fn fit_rung(&self, len: usize, (start, latest): Span, reach: usize) -> Option<Rung<T>> {
        if self.rungs.len() == MOST_RUNGS {
            return None;
        }
        let sample: [f64; SAMPLE] = std::array::from_fn(|i| {
            let chunk = &self.in_hand[i * self.in_hand.len() / SAMPLE];
            chunk[i * 37 % chunk.len()].key.time()
        });
        let end = end_of_span(sample, start, latest)?;

        let inherited = self.rungs.last().map_or(0, |parent| parent.sortable);
        let sortable = (4 * len.isqrt()).max(len / 12).clamp(SHALLOW, 2048).max(inherited);
        let buckets = (6 * len / sortable).clamp(2, MOST_BUCKETS);
        let buckets_per_unit = buckets as f64 / (end - start);
        let buckets = if len > CHUNK { reach * buckets } else { buckets };
        buckets_per_unit.is_finite().then(|| Rung {
            start,
            buckets_per_unit,
            last: buckets as f64,
            next: 0,
            sortable,
            open: (0..=buckets).map(|_| Vec::new()).collect(),
            full: (0..=buckets).map(|_| Vec::new()).collect(),
        })
    }
}

/// Where a rung ends: at a quantile, so that a few distant events do not stretch it. Out of line,
/// its sort is compiled once and not for each payload.
#[inline(never)]
fn end_of_span(mut sample: [f64; SAMPLE], start: f64, latest: f64) -> Option<f64> {
    sample.sort_unstable_by(f64::total_cmp);
    let ends = [sample[SAMPLE - 3], sample[SAMPLE / 2], latest];
    ends.into_iter().find(|end| *end > start && end.is_finite())
}

impl<T: Send> SequentialSet for Ladder<T> {
    type Payload = T;

    #[inline(always)]
    fn push(&mut self, event: Event<T>) {
        if let Some(top) = self.rungs.first_mut() {
            let bucket = top.bucket(event.key.time());
            if bucket >= top.next {
                return top.add(bucket, event, &mut self.spare);
            }
            std::hint::cold_path();
            if !self.front.reaches(event.key.time())
                && let Some((rung, bucket)) = place_below_top(&mut self.rungs, event.key.time())
            {
                return rung.add(bucket, event, &mut self.spare);
            }
        }
        if self.front.push(event) {
            self.spill();
        }
    }

    #[inline(always)]
    fn pop(&mut self) -> Option<Event<T>> {
        if !self.front.is_ready() {
            self.refill();
        }
        self.front.pop()
    }

    #[inline(always)]
    fn peek(&mut self) -> Option<Key> {
        if !self.front.is_ready() {
            self.refill();
        }
        self.front.peek().copied()
    }

    #[inline(always)]
    fn pop_through(&mut self, limit: &Key) -> Option<Event<T>> {
        if !self.front.is_ready() {
            self.refill();
        }
        self.front.pop_through(limit)
    }

    #[inline(always)]
    fn upcoming(&self) -> Option<&T> {
        self.front.upcoming()
    }
}
