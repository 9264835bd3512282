//! Jones's closing proposal (section 6): clusters of workers each share one concurrent event set, and
//! null messages join the clusters.
//!
//! The time of a cluster's slowest channel is a dummy event in its set. The dummy is never released where
//! it stands, so `get_next` cannot pass it: when the channel's time advances, a later dummy takes its
//! place in one `insert_release`. The cluster's worker does the talking, and between its calls opens a
//! gate to let the cluster's other workers in.

mod cluster;
mod gate;

use super::chandy_misra::clocks::Clocks;
use super::null_message;
use crate::Error;
use crate::engine::concurrent::{Cycle, Entry, SharedRun};
use crate::kernel::{Job, Phase, Totals, WorkerState};
use crate::runtime::plan::Plan;
use crate::runtime::transport::threads::{self, Helpers};
use cluster::{Cluster, Leader};
use crossbeam_utils::CachePadded;
use gate::Gate;
use getnext_models::ProcessModel;
use getnext_queues::ConcurrentSet;
use getnext_queues::sync::{Backoff, SpinLock};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

pub(crate) fn run<M: ProcessModel, S: ConcurrentSet<Payload = Entry<Cluster<M>>>>(
    model: &M,
    job: &Job,
) -> Result<Totals, Error> {
    let clusters = job
        .engine
        .number("clusters")
        .map_or((job.threads as f64).sqrt().ceil() as usize, |it| it as usize);
    if clusters > job.threads {
        return Err(Error::input(format!(
            "{clusters} clusters need at least as many threads, not {}",
            job.threads
        )));
    }
    let plan = Plan::new(model, job, clusters)?;
    let runs: Vec<OnceLock<SharedRun<Cluster<M>, S>>> =
        (0..plan.partitions()).map(|_| OnceLock::new()).collect();
    let gates: Vec<CachePadded<Gate>> = (0..clusters).map(|_| CachePadded::default()).collect();
    // It publishes nothing, so it needs no ordering.
    let (dismissed, helped) = (AtomicBool::new(false), SpinLock::new(Totals::default()));
    let help = |helper: usize| {
        let mut worker = WorkerState::new(model, job);
        worker.context.observed_in = job.is_recording().then(Vec::new);
        let is_over = || dismissed.load(Ordering::Relaxed) || job.has_failed();
        worker.guard(|worker| help(&gates[helper % clusters], &runs, &is_over, worker))?;
        helped.lock().get().merge(worker.take_totals());
        Ok(())
    };
    let helpers = Helpers {
        count: job.threads - clusters,
        work: &help,
        dismiss: &|| dismissed.store(true, Ordering::Relaxed),
    };
    let mut totals =
        threads::run(model, job, &plan, None, Some(helpers), &|partition, runtime| {
            let (run, worker) = (cluster::open(partition, runtime)?, plan.worker_of(partition));
            let workers = (job.threads - worker).div_ceil(clusters) as u32;
            let leader = Leader::new(
                partition,
                runs[partition as usize].get_or_init(|| run),
                &gates[worker],
                workers,
                job,
            );
            Ok(null_message::partition(Clocks::new(partition, Box::new(leader), &plan, job), job))
        })?;
    totals.merge(std::mem::take(helped.lock().get()));
    Ok(totals)
}

fn help<M: ProcessModel, S: ConcurrentSet<Payload = Entry<Cluster<M>>>>(
    gate: &Gate,
    runs: &[OnceLock<SharedRun<Cluster<M>, S>>],
    is_over: &dyn Fn() -> bool,
    worker: &mut WorkerState<M>,
) -> Result<(), Error> {
    let (job, mut backoff, mut cycle) = (worker.job, Backoff::default(), None::<Cycle<_, _>>);
    while !is_over() {
        let Some((partition, batch)) = gate.enter() else {
            backoff.wait();
            continue;
        };
        worker.spent(Phase::Wait);
        let run = runs[partition as usize].get().expect("a cluster starts before its gate opens");
        if let Some(mut previous) = cycle.take_if(|cycle| !std::ptr::eq(cycle.run, run)) {
            previous.acquire(worker);
        }
        let (handled, _) =
            cycle
                .get_or_insert_with(|| Cycle::new(run, job))
                .cycle(batch, worker, &|| !gate.is_open() || is_over())?;
        gate.leave();
        if handled > 0 {
            backoff = Backoff::default();
        } else {
            backoff.wait();
        }
    }
    Ok(())
}
