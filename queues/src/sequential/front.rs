//! The earliest events of a bucket queue, kept in order.
//!
//! A bucket is sorted late, once, when its time comes. An event pushed into its span after that is
//! shifted into place if it belongs near the head, and otherwise waits in a heap, so that no
//! pattern of pushes costs more than O(log n) each.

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
    /// Whenever this holds events, so does `latest_first`, and its last is the least of all.
    deep: BinaryHeap<Reverse<Event<T>>>,
    sorter: Sorter,
}

impl<T> Default for Front<T> {
    fn default() -> Self {
        Self { latest_first: Vec::new(), deep: BinaryHeap::new(), sorter: Sorter::default() }
    }
}

impl<T> Front<T> {
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.latest_first.is_empty()
    }

    #[inline(always)]
    pub fn peek(&self) -> Option<&Key> {
        self.latest_first.last().map(|event| &event.key)
    }

    #[inline(always)]
    pub fn upcoming(&self) -> Option<&T> {
        let place = self.latest_first.len().wrapping_sub(UPCOMING);
        self.latest_first.get(place).map(|event| &event.payload)
    }

    /// Adds `event`. True if so many now wait in the heap that they deserve buckets.
    #[inline(always)]
    pub fn push(&mut self, event: Event<T>) -> bool {
        let len = self.latest_first.len();
        if len > SHALLOW {
            std::hint::cold_path();
            if self.latest_first[len - SHALLOW].key < event.key {
                // Passing the event to a function that is not inlined would keep it out of
                // registers.
                self.latest_first.push(event);
                return self.sink_last();
            }
        }
        insert_descending(&mut self.latest_first, event);
        false
    }

    #[inline(never)]
    fn sink_last(&mut self) -> bool {
        if let Some(event) = self.latest_first.pop() {
            self.deep.push(Reverse(event));
        }
        self.deep.len() > self.latest_first.len()
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<Event<T>> {
        if !self.deep.is_empty() {
            self.surface_behind_head();
        }
        self.latest_first.pop()
    }

    #[inline(always)]
    pub fn pop_through(&mut self, limit: &Key) -> Option<Event<T>> {
        if self.peek()? <= limit { self.pop() } else { None }
    }

    /// Leaves the head in place, so that the caller can take it without a copy.
    #[cold]
    #[inline(never)]
    fn surface_behind_head(&mut self) {
        let head = self.latest_first.pop();
        self.surface();
        self.latest_first.extend(head);
    }

    #[inline(never)]
    fn surface(&mut self) {
        let due =
            |Reverse(deep): &Reverse<Event<T>>| self.peek().is_none_or(|first| deep.key < *first);
        if self.deep.peek().is_some_and(due) {
            self.latest_first.extend(self.deep.pop().map(|Reverse(event)| event));
        }
    }

    /// Removes every event, in no particular order.
    pub fn drain(&mut self) -> impl Iterator<Item = Event<T>> {
        self.latest_first.drain(..).rev().chain(self.deep.drain().map(|Reverse(event)| event))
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
}
