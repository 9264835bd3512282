//! Sorts a bucket of events, with few comparisons.
//!
//! A counting sort scatters them over slots of time. An insertion sort then orders the few that
//! share a slot, and a radix sort any slot that is crowded.

use super::radix::Radix;
use crate::Event;
use std::ops::Range;

/// So many events in one slot are too many for an insertion sort. It is a power of two.
const CROWD: usize = 8;

/// The earliest and the latest of some times.
pub(super) type Span = (f64, f64);

pub(super) struct Sorter<T> {
    /// A count for each slot, and then where its events end.
    slots: Vec<[u16; 4]>,
    /// The places of the slots that hold crowds.
    crowds: Vec<Range<usize>>,
    /// Room for a bucket that is one crowd.
    joined: Vec<Event<T>>,
    radix: Radix,
}

impl<T> Default for Sorter<T> {
    fn default() -> Self {
        Self { slots: Vec::new(), crowds: Vec::new(), joined: Vec::new(), radix: Radix::default() }
    }
}

impl<T> Sorter<T> {
    /// Moves the events of `chunks` into `sorted`, which must be empty, latest first. A good
    /// `guess` at their span saves a pass over them, and a bad one costs one.
    pub fn sort(
        &mut self,
        chunks: &mut [Vec<Event<T>>],
        guess: Option<Span>,
        sorted: &mut Vec<Event<T>>,
    ) {
        assert!(sorted.is_empty());
        let len: usize = chunks.iter().map(Vec::len).sum();
        let is_one_instant = guess.is_some_and(|(earliest, latest)| earliest == latest);
        if len > 4
            && !is_one_instant
            && (guess.is_some_and(|span| self.scatter(chunks, len, span, sorted))
                || self.scatter(chunks, len, time_span(chunks), sorted))
        {
            let mut done = 0;
            for crowd in self.crowds.drain(..) {
                finish_sorting(&mut sorted[done..crowd.start]);
                done = crowd.end;
                self.radix.sort(sorted, crowd);
            }
            return finish_sorting(&mut sorted[done..]);
        }
        if len < CROWD {
            for chunk in chunks.iter_mut().rev() {
                sorted.extend(chunk.drain(..).rev());
            }
            finish_sorting(sorted);
        } else if let [only] = chunks {
            self.radix.sort_into(only, sorted);
        } else {
            for chunk in chunks {
                self.joined.append(chunk);
            }
            self.radix.sort_into(&mut self.joined, sorted);
        }
    }

    /// A counting sort on the time, which has no branch to mispredict. Moves nothing, and returns
    /// false, if all times are the same, or one is outside the span.
    #[inline(never)]
    fn scatter(
        &mut self,
        chunks: &mut [Vec<Event<T>>],
        len: usize,
        span: Span,
        sorted: &mut Vec<Event<T>>,
    ) -> bool {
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
        accumulate(&mut self.slots, &mut self.crowds);
        sorted.reserve(len);
        let ends = self.slots.as_flattened_mut();
        let places = sorted.as_mut_ptr();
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
        // SAFETY: `sorted` was empty, and each of the `len` places has been written.
        unsafe { sorted.set_len(len) };
        true
    }
}

/// Turns counts, whose sum must fit in one, into running sums, and finds the crowds.
fn accumulate(counts: &mut [[u16; 4]], crowds: &mut Vec<Range<usize>>) {
    const EACH: u64 = 0x0001_0001_0001_0001;
    let mut total = 0;
    for four in counts {
        let packed = four.iter().rfold(0, |word, count| word << 16 | u64::from(*count));
        if packed & !((CROWD as u64 - 1) * EACH) != 0 {
            find_crowds(total as usize, *four, crowds);
        }
        // The product adds each quarter of the word to those above it.
        let sums = (packed + total).wrapping_mul(EACH);
        total = sums >> 48;
        *four = [0, 16, 32, 48].map(|shift| (sums >> shift) as u16);
    }
}

/// The first of these slots begins at the place `start`.
#[cold]
fn find_crowds(mut start: usize, counts: [u16; 4], crowds: &mut Vec<Range<usize>>) {
    for count in counts.map(usize::from) {
        crowds.extend((count >= CROWD).then_some(start..start + count));
        start += count;
    }
}

/// An insertion sort, latest first, for events of which very few are out of place.
#[inline(never)]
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
