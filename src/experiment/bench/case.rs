//! One way of running one workload.

use super::suite::Workload;
use serde::{Deserialize, Serialize};

/// Up to so many threads, a parallel run is checked against `sequential`. That would take minutes
/// for the largest models.
const MOST_CHECKED_SEQUENTIALLY: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Mode {
    OneCore,
    /// One simulation on several cores.
    Parallel,
    /// A simulation of its own on each of several cores.
    Copies,
}

#[derive(Clone, Copy)]
pub(crate) struct Case {
    pub workload: &'static Workload,
    pub mode: Mode,
    pub threads: usize,
}

impl Case {
    pub fn engine(&self) -> &'static str {
        if self.mode == Mode::Parallel { self.workload.engine } else { "sequential" }
    }

    /// The cores for which its model is sized.
    pub fn size(&self) -> usize {
        if self.mode == Mode::Parallel && self.workload.grows() { self.threads } else { 1 }
    }

    /// The threads of the run that gives the answer for a model that has grown. With a thread fewer
    /// than the case's own, the model is divided in other places.
    pub fn checking_threads(&self) -> usize {
        if self.size() <= MOST_CHECKED_SEQUENTIALLY { 1 } else { self.threads - 1 }
    }

    /// It takes a parallel run to use half of each core, and copies to slow each other by a fifth.
    pub fn predicted_seconds(&self) -> f64 {
        let Workload { seconds, serial_seconds, .. } = self.workload;
        match self.mode {
            Mode::OneCore => *seconds,
            Mode::Parallel => 2.0 * seconds + serial_seconds * self.size() as f64,
            Mode::Copies => 1.2 * seconds,
        }
    }

    pub fn predicted_checking_seconds(&self) -> f64 {
        match (self.size(), self.checking_threads()) {
            (1, _) => 0.0,
            (size, 1) => self.workload.seconds * size as f64,
            _ => self.predicted_seconds(),
        }
    }
}
