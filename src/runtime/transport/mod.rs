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
use super::mailbox::{Carriage, Mailboxes};
use super::plan::{Crew, Plan};
use super::worker::{NewProtocol, PartitionWorker};
use crate::kernel::{Activity, Halt, Pass, Totals};
use crossbeam_utils::CachePadded;
use ranks::Interconnect;

use std::sync::{Arc, Mutex, PoisonError};
use threads::WorkerPool;

/// The other processes of the run, if there are any.
pub(crate) type Peers<'a> = Option<&'a mut dyn Interconnect>;

pub(crate) fn crew(pass: &Pass, ranks: &Peers) -> Crew {
    let rank = ranks.as_ref().map_or(0, |ranks| ranks.rank());
    let size = ranks.as_ref().map_or(1, |ranks| ranks.size());
    Crew { all: size * pass.threads, own: rank * pass.threads..(rank + 1) * pass.threads }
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
        (Some(_), _) => Mailboxes::new(crew(pass, &ranks).own, Carriage::Remote),
        (None, Some(_)) => Mailboxes::new(0..plan.workers, Carriage::Held),
        (None, None) => Mailboxes::new(0..plan.workers, Carriage::Direct),
    };
    let worker = |index| {
        Mutex::new(PartitionWorker::new(index, pass, plan, &mailboxes, new_protocol)).into()
    };
    let workers: Vec<CachePadded<Mutex<_>>> = mailboxes.workers.clone().map(worker).collect();
    let turn = |worker: usize, budget| {
        match workers[worker].try_lock() {
            Ok(mut worker) => worker.turn(budget),
            // Another thread is giving it a turn.
            Err(_) => Ok(Activity::Idle),
        }
    };
    let pool = WorkerPool { pass, workers: workers.len(), turn: &turn, helpers };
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
