//! The message-passing engines, and the one runtime they share.
//!
//! A *partition* is a group of processes with its own event set, and takes part in a protocol as one. It
//! never blocks: a *worker*, one for each thread, steps its partitions in turn and passes their batches
//! through the *exchange*. Workers also hold *reductions*, global reductions that nobody waits for. Reductions
//! end the run, and give the window its rounds and Time Warp its GVT.
//!
//! A *carrier* behind the exchange takes batches to other MPI ranks, or delays them for testing.

use super::{deadlock_recovery as recovery, null_message, time_warp as warp, window};
pub(crate) use crate::runtime::partition::PartitionState;
#[cfg(feature = "mpi")]
pub(crate) use crate::runtime::transport::ranks::Contribution;
pub(crate) use crate::runtime::transport::ranks::Ranks;
use crate::runtime::transport::threads as runtime;
pub(crate) use warp::OptimisticState;

use super::Scheme;
use super::chandy_misra::clocks::Clocks;
use super::kernels::NewLoop;
use crate::Error;
use crate::kernel::{Job, Totals};
use crate::runtime::partition::SerialPartition;
use crate::runtime::plan::Plan;
use getnext_models::ProcessModel;

fn workers(job: &Job, ranks: &Option<&mut dyn Ranks>) -> usize {
    job.threads * ranks.as_ref().map_or(1, |ranks| ranks.size())
}

pub(crate) fn run_conservative<M: ProcessModel>(
    model: &M,
    job: &Job,
    ranks: Option<&mut dyn Ranks>,
    event_loop: NewLoop<PartitionState<M>>,
) -> Result<Totals, Error> {
    let plan = Plan::new(model, job, workers(job, &ranks))?;
    runtime::run(model, job, &plan, ranks, None, &|partition, runtime| {
        let local =
            Box::new(SerialPartition::start(partition, &plan, event_loop(), &mut runtime.worker)?);
        Ok(match job.engine.scheme() {
            Scheme::Window => Box::new(window::Window::new(partition, local, &plan)),
            Scheme::DeadlockRecovery => {
                recovery::partition(Clocks::new(partition, local, &plan, job), job)
            }
            _ => null_message::partition(Clocks::new(partition, local, &plan, job), job),
        })
    })
}

pub(crate) fn run_optimistic<M: ProcessModel>(
    model: &M,
    job: &Job,
    ranks: Option<&mut dyn Ranks>,
    event_loop: NewLoop<OptimisticState<M>>,
) -> Result<Totals, Error> {
    let plan = Plan::new(model, job, workers(job, &ranks))?;
    runtime::run(model, job, &plan, ranks, None, &|partition, runtime| {
        Ok(Box::new(warp::TimeWarp::start(partition, &plan, event_loop(), runtime)?))
    })
}
