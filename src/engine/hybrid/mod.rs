//! Jones's closing proposal (section 6): clusters of workers each share one concurrent event set, and
//! null messages join the clusters.
//!
//! The time of a cluster's slowest link is a dummy event in its set. The dummy is never released where
//! it stands, so `get_next` cannot pass it: when the link's time advances, a later dummy takes its
//! place in one `insert_release`. The cluster's host does the talking, and between its calls opens a
//! gate to let the cluster's other workers in.

mod cluster;
mod gate;

use super::chandy_misra::clocks::Linked;
use super::null_message;
use crate::Error;
use crate::engine::concurrent::{Entry, Floor, Hand};
use crate::kernel::{Bench, Job, Phase, Totals};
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
    let floors: Vec<OnceLock<Floor<Cluster<M>, S>>> =
        (0..plan.parties()).map(|_| OnceLock::new()).collect();
    let gates: Vec<CachePadded<Gate>> = (0..clusters).map(|_| CachePadded::default()).collect();
    // It publishes nothing, so it needs no ordering.
    let (dismissed, helped) = (AtomicBool::new(false), SpinLock::new(Totals::default()));
    let help = |helper: usize| {
        let mut bench = Bench::new(model, job);
        bench.desk.observed_in = job.is_recording().then(Vec::new);
        let is_over = || dismissed.load(Ordering::Relaxed) || job.has_failed();
        bench.guard(|bench| help(&gates[helper % clusters], &floors, &is_over, bench))?;
        helped.lock().get().merge(bench.take_totals());
        Ok(())
    };
    let helpers = Helpers {
        count: job.threads - clusters,
        work: &help,
        dismiss: &|| dismissed.store(true, Ordering::Relaxed),
    };
    let mut totals = threads::run(model, job, &plan, None, Some(helpers), &|party, post| {
        let (floor, host) = (cluster::open(party, post)?, plan.host_of(party));
        let workers = (job.threads - host).div_ceil(clusters) as u32;
        let leader = Leader::new(
            party,
            floors[party as usize].get_or_init(|| floor),
            &gates[host],
            workers,
            job,
        );
        Ok(null_message::party(Linked::new(party, Box::new(leader), &plan, job), job))
    })?;
    totals.merge(std::mem::take(helped.lock().get()));
    Ok(totals)
}

fn help<M: ProcessModel, S: ConcurrentSet<Payload = Entry<Cluster<M>>>>(
    gate: &Gate,
    floors: &[OnceLock<Floor<Cluster<M>, S>>],
    is_over: &dyn Fn() -> bool,
    bench: &mut Bench<M>,
) -> Result<(), Error> {
    let (job, mut backoff, mut hand) = (bench.job, Backoff::default(), None::<Hand<_, _>>);
    while !is_over() {
        let Some((party, batch)) = gate.enter() else {
            backoff.wait();
            continue;
        };
        bench.spent(Phase::Wait);
        let floor = floors[party as usize].get().expect("a cluster starts before its gate opens");
        if let Some(mut previous) = hand.take_if(|hand| !std::ptr::eq(hand.floor, floor)) {
            previous.acquire(bench);
        }
        let (handled, _) =
            hand.get_or_insert_with(|| Hand::new(floor, job))
                .cycle(batch, bench, &|| !gate.is_open() || is_over())?;
        gate.leave();
        if handled > 0 {
            backoff = Backoff::default();
        } else {
            backoff.wait();
        }
    }
    Ok(())
}
