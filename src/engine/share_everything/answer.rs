//! What workers tell the coordinator in each round.

use crate::runtime::Bounds;
use crate::runtime::tree::Merge;

/// An undone event has run, been taken back, and left a message to annihilate.
const EVENTS_LOST_BY_UNDOING: f64 = 3.0;

/// What some visits have done.
#[derive(Clone, Copy)]
pub(super) struct Work {
    /// The handlers that have run, and how many of all so far have been undone.
    pub handled: f64,
    pub undone: f64,
    pub nanos: f64,
    /// Those sent from one group to another.
    pub messages: f64,
}

impl Work {
    pub const NONE: Self = Self { handled: 0.0, undone: 0.0, nanos: 0.0, messages: 0.0 };

    pub fn plus(self, other: Self) -> Self {
        Self {
            handled: self.handled + other.handled,
            undone: self.undone + other.undone,
            nanos: self.nanos + other.nanos,
            messages: self.messages + other.messages,
        }
    }

    pub fn nanos_per_event(self) -> f64 {
        self.nanos / self.handled.max(1.0)
    }

    /// The nanoseconds lost to undoing, if an event takes so many.
    pub fn waste(self, nanos_per_event: f64) -> f64 {
        EVENTS_LOST_BY_UNDOING * self.undone * nanos_per_event
    }
}

#[derive(Clone, Copy)]
pub(super) struct Answer {
    pub bounds: Bounds,
    pub work: Work,
}

impl Merge for Answer {
    const EMPTY: Self = Self { bounds: Bounds::EMPTY, work: Work::NONE };

    fn merge(self, other: Self) -> Self {
        Self { bounds: self.bounds.merge(other.bounds), work: self.work.plus(other.work) }
    }
}
