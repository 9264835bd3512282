//! Which of the events that an entity has scheduled are cancelled, and still in an event set.
//!
//! An entity numbers the events that it makes, so one bit for each is enough. Most cancelled events
//! come up soon, and their bits stay in the header. Only the others need memory.

use std::collections::BTreeMap;

/// The bits of the entity's last [`Recent::EVENTS`] events, the newest lowest, above two flags.
#[derive(Clone, Copy, Default)]
pub(super) struct Recent(u32);

impl Recent {
    pub const EVENTS: u64 = 30;
    /// It stays set, so that the test of it is well predicted.
    const EVER_CANCELLED: u32 = 1;
    const HAS_OLDER: u32 = 2;
    const FLAGS: u32 = Self::EVER_CANCELLED | Self::HAS_OLDER;
    const NEWEST: u32 = 4;

    #[inline(always)]
    pub fn has_ever_cancelled(self) -> bool {
        self.0 != 0
    }

    /// Whether any bits are in [`Older`].
    #[inline(always)]
    pub fn has_older(self) -> bool {
        self.0 & Self::HAS_OLDER != 0
    }

    pub fn set_has_older(&mut self, has_older: bool) {
        let flag = if has_older { Self::HAS_OLDER } else { 0 };
        self.0 = self.0 & !Self::HAS_OLDER | Self::EVER_CANCELLED | flag;
    }

    /// The bit of the event that was made so many before the last, or 0 if it has none here.
    #[inline(always)]
    fn bit(age: u64) -> u32 {
        (u64::from(Self::NEWEST) << age.min(Self::EVENTS)) as u32
    }

    #[inline(always)]
    pub fn insert(&mut self, age: u64) {
        self.0 |= Self::bit(age) | Self::EVER_CANCELLED;
    }

    #[inline(always)]
    pub fn contains(self, age: u64) -> bool {
        self.0 & Self::bit(age) != 0
    }

    #[inline(always)]
    pub fn remove(&mut self, age: u64) -> bool {
        let was_there = self.contains(age);
        self.0 &= !Self::bit(age);
        was_there
    }

    /// Makes room for a new event. False, with nothing changed, if a bit would be lost.
    #[inline(always)]
    pub fn advance(&mut self) -> bool {
        let advanced = self.0.checked_add(self.0 & !Self::FLAGS);
        self.0 = advanced.unwrap_or(self.0);
        advanced.is_some()
    }

    /// Removes every bit, and gives their ages.
    pub fn take(&mut self) -> impl Iterator<Item = u64> + use<> {
        let mut bits = self.0 / Self::NEWEST;
        self.0 &= Self::FLAGS;
        std::iter::from_fn(move || {
            let age = (bits != 0).then(|| bits.trailing_zeros())?;
            bits &= bits - 1;
            Some(age.into())
        })
    }
}

/// The bits of any other events, by their numbers, 64 to a block. No block is empty.
#[derive(Clone, Default)]
pub(super) struct Older(BTreeMap<u64, Block>);

#[derive(Clone, Default)]
struct Block {
    bits: u64,
    /// All were cancelled by this time.
    by: f64,
}

impl Older {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn insert(&mut self, number: u64, now: f64) {
        let block = self.0.entry(number / 64).or_default();
        *block = Block { bits: block.bits | 1 << (number % 64), by: now };
    }

    pub fn remove(&mut self, number: u64) -> bool {
        let Some(block) = self.0.get_mut(&(number / 64)) else { return false };
        let bit = block.bits & 1 << (number % 64);
        block.bits ^= bit;
        if block.bits == 0 {
            self.0.remove(&(number / 64));
        }
        bit != 0
    }

    /// Whether the event is known to have been cancelled before `time`.
    pub fn has_from_before(&self, number: u64, time: f64) -> bool {
        let block = self.0.get(&(number / 64));
        block.is_some_and(|block| block.by < time && block.bits & 1 << (number % 64) != 0)
    }

    /// Removes exactly those.
    pub fn forget_from_before(&mut self, time: f64) {
        self.0.retain(|_, block| block.by >= time);
    }
}
