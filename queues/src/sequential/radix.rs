//! Sorts a *crowd*: many events at one time, or at times too close for a bucket's slots to part.
//!
//! Comparing such keys mispredicts a branch at every other step. But they differ in few bits,
//! mostly the sender's, so a radix sort needs only two or three passes. It sorts the events'
//! places, and moves each event once.

use crate::{Event, Key};
use std::ops::Range;

/// Fewer events than this are not worth clearing the counts for.
const LEAST: usize = 48;
/// More counts than this would not stay in the nearest cache.
const WIDEST_DIGIT: u32 = 11;

/// Where the time and the rank are among [`Key::to_words`].
const TIME: usize = 0;
const RANK: usize = 1;

/// An event's place in its crowd, with the half of a word that it is being sorted by.
#[derive(Clone, Copy, Default)]
#[repr(align(8))]
struct Item {
    place: u32,
    bits: u32,
}

#[derive(Default)]
pub(super) struct Radix {
    items: Vec<Item>,
    spare: Vec<Item>,
    counts: Vec<u32>,
}

impl Radix {
    /// Sorts a stretch of `events`, latest first. That is fastest if those of each sender are in
    /// that order already.
    #[inline(never)]
    pub fn sort<T>(&mut self, events: &mut Vec<Event<T>>, stretch: Range<usize>) {
        let crowd = &mut events[stretch.clone()];
        if is_latest_first(crowd) {
            return;
        }
        if crowd.len() < LEAST || u32::try_from(crowd.len()).is_err() {
            return sort_by_comparing(crowd);
        }
        self.order_by_time_and_rank(crowd);
        self.rearrange(events, stretch.clone());
        let crowd = &mut events[stretch];
        if !is_latest_first(crowd) {
            let differ_only_in_count = |one: &Event<T>, other: &Event<T>| {
                one.key.to_words()[..=RANK] == other.key.to_words()[..=RANK]
            };
            crowd.chunk_by_mut(differ_only_in_count).for_each(sort_by_comparing);
        }
    }

    /// Leaves each place of the crowd in `items` once, latest first.
    fn order_by_time_and_rank<T>(&mut self, crowd: &[Event<T>]) {
        let first = crowd[0].key.to_words();
        let mut varying = [0; 2];
        for event in crowd {
            for word in [TIME, RANK] {
                varying[word] |= event.key.to_words()[word] ^ first[word];
            }
        }
        self.items.clear();
        self.items.extend((0..crowd.len() as u32).map(|place| Item { place, bits: 0 }));
        for (word, shift) in [(RANK, 0), (RANK, 32), (TIME, 0), (TIME, 32)] {
            let varying = (varying[word] >> shift) as u32;
            if varying != 0 {
                for item in &mut self.items {
                    let words = crowd[item.place as usize].key.to_words();
                    item.bits = !((words[word] >> shift) as u32);
                }
                self.sort_items(varying);
            }
        }
    }

    /// A stable sort by those of the items' bits that are `varying`, lowest digit first.
    fn sort_items(&mut self, mut varying: u32) {
        let span = varying.ilog2() + 1 - varying.trailing_zeros();
        let passes = span.div_ceil(self.items.len().ilog2().min(WIDEST_DIGIT - 1) + 1);
        let mask = (1 << span.div_ceil(passes)) - 1;
        self.spare.resize(self.items.len(), Item::default());
        while varying != 0 {
            let shift = varying.trailing_zeros();
            varying &= !(mask << shift);
            let digit = |item: &Item| (item.bits >> shift & mask) as usize;
            self.counts.clear();
            self.counts.resize(mask as usize + 1, 0);
            let counts = &mut self.counts[..=mask as usize];
            for item in &self.items {
                counts[digit(item)] += 1;
            }
            let mut before = 0;
            for count in counts.iter_mut() {
                before += std::mem::replace(count, before);
            }
            for item in &self.items {
                let next = &mut counts[digit(item)];
                self.spare[*next as usize] = *item;
                *next += 1;
            }
            std::mem::swap(&mut self.items, &mut self.spare);
        }
    }

    /// Puts the events of the stretch in the order of `items`, by way of the vector's spare room.
    fn rearrange<T>(&self, events: &mut Vec<Event<T>>, stretch: Range<usize>) {
        assert!(stretch.end <= events.len() && stretch.len() == self.items.len());
        events.reserve(stretch.len());
        let start = events.as_mut_ptr();
        // SAFETY: `items` holds each place of the stretch once, since a counting sort only
        // reorders. So each event is moved to the reserved room once, and back once. Nothing here
        // can panic.
        unsafe {
            let crowd = start.add(stretch.start);
            let room = start.add(events.len());
            for (new_place, item) in self.items.iter().enumerate() {
                room.add(new_place).copy_from_nonoverlapping(crowd.add(item.place as usize), 1);
            }
            crowd.copy_from_nonoverlapping(room, stretch.len());
        }
    }
}

fn is_latest_first<T>(events: &[Event<T>]) -> bool {
    events.is_sorted_by(|one, next| !is_before(&one.key, &next.key))
}

/// `one < other`, with no branch on which word decides.
#[inline(always)]
fn is_before(one: &Key, other: &Key) -> bool {
    let [time, rank, count] = one.to_words();
    let [other_time, other_rank, other_count] = other.to_words();
    let wide = |high: u64, low: u64| u128::from(high) << 64 | u128::from(low);
    // A time's first bit is 0, so this cannot overflow.
    wide(time, rank) < wide(other_time, other_rank) + u128::from(count < other_count)
}

#[inline(never)]
fn sort_by_comparing<T>(events: &mut [Event<T>]) {
    events.sort_unstable_by(|one, other| other.cmp(one));
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #[test]
        fn a_stretch_is_sorted_whichever_bits_vary(
            words in prop::collection::vec(any::<[u64; 3]>(), 3..400),
            masks in any::<[[u64; 2]; 3]>(),
            shifts in [0..70u32, 0..70u32, 0..70u32],
        ) {
            let key = |words: &[u64; 3]| {
                let [time, rank, count] = std::array::from_fn(|at| {
                    (words[at] & masks[at][0] & masks[at][1]).unbounded_shr(shifts[at])
                });
                Key::from_words([time >> 2, rank, count])
            };
            let mut keys = Vec::from_iter(words.iter().map(key));
            let boxed = keys.iter().map(|key| Event { key: *key, payload: Box::new(*key) });
            let mut events = Vec::from_iter(boxed);
            let stretch = 1..keys.len() - 1;
            Radix::default().sort(&mut events, stretch.clone());
            keys[stretch].sort_by(|one, other| other.cmp(one));
            prop_assert!(events.iter().all(|event| event.key == *event.payload));
            prop_assert_eq!(Vec::from_iter(events.iter().map(|event| event.key)), keys);
        }
    }
}
