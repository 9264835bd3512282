//! Puts workers on threads, or on the seeded scheduler, and gathers their totals.

use super::ranks::{Ranks, Wire};
use super::seeded;
use crate::kernel::{Job, Totals, on_workers};
use crate::runtime::mailbox::{Mailboxes, Routing};
use crate::runtime::plan::Plan;
use crate::runtime::worker::{NewProtocol, Turn, Worker};
use crate::{Error, machine};
use crossbeam_utils::CachePadded;
use getnext_models::ProcessModel;
use getnext_queues::sync::Backoff;
use std::sync::{Mutex, PoisonError};

type Workers<'x, 'a, M> = [CachePadded<Mutex<Worker<'x, 'a, M>>>];

/// Threads beside the workers' own, which work until they are dismissed.
pub(crate) struct Helpers<'a> {
    pub count: usize,
    pub work: &'a (dyn Fn(usize) -> Result<(), Error> + Sync),
    pub dismiss: &'a (dyn Fn() + Sync),
}

const NO_HELPERS: Helpers = Helpers { count: 0, work: &|_| Ok(()), dismiss: &|| () };

/// Runs the plan. On MPI ranks, only the first gets the totals.
pub(crate) fn run<'a, M: ProcessModel>(
    model: &'a M,
    job: &'a Job,
    plan: &'a Plan,
    ranks: Option<&mut dyn Ranks>,
    helpers: Option<Helpers>,
    new_protocol: &'a NewProtocol<'a, M>,
) -> Result<Totals, Error> {
    let helpers = helpers.unwrap_or(NO_HELPERS);
    let schedule = job.engine.number("schedule");
    let mailboxes = match (&ranks, schedule) {
        (Some(ranks), _) => Mailboxes::new(
            ranks.rank() * job.threads..(ranks.rank() + 1) * job.threads,
            Routing::Remote,
        ),
        (None, Some(_)) => Mailboxes::new(0..plan.workers, Routing::Held),
        (None, None) => Mailboxes::new(0..plan.workers, Routing::Direct),
    };
    let worker =
        |index| Mutex::new(Worker::new(index, model, job, plan, &mailboxes, new_protocol)).into();
    let workers: Vec<CachePadded<_>> = mailboxes.workers.clone().map(worker).collect();
    let crowded = workers.len() + helpers.count > machine::cores();
    let serve = |own: usize, carry: &mut dyn FnMut() -> Result<bool, Error>| {
        let served = serve(&workers, own, crowded, job, carry);
        (helpers.dismiss)();
        served
    };
    match (ranks, schedule) {
        // MPI is called from this thread only, and the launcher does any pinning.
        (Some(ranks), _) => {
            let mut wire = Wire::new(ranks, &mailboxes)?;
            let others = |thread| serve(thread + 1, &mut || Ok(false));
            on_workers(job, workers.len() - 1, false, &others, &mut || {
                serve(0, &mut || wire.carry())
            })
        }
        (None, Some(seed)) => on_workers(job, helpers.count, false, helpers.work, &mut || {
            let turn = |worker: usize, budget| {
                workers[worker].lock().unwrap_or_else(PoisonError::into_inner).turn(Some(budget))
            };
            let scheduled = seeded::run(seed, &mailboxes, job, turn);
            (helpers.dismiss)();
            scheduled
        }),
        (None, None) => {
            let work = |thread: usize| match thread.checked_sub(workers.len()) {
                None => serve(thread, &mut || Ok(false)),
                Some(helper) => (helpers.work)(helper),
            };
            on_workers(job, workers.len() + helpers.count, true, &work, &mut || Ok(()))
        }
    }?;
    let mut totals = Totals::default();
    for worker in workers {
        totals.merge(
            worker.into_inner().into_inner().unwrap_or_else(PoisonError::into_inner).into_totals(),
        );
    }
    Ok(totals)
}

/// Takes turns at a worker until it is done. With more threads than cores, a thread whose own worker is
/// idle serves the others too, since their threads may not be running.
fn serve<M: ProcessModel>(
    workers: &Workers<M>,
    own: usize,
    crowded: bool,
    job: &Job,
    carry: &mut dyn FnMut() -> Result<bool, Error>,
) -> Result<(), Error> {
    let turn = |worker: usize| {
        workers[worker].try_lock().map_or(Ok(Turn::Idle), |mut worker| worker.turn(None))
    };
    let mut backoff = Backoff::default();
    while !job.has_failed() {
        let mut busy = match turn(own)? {
            Turn::Done => break,
            turn => turn == Turn::Busy,
        };
        if crowded && !busy {
            for other in (own + 1..workers.len()).chain(0..own) {
                busy |= turn(other)? == Turn::Busy;
            }
        }
        if carry()? || busy {
            backoff = Backoff::default();
        } else {
            backoff.wait();
        }
    }
    Ok(())
}
