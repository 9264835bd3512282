//! Where one worker's time went: totals by phase, and a bounded trace.
#![cfg_attr(not(feature = "cli"), allow(dead_code))]

use getnext_queues::Key;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Phase {
    Acquire,
    Wait,
    State,
    Schedule,
    Cleanup,
    /// Sending and receiving: real messages, nulls and the rest.
    Messages,
    Rollback,
}

impl Phase {
    pub const NAMES: [&str; 7] =
        ["acquire", "wait", "state", "schedule", "cleanup", "messages", "rollback"];
}

/// What a worker does to an event in a concurrent set.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Action {
    Insert,
    Release,
    MakeCurrent,
    Remove,
}

/// Times are nanoseconds from the beginning of the run.
#[derive(Clone, Debug)]
pub(crate) struct Timeline {
    /// For each phase, the time spent in it, and how many times it ended.
    pub totals: [(u64, u64); 7],
    /// Each phase with its start and end.
    pub spans: Vec<(Phase, u64, u64)>,
    pub moves: Vec<(u64, Action, Key)>,
    /// The most spans kept, and the most moves.
    pub room: usize,
}

impl Timeline {
    /// When the trace ran out of room, if it has.
    pub fn filled_at(&self) -> Option<u64> {
        let spans = self.spans.last().filter(|_| self.spans.len() == self.room).map(|span| span.2);
        let moves =
            self.moves.last().filter(|_| self.moves.len() == self.room).map(|moved| moved.0);
        spans.into_iter().chain(moves).min()
    }
}
