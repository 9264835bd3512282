//! What a pass does that no setting of the user's says: which stretch of the run it covers, and
//! with what instruments.

use super::leg::Leg;
use super::pause::{Paused, Snapshot};
use crate::Outcome;
use getnext_queues::Key;
use std::sync::Arc;

/// The default is the whole run, with no instruments.
#[derive(Clone, Default)]
pub(crate) struct Course {
    /// The pause to go on from.
    pub resumed: Option<Snapshot>,
    /// If this is a sample of a longer run, where that ends. It takes that run's partitions: its
    /// own would suit the load of the moment, and flatter an engine whose partitions cannot move.
    pub sample_of_run_to: Option<f64>,
    /// The time at which to pause.
    pub pause: Option<f64>,
    /// Present if the pass may pause sooner, at a moment of its watcher's choosing. Only the
    /// engines that `auto` tries can.
    pub leg: Option<Arc<Leg>>,
    /// The last event to run, if an earlier pass has found that the run stops or fails there.
    pub last_event: Option<Key>,
    pub instruments: Instruments,
}

/// How `trace`, `speedup` and `verify` look into a pass. None changes its answer.
#[derive(Clone, Copy, Default)]
pub(crate) struct Instruments {
    /// Time each worker's phases, and keep a trace of this many of them.
    pub probe: Option<usize>,
    /// Log what each event did, and each start.
    pub logs_effects: bool,
    /// Run each handler, undo that, and run it again.
    pub rehearses: bool,
}

/// What a pass has at the end of its course.
pub(crate) struct Reached {
    pub outcome: Outcome,
    /// What to go on from, if the course ended in a pause.
    pub paused: Option<Paused>,
}

impl Course {
    /// The whole run, with a probe that has room for so many phases.
    #[cfg(feature = "cli")]
    pub fn probed(room: usize) -> Self {
        let instruments = Instruments { probe: Some(room), ..Instruments::default() };
        Self { instruments, ..Self::default() }
    }

    /// The same, but ending with this event, or else where the settings say.
    pub fn through(&self, last_event: Option<Key>) -> Self {
        Self { last_event, ..self.clone() }
    }
}
