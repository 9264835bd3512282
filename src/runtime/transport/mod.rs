//! The transports: the ways in which workers are run and connected.
//!
//! Each keeps two promises. Batches from one partition to another stay in order, and a reduction's
//! result follows everything that was sent before any answer to it.

#[cfg(feature = "mpi-library")]
pub(crate) mod mpi;
pub(crate) mod ranks;
mod seeded;
mod threads;

pub(crate) use threads::Helpers;

use super::batch::Control;
use super::mailbox::{Mailboxes, Routing};
use super::plan::Plan;
use super::worker::{NewProtocol, PartitionWorker};
use crate::kernel::{Activity, Halt, Pass, Totals};
use crossbeam_utils::CachePadded;
use ranks::Interconnect;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};
use threads::Pool;

/// The other processes of the run, if there are any.
pub(crate) type Peers<'a> = Option<&'a mut dyn Interconnect>;

/// How many workers the run has, on all ranks together, and which are this process's.
pub(crate) fn workers(pass: &Pass, ranks: &Peers) -> (usize, Range<usize>) {
    let (rank, size) = ranks.as_ref().map_or((0, 1), |ranks| (ranks.rank(), ranks.size()));
    (size * pass.threads, rank * pass.threads..(rank + 1) * pass.threads)
}

/// Runs the plan under a protocol. On ranks, only the first gets the totals.
pub(crate) fn run<'a, C: Control>(
    pass: &'a Arc<Pass>,
    plan: &'a Plan,
    ranks: Peers,
    helpers: Helpers,
    new_protocol: &'a NewProtocol<'a, C>,
) -> Result<Totals, Halt> {
    let schedule = pass.schedule();
    let mailboxes = match (&ranks, schedule) {
        (Some(_), _) => Mailboxes::new(workers(pass, &ranks).1, Routing::Remote),
        (None, Some(_)) => Mailboxes::new(0..plan.workers, Routing::Held),
        (None, None) => Mailboxes::new(0..plan.workers, Routing::Direct),
    };
    let worker = |index| {
        Mutex::new(PartitionWorker::new(index, pass, plan, &mailboxes, new_protocol)).into()
    };
    let workers: Vec<CachePadded<Mutex<_>>> = mailboxes.workers.clone().map(worker).collect();
    let turn = |worker: usize, budget| {
        workers[worker].try_lock().map_or(Ok(Activity::Idle), |mut worker| worker.turn(budget))
    };
    let pool = Pool { pass, workers: workers.len(), turn: &turn, helpers };
    match (ranks, schedule) {
        (Some(ranks), _) => ranks::run(&pool, ranks, &mailboxes, plan.model),
        (None, Some(seed)) => seeded::run(&pool, seed, &mailboxes),
        (None, None) => threads::run(&pool),
    }?;
    let mut totals = Totals::default();
    for worker in workers {
        let worker = worker.into_inner().into_inner().unwrap_or_else(PoisonError::into_inner);
        totals.merge(worker.into_totals());
    }
    Ok(totals)
}
