//! What an engine keeps for each entity beside the model's state.

use super::Fault;
use crate::random::mix;
use crate::{Id, Stream};
use getnext_queues::Key;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The low bits of a key's count, which are zero in every key a model makes and free for engines.
pub const SPARE_BITS: u32 = 20;
pub(super) const COUNT_STEP: u64 = 1 << SPARE_BITS;

/// An entity's counters and streams. Restoring a copy replays its draws and keys.
#[derive(Clone)]
pub struct EntityHeader {
    sent: u64,
    /// A hash chain over the times of the events received, so that each counts at its position.
    digest: u64,
    pub(crate) stream: Stream,
    pub(crate) exponentials: u64,
    pub(crate) lookahead: f64,
    extras: Option<Box<Extras>>,
    pub(crate) id: Id,
    has_cancelled: bool,
    pub(crate) sends_in_order: bool,
}

/// What few entities need. It is boxed to keep a header within a cache line.
#[derive(Clone, Default)]
struct Extras {
    cancelled: BinaryHeap<Reverse<Key>>,
    /// For channels that are in order: each receiver, ascending, with the last key sent to it.
    last_sent: Box<[(Id, Key)]>,
}

impl EntityHeader {
    pub fn new(id: Id, seed: u64, lookahead: f64) -> Self {
        let mut stream = Stream::new(seed, id.into());
        let (digest, exponentials) = (mix(u64::from(id) + 1), stream.word());
        let (extras, has_cancelled, sends_in_order) = (None, false, false);
        Self {
            sent: 0,
            digest,
            stream,
            exponentials,
            lookahead,
            extras,
            id,
            has_cancelled,
            sends_in_order,
        }
    }

    /// Holds the entity to sending in order, and to these receivers only.
    pub fn keep_in_order(&mut self, mut receivers: Vec<Id>) {
        receivers.retain(|to| *to != self.id);
        receivers.sort_unstable();
        receivers.dedup();
        let last_sent = receivers.into_iter().map(|to| (to, Key::MIN)).collect();
        (self.extras.get_or_insert_default().last_sent, self.sends_in_order) = (last_sent, true);
    }

    /// Every message still to be sent is after this key, by the promise of order alone.
    pub fn last_sent(&self) -> Key {
        let channels = self.extras.iter().flat_map(|extras| &extras.last_sent);
        channels.map(|(_, key)| *key).min().unwrap_or(Key::MIN)
    }

    /// Notes a message of an entity that sends in order.
    #[inline(always)]
    pub(crate) fn note_sent(&mut self, to: Id, key: Key) -> Result<(), Fault> {
        let channels = self.extras.as_mut().map_or(&mut [][..], |extras| &mut extras.last_sent);
        match channels.binary_search_by_key(&to, |(receiver, _)| *receiver) {
            Ok(place) if channels[place].1 < key => channels[place].1 = key,
            Ok(place) => {
                return Err(Fault::Overtaking {
                    to,
                    time: key.time(),
                    last: channels[place].1.time(),
                });
            }
            Err(_) if to == self.id => {}
            Err(_) => return Err(Fault::NoChannel { to }),
        }
        Ok(())
    }

    pub(crate) fn cancel(&mut self, key: Key) {
        self.extras.get_or_insert_default().cancelled.push(Reverse(key));
        self.has_cancelled = true;
    }

    #[inline(always)]
    pub fn id(&self) -> Id {
        self.id
    }

    /// This entity's term in the run's fingerprint, which is their wrapping sum.
    pub fn fingerprint(&self) -> u64 {
        mix(self.digest)
    }

    #[inline(always)]
    pub(crate) fn next_count(&mut self) -> u64 {
        self.sent = self.sent.wrapping_add(COUNT_STEP);
        self.sent
    }

    /// Sets aside the next `events` counts, and returns the one before them.
    pub(crate) fn reserve_counts(&mut self, events: u32) -> u64 {
        let before = self.sent;
        self.sent = before.wrapping_add(COUNT_STEP * u64::from(events));
        before
    }

    /// Enters the event in the entity's history, unless it was cancelled.
    #[inline(always)]
    pub(super) fn admit(&mut self, key: &Key) -> bool {
        let [time, rank, _] = key.to_words();
        if self.has_cancelled && self.was_cancelled(key) {
            return false;
        }
        // The rank holds the sender, so simultaneous events do not commute either.
        let entry = time.wrapping_add(rank);
        self.digest = (self.digest.rotate_left(23) ^ entry).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        true
    }

    #[cold]
    #[inline(never)]
    fn was_cancelled(&mut self, key: &Key) -> bool {
        let Some(Extras { cancelled, .. }) = self.extras.as_deref_mut() else { return false };
        let before = cancelled.len();
        while cancelled.peek() == Some(&Reverse(*key)) {
            cancelled.pop();
        }
        cancelled.len() < before
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fingerprint(id: Id, history: &[(f64, Id)]) -> u64 {
        let mut header = EntityHeader::new(id, 1, 0.0);
        for &(time, sender) in history {
            assert!(header.admit(&Key::MIN.child(time, 0, sender, 1)));
        }
        header.fingerprint()
    }

    #[test]
    fn the_fingerprint_covers_time_receiver_and_position() {
        let original = fingerprint(0, &[(1.0, 3), (1.0, 4), (2.0, 3)]);
        assert_ne!(original, fingerprint(1, &[(1.0, 3), (1.0, 4), (2.0, 3)]));
        assert_ne!(original, fingerprint(0, &[(1.0, 3), (1.0, 4), (2f64.next_up(), 3)]));
        assert_ne!(original, fingerprint(0, &[(1.0, 3), (2.0, 3), (1.0, 4)]));
        assert_ne!(original, fingerprint(0, &[(1.0, 4), (1.0, 3), (2.0, 3)]));
    }
}
