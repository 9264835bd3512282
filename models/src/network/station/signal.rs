//! What stations send and observe. Each is packed small, since event sets move them about.

use serde::{Deserialize, Serialize};

/// A job's number and its class.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::network) struct Job(u64);

impl Job {
    #[inline(always)]
    pub fn new(number: u64, class: u8) -> Self {
        Self(number << 10 | u64::from(class) << 2)
    }

    #[inline(always)]
    pub fn number(self) -> u64 {
        self.0 >> 10
    }

    #[inline(always)]
    pub fn class(self) -> u8 {
        (self.0 >> 2) as u8
    }
}

pub(in crate::network) enum Kind {
    Arrival,
    Done,
    Outside,
}

/// A [`Kind`] in the spare bits of a [`Job`].
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Signal(u64);

impl Signal {
    #[inline(always)]
    pub(in crate::network) fn new(kind: Kind, job: Job) -> Self {
        Self(job.0 | kind as u64)
    }

    #[inline(always)]
    pub(in crate::network) fn kind(self) -> Kind {
        match self.0 & 3 {
            0 => Kind::Arrival,
            1 => Kind::Done,
            _ => Kind::Outside,
        }
    }

    #[inline(always)]
    pub(in crate::network) fn job(self) -> Job {
        Job(self.0 & !3)
    }
}

/// A job has left a station, was turned away, or has arrived and been sent ahead.
#[derive(Clone, Copy)]
pub struct Visit {
    pub(in crate::network) job: Job,
    /// The end of the stay at which this is not observed.
    other_end: f64,
    /// When the service began; the time of leaving if the station counts its own busy time.
    pub(in crate::network) started: f64,
}

impl Visit {
    pub(in crate::network) fn lost(job: Job) -> Self {
        Self::new(job, -1.0, -1.0)
    }

    #[inline(always)]
    pub(in crate::network) fn new(job: Job, other_end: f64, started: f64) -> Self {
        Self { job, other_end, started }
    }

    /// When the job arrives and leaves, given when this was observed.
    #[inline(always)]
    pub(in crate::network) fn stay(&self, now: f64) -> (f64, f64) {
        if self.other_end < now { (self.other_end, now) } else { (now, self.other_end) }
    }

    #[inline(always)]
    pub(in crate::network) fn was_lost(&self) -> bool {
        self.other_end < 0.0
    }
}
