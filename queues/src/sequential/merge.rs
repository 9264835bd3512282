//! A merge of a few first-in, first-out lanes, chosen by sender. An event that would overtake its
//! lane's last goes to a ladder instead.
//!
//! | push | pop | loses when |
//! |---|---|---|
//! | O(1), or the ladder's | O(1), or the ladder's | there are more than eight senders, or they do not send in order |

use super::{Ladder, SequentialSet};
use crate::{Event, Key};
use std::collections::VecDeque;

const LANES: usize = 8;
/// The low bits of a head, which say whose it is.
const PLACE: u64 = 15;
const EMPTY: u64 = u64::MAX;

/// The `seq-merge` structure.
pub struct Merge<T> {
    lanes: [VecDeque<Event<T>>; LANES],
    rest: Ladder<T>,
    /// For each lane and then the ladder, the first time with its last bits replaced by the place.
    /// So the least is found with no branch, and only near ties need the keys.
    heads: [u64; LANES + 1],
}

impl<T> Default for Merge<T> {
    fn default() -> Self {
        Self { lanes: Default::default(), rest: Ladder::default(), heads: [EMPTY; LANES + 1] }
    }
}

#[inline(always)]
fn head(key: &Key, place: usize) -> u64 {
    key.time().to_bits() & !PLACE | place as u64
}

impl<T: Send> Merge<T> {
    /// The place of the least event.
    #[inline(always)]
    fn first(&mut self) -> Option<usize> {
        let [a, b, c, d, e, f, g, h, rest] = self.heads;
        // Each pair is the least and the next least of some heads.
        let pair = |one: u64, other: u64| (one.min(other), one.max(other));
        let join = |(a, b): (u64, u64), (c, d): (u64, u64)| (a.min(c), a.max(c).min(b.min(d)));
        let lanes = join(join(pair(a, b), pair(c, d)), join(pair(e, f), pair(g, h)));
        let (least, next) = join(lanes, (rest, EMPTY));
        if least | PLACE < next { Some((least & PLACE) as usize) } else { self.first_by_key() }
    }

    #[inline(never)]
    fn first_by_key(&mut self) -> Option<usize> {
        let keys = self.lanes.iter().map(|lane| lane.front().map(|event| event.key));
        let keys = keys.chain([self.rest.peek()]).zip(0..);
        keys.filter_map(|(key, place)| Some((key?, place))).min().map(|(_, place)| place)
    }

    #[inline(never)]
    fn push_rest(&mut self, event: Event<T>) {
        self.heads[LANES] = self.heads[LANES].min(head(&event.key, LANES));
        self.rest.push(event);
    }

    #[inline(never)]
    fn pop_rest(&mut self, limit: &Key) -> Option<Event<T>> {
        let event = self.rest.pop_through(limit);
        self.heads[LANES] = self.rest.peek().map_or(EMPTY, |key| head(&key, LANES));
        event
    }
}

impl<T: Send> SequentialSet for Merge<T> {
    type Payload = T;

    #[inline(always)]
    fn push(&mut self, event: Event<T>) {
        let place = event.key.sender() as usize % LANES;
        if self.lanes[place].back().is_some_and(|last| event.key < last.key) {
            return self.push_rest(event);
        }
        self.heads[place] = self.heads[place].min(head(&event.key, place));
        self.lanes[place].push_back(event);
    }

    #[inline(always)]
    fn pop(&mut self) -> Option<Event<T>> {
        self.pop_through(&Key::MAX)
    }

    fn peek(&mut self) -> Option<Key> {
        let place = self.first()?;
        self.lanes.get(place).map_or_else(|| self.rest.peek(), |lane| Some(lane.front()?.key))
    }

    #[inline(always)]
    fn pop_through(&mut self, limit: &Key) -> Option<Event<T>> {
        let place = self.first()?;
        let Some(lane) = self.lanes.get_mut(place) else { return self.pop_rest(limit) };
        let event = lane.pop_front_if(|event| event.key <= *limit);
        self.heads[place] = lane.front().map_or(EMPTY, |next| head(&next.key, place));
        event
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_that_differ_in_their_last_bits_come_out_in_order_from_any_lanes() {
        for stride in 1..40 {
            let key = |count: u64| {
                let time = f64::from_bits(1f64.to_bits() + count * stride % 41);
                Key::MIN.child(time, 0, (count * count % 13) as u32, count)
            };
            let mut keys = Vec::from_iter((1..80).map(key));
            let mut set = Merge::default();
            for key in &keys {
                set.push(Event { key: *key, payload: () });
            }
            keys.sort_unstable();
            assert_eq!(Vec::from_iter(std::iter::from_fn(|| Some(set.pop()?.key))), keys);
        }
    }
}
