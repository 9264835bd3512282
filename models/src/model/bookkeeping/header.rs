//! What an engine keeps for each entity beside the model's state.

use super::Fault;
use crate::random::mix;
use crate::statistics::Measurement;
use crate::{Id, Stream};
use getnext_queues::Key;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

/// The low bits of a key's count, which are zero in every key a model makes and free for engines.
const SPARE_BITS: u32 = 20;
pub(crate) const COUNT_STEP: u64 = 1 << SPARE_BITS;

/// The key with its spare bits set to the low bits of `mark`. With 0, it is the key that the model
/// made.
#[inline(always)]
pub fn with_spare_bits(key: Key, mark: u32) -> Key {
    const SPARE: u64 = COUNT_STEP - 1;
    key.with_count(|count| count & !SPARE | u64::from(mark) & SPARE)
}

/// An entity's counters and streams. Restoring a copy replays its draws and keys.
#[derive(Clone)]
pub struct EntityHeader {
    sent: u64,
    /// A hash chain over the times of the events received, so that each counts at its position.
    digest: u64,
    pub(crate) stream: Stream,
    pub(crate) exponentials: u64,
    extras: Option<Box<Extras>>,
    pub(crate) id: Id,
    has_cancelled: bool,
}

/// What few entities need. It is boxed to keep a header within a cache line.
#[derive(Clone, Default)]
struct Extras {
    /// Each with the bits of the time at which it was cancelled.
    cancelled: BinaryHeap<Reverse<(Key, u64)>>,
    /// If the channels are in order, the last key sent on each.
    last_sent: Box<[Key]>,
    /// The levels that the entity holds.
    levels: Vec<Measurement>,
}

impl EntityHeader {
    pub fn new(id: Id, seed: u64) -> Self {
        let mut stream = Stream::new(seed, id.into());
        let digest = mix(u64::from(id) + 1);
        let exponentials = stream.word();
        Self { sent: 0, digest, stream, exponentials, extras: None, id, has_cancelled: false }
    }

    /// Holds the entity to its promise of order, on so many channels.
    pub fn keep_order(&mut self, channels: usize) {
        if channels > 0 {
            self.extras.get_or_insert_default().last_sent = vec![Key::MIN; channels].into();
        }
    }

    /// Every message still to be sent is after this key, by the promise of order alone.
    pub fn last_sent(&self) -> Key {
        self.extras.iter().flat_map(|extras| &extras.last_sent).min().copied().unwrap_or(Key::MIN)
    }

    /// Notes a message on the channel at this place, which is in order, unless it overtakes.
    #[inline(always)]
    pub(crate) fn note_sent(&mut self, place: usize, to: Id, key: Key) -> Result<(), Fault> {
        let last = &mut self.extras.as_mut().expect("it keeps order").last_sent[place];
        if key < *last {
            return Err(Fault::Overtaking { to, time: key.time(), last: last.time() });
        }
        *last = key;
        Ok(())
    }

    /// Takes a new level, and returns the one that it ends.
    pub(crate) fn hold(&mut self, level: Measurement) -> Option<Measurement> {
        let levels = &mut self.extras.get_or_insert_default().levels;
        let name = |measurement: &Measurement| (measurement.statistic, measurement.label);
        match levels.binary_search_by_key(&name(&level), name) {
            Ok(place) => Some(std::mem::replace(&mut levels[place], level)),
            Err(place) => {
                levels.insert(place, level);
                None
            }
        }
    }

    pub fn levels(&self) -> &[Measurement] {
        self.extras.as_ref().map_or(&[], |extras| &extras.levels)
    }

    pub(crate) fn cancel(&mut self, key: Key, now: f64) {
        self.extras.get_or_insert_default().cancelled.push(Reverse((key, now.to_bits())));
        self.has_cancelled = true;
    }

    /// Moves to `keys` the events that were cancelled before `time`. The caller must drop them.
    pub fn take_cancelled(&mut self, time: f64, keys: &mut Vec<Key>) {
        let Some(Extras { cancelled, .. }) =
            self.extras.as_deref_mut().filter(|_| self.has_cancelled)
        else {
            return;
        };
        cancelled.retain(|Reverse((key, when))| {
            let stays = f64::from_bits(*when) >= time;
            keys.extend((!stays).then_some(*key));
            stays
        });
        self.has_cancelled = !cancelled.is_empty();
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

    /// The count in the key of the last event that it made.
    pub fn last_count(&self) -> u64 {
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
    pub(crate) fn admit(&mut self, key: &Key) -> bool {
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
        // An earlier key is that of an event which has been purged.
        let mut last = Key::MIN;
        while let Some(first) = cancelled.peek_mut().filter(|first| first.0.0 <= *key) {
            last = PeekMut::pop(first).0.0;
        }
        last == *key
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fingerprint(id: Id, history: &[(f64, Id)]) -> u64 {
        let mut header = EntityHeader::new(id, 1);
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
