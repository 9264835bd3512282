//! The message-passing engines, and the one runtime they share.
//!
//! A *party* is a group of processes with its own event set, and takes part in a protocol as one. It
//! never blocks: a *host*, one for each thread, steps its parties in turn and passes their packets
//! through the *exchange*. Hosts also hold *surveys*, global reductions that nobody waits for. Surveys
//! end the run, and give the window its rounds and Time Warp its GVT.
//!
//! A *carrier* behind the exchange takes packets to other MPI ranks, or delays them for testing.

mod border;
mod exchange;
mod host;
pub(crate) mod hybrid;
mod lead;
mod linked;
mod links;
mod null_message;
mod packet;
mod part;
mod partition;
mod party;
mod plan;
mod protocol;
mod ranks;
mod recovery;
mod runtime;
mod seeded;
mod warp;
mod window;

pub(crate) use part::Part;
#[cfg(feature = "mpi")]
pub(crate) use ranks::Ballot;
pub(crate) use ranks::Ranks;
pub(crate) use warp::Optimist;

use super::Scheme;
use super::kernels::NewAgenda;
use super::run::{Job, Totals};
use crate::Error;
use getnext_models::ProcessModel;
use linked::Linked;
use part::Solitary;
use plan::Plan;

fn hosts(job: &Job, ranks: &Option<&mut dyn Ranks>) -> usize {
    job.threads * ranks.as_ref().map_or(1, |ranks| ranks.size())
}

pub(super) fn run_conservative<M: ProcessModel>(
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

pub(super) fn run_optimistic<M: ProcessModel>(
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
