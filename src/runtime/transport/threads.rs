//! Puts hosts on threads, or on the seeded scheduler, and gathers their totals.

use super::ranks::{Ranks, Wire};
use super::seeded;
use crate::kernel::{Job, Totals, on_workers};
use crate::runtime::mailbox::{Exchange, Routing};
use crate::runtime::plan::Plan;
use crate::runtime::worker::{Host, NewParty, Turn};
use crate::{Error, machine};
use crossbeam_utils::CachePadded;
use getnext_models::ProcessModel;
use getnext_queues::sync::Backoff;
use std::sync::{Mutex, PoisonError};

type Hosts<'x, 'a, M> = [CachePadded<Mutex<Host<'x, 'a, M>>>];

/// Threads beside the hosts' own, which work until they are dismissed.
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
    new_party: &'a NewParty<'a, M>,
) -> Result<Totals, Error> {
    let helpers = helpers.unwrap_or(NO_HELPERS);
    let schedule = job.engine.number("schedule");
    let exchange = match (&ranks, schedule) {
        (Some(ranks), _) => Exchange::new(
            ranks.rank() * job.threads..(ranks.rank() + 1) * job.threads,
            Routing::Remote,
        ),
        (None, Some(_)) => Exchange::new(0..plan.hosts, Routing::Held),
        (None, None) => Exchange::new(0..plan.hosts, Routing::Direct),
    };
    let host = |index| Mutex::new(Host::new(index, model, job, plan, &exchange, new_party)).into();
    let hosts: Vec<CachePadded<_>> = exchange.hosts.clone().map(host).collect();
    let crowded = hosts.len() + helpers.count > machine::cores();
    let serve = |own: usize, carry: &mut dyn FnMut() -> Result<bool, Error>| {
        let served = serve(&hosts, own, crowded, job, carry);
        (helpers.dismiss)();
        served
    };
    match (ranks, schedule) {
        // MPI is called from this thread only, and the launcher does any pinning.
        (Some(ranks), _) => {
            let mut wire = Wire::new(ranks, &exchange)?;
            let others = |worker| serve(worker + 1, &mut || Ok(false));
            on_workers(job, hosts.len() - 1, false, &others, &mut || serve(0, &mut || wire.carry()))
        }
        (None, Some(seed)) => on_workers(job, helpers.count, false, helpers.work, &mut || {
            let turn = |host: usize, budget| {
                hosts[host].lock().unwrap_or_else(PoisonError::into_inner).turn(Some(budget))
            };
            let scheduled = seeded::run(seed, &exchange, job, turn);
            (helpers.dismiss)();
            scheduled
        }),
        (None, None) => {
            let work = |worker: usize| match worker.checked_sub(hosts.len()) {
                None => serve(worker, &mut || Ok(false)),
                Some(helper) => (helpers.work)(helper),
            };
            on_workers(job, hosts.len() + helpers.count, true, &work, &mut || Ok(()))
        }
    }?;
    let mut totals = Totals::default();
    for host in hosts {
        totals.merge(
            host.into_inner().into_inner().unwrap_or_else(PoisonError::into_inner).into_totals(),
        );
    }
    Ok(totals)
}

/// Takes turns at a host until it is done. With more threads than cores, a thread whose own host is
/// idle serves the others too, since their threads may not be running.
fn serve<M: ProcessModel>(
    hosts: &Hosts<M>,
    own: usize,
    crowded: bool,
    job: &Job,
    carry: &mut dyn FnMut() -> Result<bool, Error>,
) -> Result<(), Error> {
    let turn =
        |host: usize| hosts[host].try_lock().map_or(Ok(Turn::Idle), |mut host| host.turn(None));
    let mut backoff = Backoff::default();
    while !job.has_failed() {
        let mut busy = match turn(own)? {
            Turn::Done => break,
            turn => turn == Turn::Busy,
        };
        if crowded && !busy {
            for other in (own + 1..hosts.len()).chain(0..own) {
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
