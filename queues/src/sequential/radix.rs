//! Sorts a *crowd*: many events at one time, or at times too close for a bucket's slots to part.
//!
//! Comparing such keys mispredicts a branch at every other step. But they differ in few bits,
//! mostly the sender's, so a radix sort needs only two or three passes. It sorts the events'
//! places, and moves each event once.

use crate::{Event, Key};
use std::ops::Range;

/// Fewer events than this are not worth clearing the counts for.
const LEAST: usize = 64;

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

impl Item {
    #[inline(always)]
    fn byte(self, nth: usize) -> usize {
        usize::from((self.bits >> (8 * nth)) as u8)
    }
}

#[derive(Default)]
pub(super) struct Radix {
    items: Vec<Item>,
    spare: Vec<Item>,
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
        if !is_worth_radix(crowd) {
            return sort_by_comparing(crowd);
        }
        self.order(crowd, 0..crowd.len() as u32);
        events.reserve(stretch.len());
        // SAFETY: the stretch has just been ordered, and there is room for it past the end. Its
        // events are moved there and back, and nothing between can panic.
        unsafe {
            let crowd = events.as_mut_ptr().add(stretch.start);
            let room = events.as_mut_ptr().add(events.len());
            self.gather(crowd, room);
            crowd.copy_from_nonoverlapping(room, stretch.len());
        }
        sort_by_count(&mut events[stretch]);
    }

    /// Moves a crowd into the empty `sorted`, latest first. That is fastest if the events of each
    /// sender are earliest first, as they are usually pushed.
    #[inline(never)]
    pub fn sort_into<T>(&mut self, crowd: &mut Vec<Event<T>>, sorted: &mut Vec<Event<T>>) {
        assert!(sorted.is_empty());
        let len = crowd.len();
        if !is_worth_radix(crowd) {
            sorted.extend(crowd.drain(..).rev());
            return sort_by_comparing(sorted);
        }
        self.order(crowd, (0..len as u32).rev());
        sorted.reserve(len);
        // SAFETY: the crowd has just been ordered, and there is room for it. Its events then belong
        // to `sorted` alone, and nothing between can panic.
        unsafe {
            self.gather(crowd.as_ptr(), sorted.as_mut_ptr());
            crowd.set_len(0);
            sorted.set_len(len);
        }
        sort_by_count(sorted);
    }

    /// Leaves the `places` in `items`, latest first by time and rank, and otherwise as given.
    fn order<T>(&mut self, crowd: &[Event<T>], places: impl Iterator<Item = u32>) {
        let words = |place: u32| crowd[place as usize].key.to_words();
        let first = words(0);
        let mut varying = [0; 2];
        self.items.clear();
        self.items.extend(places.map(|place| {
            let own = words(place);
            varying[TIME] |= own[TIME] ^ first[TIME];
            varying[RANK] |= own[RANK] ^ first[RANK];
            Item { place, bits: !own[RANK] as u32 }
        }));
        self.sort_items(varying[RANK] as u32);
        for (word, shift) in [(RANK, 32), (TIME, 0), (TIME, 32)] {
            let varying = (varying[word] >> shift) as u32;
            if varying != 0 {
                for item in &mut self.items {
                    item.bits = !(words(item.place)[word] >> shift) as u32;
                }
                self.sort_items(varying);
            }
        }
    }

    /// A stable sort by those of the items' bits that are `varying`, lowest byte first.
    fn sort_items(&mut self, varying: u32) {
        let mut counts = [[0u32; 256]; 4];
        let counts = &mut counts[..4 - varying.leading_zeros() as usize / 8];
        match counts {
            // The senders of most models fit in two bytes, and this loop is then half as long.
            [low, high] => {
                for item in &self.items {
                    low[item.byte(0)] += 1;
                    high[item.byte(1)] += 1;
                }
            }
            _ => {
                for item in &self.items {
                    for (byte, counts) in counts.iter_mut().enumerate() {
                        counts[item.byte(byte)] += 1;
                    }
                }
            }
        }
        self.spare.resize(self.items.len(), Item::default());
        for (byte, next) in counts.iter_mut().enumerate() {
            if varying.to_le_bytes()[byte] == 0 {
                continue;
            }
            let mut before = 0;
            for count in next.iter_mut() {
                before += std::mem::replace(count, before);
            }
            let sorted = &mut self.spare[..];
            for item in &self.items {
                let next = &mut next[item.byte(byte)];
                sorted[*next as usize] = *item;
                *next += 1;
            }
            std::mem::swap(&mut self.items, &mut self.spare);
        }
    }

    /// Copies each event of a crowd once, in the order of `items`.
    ///
    /// # Safety
    /// `crowd` must be the one last ordered, with each of its places given once, and `room` must
    /// hold as many events and lie apart from it.
    unsafe fn gather<T>(&self, crowd: *const Event<T>, room: *mut Event<T>) {
        for (new_place, item) in self.items.iter().enumerate() {
            // SAFETY: a counting sort only reorders the places, so both are within bounds.
            unsafe {
                room.add(new_place).copy_from_nonoverlapping(crowd.add(item.place as usize), 1)
            };
        }
    }
}

fn is_worth_radix<T>(crowd: &[Event<T>]) -> bool {
    (LEAST..u32::MAX as usize).contains(&crowd.len())
}

/// Finishes a crowd that is in order but for the counts.
fn sort_by_count<T>(crowd: &mut [Event<T>]) {
    if !is_latest_first(crowd) {
        let differ_only_in_count = |one: &Event<T>, other: &Event<T>| {
            one.key.to_words()[..=RANK] == other.key.to_words()[..=RANK]
        };
        crowd.chunk_by_mut(differ_only_in_count).for_each(sort_by_comparing);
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
    // Ties that were pushed latest first, as after a purge, are the worst case of a short sort.
    if events.first() < events.last() {
        events.reverse();
    }
    events.sort_unstable_by(|one, other| other.cmp(one));
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #[test]
        fn a_crowd_is_sorted_whichever_bits_vary(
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
            prop_assert!(events.iter().map(|event| event.key).eq(keys.iter().copied()));

            events.rotate_left(1);
            let mut sorted = Vec::new();
            Radix::default().sort_into(&mut events, &mut sorted);
            keys.sort_by(|one, other| other.cmp(one));
            prop_assert!(events.is_empty() && sorted.iter().map(|event| *event.payload).eq(keys));
        }
    }
}
