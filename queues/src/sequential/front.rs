//! The earliest events of a bucket queue, kept in order.
//!
//! A bucket is sorted late, once, when its time comes. An event pushed into its span after that is
//! shifted into place if it belongs near the head, and otherwise waits in a heap, so that no
//! pattern of pushes costs more than O(log n) each.

use super::list::insert_descending;
use crate::{Event, Key};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// How many events a push may shift.
pub(super) const SHALLOW: usize = 24;

/// So many small events take about as long as a fetch from memory.
const UPCOMING: usize = 8;

/// The earliest and the latest of some times.
pub(super) type Span = (f64, f64);

pub(super) struct Front<T> {
    latest_first: Vec<Event<T>>,
    /// Whenever this holds events, so does `latest_first`, and its last is the least of all.
    deep: BinaryHeap<Reverse<Event<T>>>,
    /// Scratch for `load`: a count for each slot, and then where its events end.
    slots: Vec<[u16; 4]>,
}

impl<T> Default for Front<T> {
    fn default() -> Self {
        Self { latest_first: Vec::new(), deep: BinaryHeap::new(), slots: Vec::new() }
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

    /// Sorts the events of `chunks` into the front, which must be empty, and empties the chunks. A
    /// good `guess` at their span saves a pass over them, and a bad one costs one.
    pub fn load(&mut self, chunks: &mut [Vec<Event<T>>], guess: Option<Span>) {
        assert!(self.is_empty());
        let len: usize = chunks.iter().map(Vec::len).sum();
        let is_nearly_sorted = len <= 4
            || guess.is_some_and(|span| self.scatter(chunks, len, span))
            || self.scatter(chunks, len, time_span(chunks));
        for chunk in chunks.iter_mut() {
            self.latest_first.append(chunk);
        }
        if is_nearly_sorted {
            finish_sorting(&mut self.latest_first);
        } else {
            self.latest_first.sort_unstable_by(|a, b| b.cmp(a));
        }
    }

    /// A counting sort on the time, which has no branch to mispredict. Moves nothing, and returns
    /// false, if the times are too clustered for it, or one is outside the span.
    #[inline(never)]
    fn scatter(&mut self, chunks: &mut [Vec<Event<T>>], len: usize, span: Span) -> bool {
        // Over a narrow span, a time's bits grow as evenly as the time does.
        let latest = span.1.to_bits();
        let width = latest.saturating_sub(span.0.to_bits());
        if len > usize::from(u16::MAX) || width == 0 {
            return false;
        }
        // From two to four slots for each event.
        let shift = (width / (2 * len as u64)).max(1).ilog2();
        let slot = |event: &Event<T>| latest.wrapping_sub(event.key.time().to_bits()) >> shift;
        self.slots.clear();
        self.slots.resize((width >> shift) as usize / 4 + 1, [0; 4]);
        let counts = self.slots.as_flattened_mut();
        for chunk in chunks.iter() {
            for slot in chunk.iter().map(slot) {
                if slot >= counts.len() as u64 {
                    return false;
                }
                counts[slot as usize] += 1;
            }
        }
        if !accumulate(&mut self.slots) {
            return false;
        }
        self.latest_first.reserve(len);
        let ends = self.slots.as_flattened_mut();
        let places = self.latest_first.as_mut_ptr();
        for chunk in chunks {
            for event in chunk.iter() {
                // SAFETY: the event was counted in this slot, so the slot exists, and has a place
                // left below `len` that no other event gets.
                unsafe {
                    let end = ends.get_unchecked_mut(slot(event) as usize);
                    *end -= 1;
                    places.add(usize::from(*end)).copy_from_nonoverlapping(event, 1);
                }
            }
            // SAFETY: its events have been moved, and nothing since the first could panic.
            unsafe { chunk.set_len(0) };
        }
        // SAFETY: the front was empty, and each of the `len` places has been written.
        unsafe { self.latest_first.set_len(len) };
        true
    }
}

/// Turns counts, whose sum must fit in one, into running sums. False if any is 32 or more.
fn accumulate(counts: &mut [[u16; 4]]) -> bool {
    const EACH: u64 = 0x0001_0001_0001_0001;
    let mut total = 0;
    let mut crowding = 0;
    for four in counts {
        let packed = four.iter().rfold(0, |word, count| word << 16 | u64::from(*count));
        // The product adds each quarter of the word to those above it.
        let sums = (packed + total).wrapping_mul(EACH);
        total = sums >> 48;
        crowding |= packed;
        *four = [0, 16, 32, 48].map(|shift| (sums >> shift) as u16);
    }
    crowding & !(31 * EACH) == 0
}

/// An insertion sort, latest first, for events of which very few are out of place.
fn finish_sorting<T>(events: &mut [Event<T>]) {
    let is_in_doubt =
        |pair: &[Event<T>]| pair[0].key.time().to_bits() <= pair[1].key.time().to_bits();
    let mut last_sorted = 0;
    while let Some(run) = events[last_sorted..].windows(2).position(is_in_doubt) {
        last_sorted += run + 1;
        let mut at = last_sorted;
        while at > 0 && events[at - 1].key < events[at].key {
            events.swap(at - 1, at);
            at -= 1;
        }
    }
}

/// The earliest and latest times in `chunks`.
pub(super) fn time_span<T>(chunks: &[Vec<Event<T>>]) -> Span {
    let mut earliest = u64::MAX;
    let mut latest = 0;
    for chunk in chunks {
        for event in chunk {
            let bits = event.key.time().to_bits();
            earliest = earliest.min(bits);
            latest = latest.max(bits);
        }
    }
    (f64::from_bits(earliest), f64::from_bits(latest))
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
