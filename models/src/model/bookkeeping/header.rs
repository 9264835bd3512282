//! What an engine keeps for each entity beside the model's state.

use super::Fault;
use super::cancelled::{Older, Recent};
use crate::random::mix;
use crate::statistics::Measurement;
use crate::{Id, Stream};
use getnext_queues::Key;
use std::hint::select_unpredictable;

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
pub struct EntityHeader {
    sent: u64,
    /// A hash chain over the times of the events received, so that each counts at its position.
    digest: u64,
    pub(crate) stream: Stream,
    pub(crate) exponentials: u64,
    extras: Option<Box<Extras>>,
    pub(crate) id: Id,
    cancelled: Recent,
}

/// What few entities need. It is boxed so that a header shares a cache line with a small state.
#[derive(Default)]
struct Extras {
    cancelled: Older,
    /// If the channels are in order, the last key sent on each.
    last_sent: Box<[Key]>,
    /// The levels that the entity holds.
    levels: Vec<Measurement>,
}

impl Extras {
    fn is_empty(&self) -> bool {
        self.cancelled.is_empty() && self.last_sent.is_empty() && self.levels.is_empty()
    }
}

// These two are written out since a derived `clone_from` would allocate.
impl Clone for EntityHeader {
    #[inline]
    fn clone(&self) -> Self {
        Self { stream: self.stream.clone(), extras: self.extras.clone(), ..*self }
    }

    #[inline(always)]
    fn clone_from(&mut self, source: &Self) {
        let Self { sent, digest, stream, exponentials, extras, id, cancelled } = source;
        self.sent = *sent;
        self.digest = *digest;
        self.stream.clone_from(stream);
        self.exponentials = *exponentials;
        self.id = *id;
        self.cancelled = *cancelled;
        if extras.is_some() || self.extras.is_some() {
            self.copy_extras(source);
        }
    }
}

impl Clone for Extras {
    fn clone(&self) -> Self {
        let mut copy = Self::default();
        copy.clone_from(self);
        copy
    }

    fn clone_from(&mut self, Self { cancelled, last_sent, levels }: &Self) {
        self.cancelled.clone_from(cancelled);
        self.last_sent.clone_from(last_sent);
        self.levels.clone_from(levels);
    }
}

impl EntityHeader {
    pub fn new(id: Id, seed: u64) -> Self {
        let mut stream = Stream::new(seed, id.into());
        let digest = mix(u64::from(id) + 1);
        let exponentials = stream.word();
        Self {
            sent: 0,
            digest,
            stream,
            exponentials,
            extras: None,
            id,
            cancelled: Recent::default(),
        }
    }

    /// A copy gets no box that it would leave empty. It keeps one that has held levels, since the
    /// next entity copied into it is likely to have some too.
    #[inline(never)]
    fn copy_extras(&mut self, source: &Self) {
        match (&mut self.extras, source.extras.as_ref().filter(|extras| !extras.is_empty())) {
            (Some(own), Some(extras)) => own.clone_from(extras),
            (Some(own), None) if own.levels.capacity() > 0 => {
                Extras::clone_from(own, &Extras::default());
            }
            (own, extras) => *own = extras.cloned(),
        }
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
    #[inline(always)]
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

    /// The number of one of its events, and how many it has made since.
    #[inline(always)]
    fn number_and_age(&self, key: &Key) -> (u64, u64) {
        let [_, _, count] = key.to_words();
        let number = count >> SPARE_BITS;
        (number, (self.sent >> SPARE_BITS).wrapping_sub(number))
    }

    /// The event must be one that it scheduled.
    #[inline(always)]
    pub(crate) fn cancel(&mut self, key: &Key, now: f64) {
        match self.number_and_age(key) {
            (_, age @ ..Recent::EVENTS) => self.cancelled.insert(age),
            (number, _) => self.cancel_older(number, now),
        }
    }

    #[inline(never)]
    fn cancel_older(&mut self, number: u64, now: f64) {
        self.extras.get_or_insert_default().cancelled.insert(number, now);
        self.cancelled.set_has_older(true);
    }

    /// Moves the recent cancellations among the older ones.
    #[cold]
    #[inline(never)]
    fn retire_recent(&mut self, now: f64) {
        for age in self.cancelled.take() {
            self.cancel_older((self.sent >> SPARE_BITS).wrapping_sub(age), now);
        }
    }

    /// Whether an event that it receives is known to have been cancelled before `time`. Recent
    /// cancellations have no time, and count only if `time` is infinite.
    pub fn was_cancelled_before(&self, key: &Key, time: f64) -> bool {
        let (number, age) = self.number_and_age(key);
        let is_older = |extras: &Extras| extras.cancelled.has_from_before(number, time);
        key.sender() == self.id
            && (time == f64::INFINITY && self.cancelled.contains(age)
                || self.cancelled.has_older() && self.extras.as_deref().is_some_and(is_older))
    }

    /// Forgets those. The caller must have dropped their events.
    pub fn forget_cancelled_before(&mut self, time: f64) {
        if time == f64::INFINITY {
            _ = self.cancelled.take();
        }
        if let Some(extras) = self.extras.as_mut().filter(|_| self.cancelled.has_older()) {
            extras.cancelled.forget_from_before(time);
            self.cancelled.set_has_older(!extras.cancelled.is_empty());
        }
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
    pub(crate) fn next_count(&mut self, now: f64) -> u64 {
        if self.cancelled.has_ever_cancelled() && !self.cancelled.advance() {
            self.retire_recent(now);
        }
        self.sent = self.sent.wrapping_add(COUNT_STEP);
        self.sent
    }

    /// The count in the key of the last event that it made.
    pub fn last_count(&self) -> u64 {
        self.sent
    }

    /// Sets aside the next `events` counts, and returns the one before them.
    pub(crate) fn reserve_counts(&mut self, events: u32, now: f64) -> u64 {
        self.retire_recent(now);
        let before = self.sent;
        self.sent = before.wrapping_add(COUNT_STEP * u64::from(events));
        before
    }

    /// Enters the event in the entity's history, unless it was cancelled.
    #[inline(always)]
    pub(crate) fn admit(&mut self, key: &Key) -> bool {
        let [time, rank, _] = key.to_words();
        if self.cancelled.has_ever_cancelled() && self.take_cancelled(key) {
            return false;
        }
        // The rank holds the sender, so simultaneous events do not commute either.
        let entry = time.wrapping_add(rank);
        self.digest = (self.digest.rotate_left(23) ^ entry).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        true
    }

    /// Whether an event that has come up was cancelled, which it then forgets.
    #[inline(always)]
    fn take_cancelled(&mut self, key: &Key) -> bool {
        let (number, age) = self.number_and_age(key);
        let is_own = key.sender() == self.id;
        let is_recent = self.cancelled.remove(select_unpredictable(is_own, age, u64::MAX));
        // An event that was cancelled twice may be in both.
        is_recent | (self.cancelled.has_older() && is_own && self.take_older(number))
    }

    #[cold]
    #[inline(never)]
    fn take_older(&mut self, number: u64) -> bool {
        let Some(extras) = &mut self.extras else { return false };
        let was_there = extras.cancelled.remove(number);
        self.cancelled.set_has_older(!extras.cancelled.is_empty());
        was_there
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

    #[test]
    fn exactly_the_cancelled_events_are_refused_however_long_they_wait() {
        for (most_pending, cancel_one_in) in [(3u32, 2u32), (40, 3), (500, 1), (500, 20)] {
            let mut random = Stream::new(most_pending.into(), cancel_one_in.into());
            let mut header = EntityHeader::new(5, 1);
            let mut pending: Vec<(Key, bool)> = Vec::new();
            for step in 0..20_000 {
                let now = f64::from(step);
                pending.push((Key::MIN.child(1e9, 0, 5, header.next_count(now)), false));
                if random.below(100) == 0 {
                    header.reserve_counts(random.below(50), now);
                }
                let mut any = |len: usize| random.below(len as u32) as usize;
                if any(cancel_one_in as usize) == 0 {
                    let place = any(pending.len());
                    header.cancel(&pending[place].0, now);
                    pending[place].1 = true;
                }
                if any(300) == 0 {
                    let time = [f64::INFINITY, now - 40.0][any(2)];
                    pending.retain(|(key, is_cancelled)| {
                        let is_purged = header.was_cancelled_before(key, time);
                        assert!(is_purged == *is_cancelled || time.is_finite() && !is_purged);
                        !is_purged
                    });
                    header.forget_cancelled_before(time);
                }
                if pending.len() > most_pending as usize {
                    let (key, is_cancelled) = pending.swap_remove(any(pending.len()));
                    let [_, _, count] = key.to_words();
                    assert!(header.admit(&Key::MIN.child(1e9, 0, 6, count)), "another's");
                    assert_eq!(header.admit(&key), !is_cancelled);
                }
            }
            for (key, _) in pending {
                header.admit(&key);
            }
            assert!(!header.cancelled.has_older() && header.cancelled.take().next().is_none());
        }
    }

    #[test]
    fn a_cancellation_that_may_be_undone_is_not_purged() {
        let mut header = EntityHeader::new(0, 1);
        let key = Key::MIN.child(9.0, 0, 0, header.next_count(1.0));
        header.cancel(&key, 2.0);
        assert!(!header.was_cancelled_before(&key, 2.0));
        header.reserve_counts(100, 2.0);
        assert!(!header.was_cancelled_before(&key, 2.0) && header.was_cancelled_before(&key, 2.5));
    }

    #[test]
    fn a_copy_into_a_used_header_is_whole_and_reuses_its_memory() {
        let level = |value| Measurement { statistic: 0, label: None, value, since: 0.0 };
        let [mut source, mut copy] = [1, 2].map(|id| EntityHeader::new(id, 1));
        source.hold(level(3.0));
        copy.hold(level(4.0));
        let memory = copy.levels().as_ptr();
        copy.clone_from(&source);
        assert_eq!((copy.id(), copy.levels()[0].value, copy.levels().as_ptr()), (1, 3.0, memory));
        copy.clone_from(&EntityHeader::new(3, 1));
        assert!(copy.levels().is_empty());
    }

    #[test]
    fn a_header_leaves_a_quarter_of_a_cache_line_for_the_state() {
        assert_eq!(size_of::<EntityHeader>(), 48);
    }
}
