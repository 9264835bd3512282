//! What stations send and observe. Each is packed small, since event sets move them about.

use crate::network::description::job::{Job, KINDS};
use crate::{Context, Id, Model};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Arrival,
    Done,
    /// The job's number is how many have come from this source before.
    Outside,
    /// The job is there at time 0.
    Initial,
    /// The station with the job's number has a job for this one.
    Offer,
    /// The station with the job's number has room for one that it was offered.
    Accept,
}

/// A [`Kind`] in the spare bits of a [`Job`].
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Signal(u64, u64);

impl Signal {
    #[inline(always)]
    pub(crate) fn new(kind: Kind, job: Job) -> Self {
        Self(job.tag | kind as u64, job.entered.to_bits())
    }

    #[inline(always)]
    pub(crate) fn kind(self) -> Kind {
        match self.0 & KINDS {
            0 => Kind::Arrival,
            1 => Kind::Done,
            2 => Kind::Outside,
            3 => Kind::Initial,
            4 => Kind::Offer,
            _ => Kind::Accept,
        }
    }

    #[inline(always)]
    pub(crate) fn job(self) -> Job {
        Job { tag: self.0 & !KINDS, entered: f64::from_bits(self.1) }
    }
}

/// What a station observes.
#[derive(Clone, Copy)]
pub(crate) enum Seen {
    /// A job has left, or has arrived and been sent ahead. `other_end` is the end of its stay at
    /// which this is not observed. The station adds up the waits.
    Served {
        other_end: f64,
        started: f64,
    },
    /// A job has left a station that counts its own busy time.
    Departed {
        arrived: f64,
        waited: f64,
    },
    Lost,
    /// The count of an account changes. The visit's number is that of the account.
    Moved {
        amount: f64,
        time: f64,
    },
    /// A job leaves the network.
    Left {
        entered: f64,
        time: f64,
    },
    /// A job is back at its reference station. Only percentiles need this.
    Cycled {
        entered: f64,
    },
}

/// A [`Seen`], with the number and class of its job.
#[derive(Clone, Copy)]
pub struct Visit(u64, f64, f64);

impl Visit {
    #[inline(always)]
    pub(crate) fn new(job: Job, seen: Seen) -> Self {
        match seen {
            Seen::Served { other_end, started } => Self(job.tag, other_end, started),
            Seen::Departed { arrived, waited } => Self(job.tag | 1, arrived, waited),
            Seen::Lost => Self(job.tag | 2, 0.0, 0.0),
            Seen::Moved { amount, time } => Self(job.tag | 3, amount, time),
            Seen::Left { entered, time } => Self(job.tag | 4, entered, time),
            Seen::Cycled { entered } => Self(job.tag | 5, entered, 0.0),
        }
    }

    #[inline(always)]
    pub(crate) fn job(&self) -> Job {
        Job { tag: self.0 & !KINDS, entered: 0.0 }
    }

    #[inline(always)]
    pub(crate) fn seen(&self) -> Seen {
        match self.0 & KINDS {
            0 => Seen::Served { other_end: self.1, started: self.2 },
            1 => Seen::Departed { arrived: self.1, waited: self.2 },
            2 => Seen::Lost,
            3 => Seen::Moved { amount: self.1, time: self.2 },
            4 => Seen::Left { entered: self.1, time: self.2 },
            _ => Seen::Cycled { entered: self.1 },
        }
    }

    /// When the job arrives and leaves, given when this was observed, if it is a stay.
    #[inline(always)]
    pub(crate) fn stay(&self, now: f64) -> Option<(f64, f64)> {
        (self.0 & KINDS <= 1).then_some(if self.1 < now { (self.1, now) } else { (now, self.1) })
    }
}

/// A model whose entities are a network's stations, in either view.
pub(crate) trait Stations: Model<Event = Signal, Observation = Visit> {}

impl<M: Model<Event = Signal, Observation = Visit>> Stations for M {}

/// Sends an offer or an acceptance.
pub(crate) fn tell(to: Id, kind: Kind, class: u8, cx: &mut Context<impl Stations>) {
    let from = Job::new(cx.id().into(), class, 0.0);
    cx.send_with_priority(to, 0.0, -1, Signal::new(kind, from));
}
