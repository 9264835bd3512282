//! What the worker that opens a round tells all the others.

use getnext_queues::Key;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Task {
    /// Start the processes.
    Start,
    Simulate,
    /// Gather their statistics, for a run that ended at this time.
    Finish(f64),
}

#[derive(Clone, Copy)]
pub(super) struct Round {
    pub task: Task,
    /// No event before this is pending or in flight.
    pub gvt: Key,
    /// Every message not yet in its inbox has a key after this.
    pub lbts: Key,
    /// No event after this runs, however safe.
    pub limit: Key,
}

impl Round {
    pub const FIRST: Self =
        Self { task: Task::Start, gvt: Key::MIN, lbts: Key::MIN, limit: Key::MIN };
}
