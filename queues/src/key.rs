//! The one total order on events.

use std::cmp::Ordering;
use std::fmt;

const SENDER_BITS: u32 = 28;
const DEPTH_BITS: u32 = 28;
const INFINITY: u64 = f64::INFINITY.to_bits();

/// Every key's time comes through here. Unsafe code relies on times that sort as their bits do.
#[inline(always)]
const fn time_bits(time: f64) -> u64 {
    if time.to_bits() <= INFINITY {
        return time.to_bits();
    }
    std::hint::cold_path();
    if time.is_nan() { INFINITY } else { time.abs().to_bits() }
}

/// An event's place in the total order: time, then priority, then zero-delay depth, then sender,
/// then the sender's count of events sent.
///
/// Everything in a key comes from the model, so the order is the same on every engine. No two
/// events of a run share a key.
///
/// ```
/// use getnext_queues::Key;
///
/// let (first, tied, later) = (Key::new(1.0, 0), Key::new(1.0, 1), Key::new(2.0, 0));
/// assert!(first < tied && tied < later);
/// // So a structure may file events by time, but must order them by the whole key.
/// assert_eq!(first.time(), tied.time());
/// assert!(first.to_words() < tied.to_words());
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
#[serde(try_from = "Words")]
pub struct Key {
    /// The bits of a float from 0 to infinity, which sort as the float does.
    time: u64,
    /// Priority, depth and sender, most significant first.
    rank: u64,
    count: u64,
}

/// A stored key, not yet checked.
#[derive(serde::Deserialize)]
#[serde(rename = "Key")]
struct Words {
    time: u64,
    rank: u64,
    count: u64,
}

impl TryFrom<Words> for Key {
    type Error = String;

    fn try_from(Words { time, rank, count }: Words) -> Result<Key, String> {
        match f64::from_bits(time) {
            0.0.. => Ok(Key::from_words([time, rank, count])),
            time => Err(format!("an event's time must be zero or more, not {time}")),
        }
    }
}

impl Key {
    /// Before every event.
    pub const MIN: Key = Key { time: 0, rank: 0, count: 0 };
    /// After every event.
    pub const MAX: Key = Key::end_of(f64::INFINITY);
    /// The deepest chain of same-time events a key can describe.
    pub const MAX_DEPTH: u32 = (1 << DEPTH_BITS) - 2;
    /// The number of senders a key can tell apart.
    pub const MAX_SENDERS: u32 = 1 << SENDER_BITS;

    /// A key at `time`, ordered among others at that time by `tie`. For tests and benchmarks.
    ///
    /// # Panics
    /// If `time` is negative or NaN.
    #[inline]
    pub fn new(time: f64, tie: u64) -> Key {
        assert!(time >= 0.0, "an event's time must be zero or more, not {time}");
        Key::MIN.child(time, 0, 0, tie)
    }

    /// The key of an event that this one schedules for `time`, which must not be earlier than its
    /// own. A child at the same time follows its parent, even if its priority is more urgent.
    #[inline]
    pub fn child(&self, time: f64, priority: i8, sender: u32, count: u64) -> Key {
        debug_assert!(time >= self.time() && sender < Key::MAX_SENDERS);
        let time = time_bits(time);
        let asked = u64::from(priority.cast_unsigned() ^ 0x80) << DEPTH_BITS;
        let mut order = asked;
        // A branch, since each place that schedules events tends to go one way.
        if time == self.time {
            std::hint::cold_path();
            order = asked.max((self.rank >> SENDER_BITS) + 1);
        }
        Key { time, rank: order << SENDER_BITS | u64::from(sender), count }
    }

    /// The key before every event at `time`.
    #[inline]
    pub const fn start_of(time: f64) -> Key {
        Key { time: time_bits(time), rank: 0, count: 0 }
    }

    /// The key after every event at `time`.
    #[inline]
    pub const fn end_of(time: f64) -> Key {
        Key { time: time_bits(time), rank: u64::MAX, count: u64::MAX }
    }

    /// The simulated time: zero or more, possibly infinite, never NaN.
    #[inline]
    pub fn time(&self) -> f64 {
        f64::from_bits(self.time)
    }

    /// How many same-time ancestors the event has.
    #[inline]
    pub fn depth(&self) -> u32 {
        (self.rank >> SENDER_BITS) as u32 & ((1 << DEPTH_BITS) - 1)
    }

    /// Who scheduled the event.
    #[inline]
    pub fn sender(&self) -> u32 {
        self.rank as u32 & (Key::MAX_SENDERS - 1)
    }

    /// `self < other`, for where equal times are common.
    #[doc(hidden)]
    #[inline(always)]
    pub fn precedes_evenly(&self, other: &Key) -> bool {
        let leading = |key: &Key| u128::from(key.time) << 64 | u128::from(key.rank);
        leading(self) < leading(other) || {
            std::hint::cold_path();
            self < other
        }
    }

    /// Copies a key that was just written. One wide load of several narrow stores would wait for
    /// them to reach the cache, which costs as much as a small event.
    #[doc(hidden)]
    #[inline(always)]
    pub fn assign_word_by_word(&mut self, key: Key) {
        self.time = key.time;
        self.count = key.count;
        // SAFETY: it writes through a reference. The compiler does not merge a volatile write.
        unsafe { std::ptr::write_volatile(&mut self.rank, key.rank) };
    }

    /// Three words that compare, in turn, as the key does. The first is the bits of the time.
    #[inline]
    pub fn to_words(&self) -> [u64; 3] {
        [self.time, self.rank, self.count]
    }

    /// The inverse of [`Key::to_words`]. A time of -0.0 becomes 0, and one that is NaN, such as a
    /// word of all ones, becomes infinite.
    ///
    /// # Panics
    /// If the time is below zero.
    #[inline]
    pub fn from_words([bits, rank, count]: [u64; 3]) -> Key {
        let time = f64::from_bits(bits);
        assert!(
            bits <= INFINITY || time == 0.0 || time.is_nan(),
            "an event's time must be zero or more, not {time}"
        );
        Key { time: time_bits(time), rank, count }
    }

    /// The same key with another count. It is copied word by word.
    #[doc(hidden)]
    #[inline(always)]
    pub fn with_count(&self, count: impl FnOnce(u64) -> u64) -> Key {
        Key { time: self.time, rank: self.rank, count: count(self.count) }
    }
}

impl Ord for Key {
    #[inline]
    fn cmp(&self, other: &Key) -> Ordering {
        (self.time, self.rank, self.count).cmp(&(other.time, other.rank, other.count))
    }

    // The defaults copy through memory, which stalls a loop that folds many keys.
    #[inline]
    fn min(self, other: Key) -> Key {
        let [time, rank, count] = if other < self { other.to_words() } else { self.to_words() };
        Key { time, rank, count }
    }

    #[inline]
    fn max(self, other: Key) -> Key {
        let [time, rank, count] = if other < self { self.to_words() } else { other.to_words() };
        Key { time, rank, count }
    }
}

// Ties are rare, so the operators look at the time alone unless it is equal.
impl PartialOrd for Key {
    #[inline]
    fn partial_cmp(&self, other: &Key) -> Option<Ordering> {
        Some(self.cmp(other))
    }

    #[inline]
    fn lt(&self, other: &Key) -> bool {
        if self.time == other.time {
            std::hint::cold_path();
            return (self.rank, self.count) < (other.rank, other.count);
        }
        self.time < other.time
    }

    #[inline]
    fn gt(&self, other: &Key) -> bool {
        other.lt(self)
    }

    #[inline]
    fn le(&self, other: &Key) -> bool {
        !other.lt(self)
    }

    #[inline]
    fn ge(&self, other: &Key) -> bool {
        !self.lt(other)
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let priority = ((self.rank >> (SENDER_BITS + DEPTH_BITS)) as u8 ^ 0x80).cast_signed();
        write!(f, "t={:?}", self.time())?;
        if priority != 0 {
            write!(f, " priority {priority}")?;
        }
        if self.depth() != 0 {
            write!(f, " depth {}", self.depth())?;
        }
        if self.sender() != 0 {
            write!(f, " from {}", self.sender())?;
        }
        write!(f, " #{}", self.count)
    }
}

/// A payload with its place in the order. Events compare by key alone.
///
/// ```
/// use getnext_queues::{Event, Key};
///
/// let arrival = Event { key: Key::new(1.0, 0), payload: "arrival" };
/// let departure = Event { key: Key::new(3.5, 0), payload: "departure" };
/// assert_eq!(departure.min(arrival).payload, "arrival");
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Event<T> {
    /// When the event happens.
    pub key: Key,
    /// What happens.
    pub payload: T,
}

impl<T> PartialEq for Event<T> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

impl<T> Eq for Event<T> {}

impl<T> Ord for Event<T> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.key.cmp(&other.key)
    }
}

impl<T> PartialOrd for Event<T> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }

    #[inline]
    fn lt(&self, other: &Self) -> bool {
        self.key < other.key
    }

    #[inline]
    fn le(&self, other: &Self) -> bool {
        self.key <= other.key
    }

    #[inline]
    fn gt(&self, other: &Self) -> bool {
        self.key > other.key
    }

    #[inline]
    fn ge(&self, other: &Self) -> bool {
        self.key >= other.key
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde::Deserialize;
    use serde::de::value::{Error, SeqDeserializer};

    #[test]
    fn time_then_priority_then_sender_then_count() {
        let keys = [
            Key::MIN,
            Key::start_of(1.0),
            Key::MIN.child(1.0, -128, 9, 9),
            Key::MIN.child(1.0, 0, 1, 7),
            Key::MIN.child(1.0, 0, 2, 1),
            Key::MIN.child(1.0, 0, 2, 2),
            Key::MIN.child(1.0, 127, 0, 1),
            Key::end_of(1.0),
            Key::MIN.child(1.5, -128, 0, 1),
            Key::MIN.child(f64::INFINITY, 127, 5, 1),
            Key::MAX,
        ];
        for (i, a) in keys.iter().enumerate() {
            for (j, b) in keys.iter().enumerate() {
                assert_eq!(a.cmp(b), i.cmp(&j));
                assert_eq!((*a.min(b), *a.max(b)), (Key::min(*a, *b), Key::max(*a, *b)));
                assert_eq!(a.precedes_evenly(b), i < j);
                assert_eq!([a < b, a <= b, a > b, a >= b], [i < j, i <= j, i > j, i >= j]);
            }
        }
    }

    #[test]
    fn a_same_time_child_follows_its_parent_whatever_its_priority() {
        let parent = Key::MIN.child(2.0, 5, 9, 100);
        for priority in [-128, 0, 5, 6] {
            assert!(parent.child(2.0, priority, 0, 1) > parent);
        }
        assert_eq!(parent.child(2.0, 0, 3, 1).depth(), 1);
        assert_eq!(parent.child(2.5, 0, 3, 1).depth(), 0);
    }

    #[test]
    fn negative_zero_is_zero() {
        assert_eq!(Key::new(-0.0, 1), Key::new(0.0, 1));
        assert_eq!(Key::from_words([(-0f64).to_bits(), 0, 0]), Key::MIN);
    }

    #[test]
    fn no_key_is_after_the_last() {
        assert_eq!(Key::from_words([u64::MAX; 3]), Key::MAX);
        assert_eq!(Key::end_of(f64::NAN), Key::MAX);
        assert_eq!(Key::start_of(-f64::NAN).time(), f64::INFINITY);
    }

    #[test]
    #[should_panic(expected = "zero or more, not -2")]
    fn words_with_a_negative_time_are_refused() {
        Key::from_words([(-2f64).to_bits(), 0, 0]);
    }

    #[test]
    fn a_stored_key_is_checked() {
        let read = |time: f64| {
            let words = SeqDeserializer::<_, Error>::new([time.to_bits(), 0, 7].into_iter());
            Key::deserialize(words).map(|key| key.to_words()).map_err(|error| error.to_string())
        };
        assert_eq!(read(1.5), Ok([1.5f64.to_bits(), 0, 7]));
        assert_eq!(read(-0.0), Ok([0, 0, 7]));
        assert!(read(-1.0).unwrap_err().contains("zero or more, not -1"));
        assert!(read(f64::NAN).unwrap_err().contains("not NaN"));
    }
}
