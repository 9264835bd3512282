//! The lookahead of a set of processes, such as those of a partition that can send to another.
//!
//! A promise is a key: every message still to be sent comes after it.

use getnext_models::{Channels, Outlook};
use getnext_queues::Key;

/// The promise of a process whose next event is no earlier than `cause`.
#[inline]
pub(crate) fn after(cause: Key, reaction: f64, lookahead: f64) -> Key {
    // The sums are rounded as the model's own would be.
    cause.max(Key::start_of(cause.time() + reaction + lookahead))
}

#[derive(Clone, Debug)]
pub(crate) struct Lookahead {
    /// The least lookahead of the members that have no outlook.
    plain: f64,
    least: f64,
    /// The slot and lookahead of each member that has one.
    outlooks: Vec<(u32, f64)>,
}

/// A promise in two parts: what the partition's pending events allow, and how soon a message from
/// outside can be answered.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Forecast {
    pub unprompted: Key,
    reaction: f64,
    lookahead: f64,
}

impl Forecast {
    /// The promise, if no message comes before `clock`.
    pub fn given(&self, clock: Key) -> Key {
        self.unprompted.min(after(clock, self.reaction, self.lookahead))
    }
}

impl Lookahead {
    pub const EMPTY: Lookahead =
        Lookahead { plain: f64::INFINITY, least: f64::INFINITY, outlooks: Vec::new() };

    /// Members are added in order of slot.
    pub fn add(&mut self, slot: u32, channels: &Channels) {
        self.least = self.least.min(channels.least_delay);
        if !channels.has_outlook || channels.receivers.is_none() {
            self.plain = self.plain.min(channels.least_delay);
        } else if self.outlooks.last().is_none_or(|(last, _)| *last != slot) {
            self.outlooks.push((slot, channels.least_delay));
        }
    }

    pub fn least(&self) -> f64 {
        self.least
    }

    /// The promise of a partition whose least pending event is `head`, if no message comes before
    /// `clock`.
    #[inline]
    pub fn promise(&self, head: Key, clock: Key, outlook: impl Fn(u32) -> Outlook) -> Key {
        let next = head.min(clock);
        self.outlooks.iter().fold(after(next, 0.0, self.plain), |promise, &(slot, lookahead)| {
            let Outlook { planned, reaction, .. } = outlook(slot);
            let by_plan = head.max(Key::start_of(planned.max(0.0) + lookahead));
            promise.min(by_plan).min(after(next, reaction.max(0.0), lookahead))
        })
    }

    pub fn forecast(&self, head: Key, outlook: impl Fn(u32) -> Outlook) -> Forecast {
        let reactions = self.outlooks.iter().map(|(slot, _)| outlook(*slot).reaction.max(0.0));
        let reaction =
            reactions.fold(if self.plain.is_finite() { 0.0 } else { f64::INFINITY }, f64::min);
        Forecast {
            unprompted: self.promise(head, Key::MAX, outlook),
            reaction,
            lookahead: self.least,
        }
    }
}
