//! What an engine keeps for each entity beside the model's state.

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
    #[expect(clippy::box_collection, reason = "keeps a header within a cache line")]
    pub(crate) cancelled: Option<Box<BinaryHeap<Reverse<Key>>>>,
    pub(crate) id: Id,
}

impl EntityHeader {
    pub fn new(id: Id, seed: u64, lookahead: f64) -> Self {
        let mut stream = Stream::new(seed, id.into());
        let (digest, exponentials) = (mix(u64::from(id) + 1), stream.word());
        Self { sent: 0, digest, stream, exponentials, lookahead, cancelled: None, id }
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
        if self.cancelled.is_some() && self.was_cancelled(key) {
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
        let Some(cancelled) = &mut self.cancelled else { return false };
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
