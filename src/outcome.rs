//! What a run produced.

use crate::Engine;

use crate::timeline::Timeline;
use serde_json::Value;
use std::collections::BTreeMap;

/// A finished run. For one model and seed, `events`, `fingerprint` and `results` are the same
/// whatever the engine, event set, thread count or grain.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The engine that ran it; for `auto`, the one that ran most of it.
    pub engine: Engine,
    /// For `auto`, a line that says what it chose, and why.
    pub choice: Option<String>,
    /// The event set.
    pub queue: String,
    /// The number of workers.
    pub threads: usize,
    /// The end of the run: earlier than asked if it was interrupted or stopped.
    pub until: f64,
    /// Whether the watcher ended it early.
    pub interrupted: bool,
    /// Whether a handler [stopped](crate::Context::stop) it, at `until`.
    pub stopped: bool,
    /// Events committed.
    pub events: u64,
    /// A hash of every committed event's time, receiver and position in that receiver's history.
    pub fingerprint: u64,
    /// The time taken, setting up included.
    pub wall_seconds: f64,
    /// What the engine did, by name. These vary from run to run.
    pub counters: BTreeMap<String, f64>,
    /// The model's own results, and its statistics.
    pub results: Value,
    /// Why a result should not be trusted, such as the first event that made a sum NaN.
    pub warnings: Vec<String>,

    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    pub(crate) timelines: Vec<Timeline>,
}

#[cfg(feature = "cli")]
impl Outcome {
    pub(crate) fn has_answer_of(&self, other: &Self) -> bool {
        (self.events, self.fingerprint, &self.results)
            == (other.events, other.fingerprint, &other.results)
    }
}
