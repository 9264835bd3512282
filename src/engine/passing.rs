//! The message-passing engines, and the one runtime they share.
//!
//! A *party* is a group of processes with its own event set, and takes part in a protocol as one. It
//! never blocks: a *host*, one for each thread, steps its parties in turn and passes their packets
//! through the *exchange*. Hosts also hold *surveys*, global reductions that nobody waits for. Surveys
//! end the run, and give the window its rounds and Time Warp its GVT.
//!
//! A *carrier* behind the exchange takes packets to other MPI ranks, or delays them for testing.

use super::{deadlock_recovery as recovery, null_message, time_warp as warp, window};
pub(crate) use crate::runtime::partition::Part;
#[cfg(feature = "mpi")]
pub(crate) use crate::runtime::transport::ranks::Ballot;
pub(crate) use crate::runtime::transport::ranks::Ranks;
use crate::runtime::transport::threads as runtime;
pub(crate) use warp::Optimist;

use super::Scheme;
use super::chandy_misra::clocks::Linked;
use super::kernels::NewAgenda;
use crate::Error;
use crate::kernel::{Job, Totals};
use crate::runtime::partition::Solitary;
use crate::runtime::plan::Plan;
use getnext_models::ProcessModel;

fn hosts(job: &Job, ranks: &Option<&mut dyn Ranks>) -> usize {
    job.threads * ranks.as_ref().map_or(1, |ranks| ranks.size())
}

pub(crate) fn run_conservative<M: ProcessModel>(
    model: &M,
    job: &Job,
    ranks: Option<&mut dyn Ranks>,
    agenda: NewAgenda<Part<M>>,
) -> Result<Totals, Error> {
    let plan = Plan::new(model, job, hosts(job, &ranks))?;
    runtime::run(model, job, &plan, ranks, None, &|party, post| {
        let core = Box::new(Solitary::start(party, &plan, agenda(), &mut post.bench)?);
        Ok(match job.engine.scheme() {
            Scheme::Window => Box::new(window::Window::new(party, core, &plan)),
            Scheme::DeadlockRecovery => recovery::party(Linked::new(party, core, &plan, job), job),
            _ => null_message::party(Linked::new(party, core, &plan, job), job),
        })
    })
}

pub(crate) fn run_optimistic<M: ProcessModel>(
    model: &M,
    job: &Job,
    ranks: Option<&mut dyn Ranks>,
    agenda: NewAgenda<Optimist<M>>,
) -> Result<Totals, Error> {
    let plan = Plan::new(model, job, hosts(job, &ranks))?;
    runtime::run(model, job, &plan, ranks, None, &|party, post| {
        Ok(Box::new(warp::Warp::start(party, &plan, agenda(), post)?))
    })
}
