//! What stations send and observe. A signal is packed small, since event sets move it about.

use crate::network::Network;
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

/// What a station observes, if records or percentiles are kept. It keeps all its sums itself.
#[derive(Clone, Copy)]
pub struct Observation(pub(crate) Seen);

#[derive(Clone, Copy)]
pub(crate) enum Seen {
    /// For the records: a job has left, or has arrived and been sent ahead.
    Stay { job: Job, arrived: f64, left: f64 },
    /// For the percentiles of a node.
    Response { node: usize, time: f64 },
}

#[inline(always)]
pub(crate) fn record(job: Job, arrived: f64, left: f64, cx: &mut Context<impl Stations>) {
    if cx.is_recording() {
        observe(Seen::Stay { job, arrived, left }, &mut cx.lend());
    }
}

/// The `node` is found only if it is needed.
#[inline(always)]
pub(crate) fn sample(
    network: &Network,
    node: impl FnOnce() -> usize,
    response: f64,
    cx: &mut Context<impl Stations>,
) {
    if network.keeps_percentiles {
        observe(Seen::Response { node: node(), time: response }, &mut cx.lend());
    }
}

#[cold]
#[inline(never)]
fn observe(seen: Seen, cx: &mut Context<impl Stations>) {
    cx.observe(Observation(seen));
}

/// A model whose entities are a network's stations, in either view.
pub(crate) trait Stations: Model<Event = Signal, Observation = Observation> {}

impl<M: Model<Event = Signal, Observation = Observation>> Stations for M {}

/// Sends an offer or an acceptance.
pub(crate) fn tell(to: Id, kind: Kind, class: u8, cx: &mut Context<impl Stations>) {
    let from = Job::new(cx.id().into(), class, 0.0);
    cx.send_with_priority(to, 0.0, -1, Signal::new(kind, from));
}
