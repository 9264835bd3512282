//! Jones's closing proposal (section 6): clusters of workers each share one concurrent event set, and
//! null messages join the clusters.
//!
//! The time of a cluster's slowest channel is a dummy event in its set. The dummy is never released
//! where it stands, so `get_next` cannot pass it: when the channel's time advances, a later dummy
//! takes its place in one `insert_release`. The cluster's leader does the talking, and between its
//! calls opens a gate to let the cluster's other workers in.

mod cluster;
mod gate;

use super::chandy_misra::ChannelGraph;
use super::concurrent::{Cycle, CycleStyle, SharedRun};
use super::null_message;
use crate::Error;
use crate::kernel::sets::{NewSharedSet, Sets};
use crate::kernel::{AnyWorkerState, Halt, Pass, Totals, WorkerState};
use crate::runtime::Peers;
use crate::runtime::transport::Helpers;
use crate::settings::{OptionReader, Spec};
use crate::timeline::Phase;
use cluster::{Cluster, Leader};
use crossbeam_utils::CachePadded;
use gate::Gate;
use getnext_models::ProcessModel;
use getnext_queues::sync::{Backoff, SpinLock};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

pub(super) const SPEC: Spec = Spec {
    options: |reader| _ = Options::read(reader),
    counters: &[
        "null_messages",
        "annihilated",
        "rescues",
        "turns",
        "turns_helped",
        "messages",
        "blocked_seconds",
    ],
    has_phases: true,
    holds_back_halts: false,
    ..Spec::new("hybrid", "clusters that each share an event set, joined by null messages")
};

struct Options {
    clusters: Option<u32>,
}

impl Options {
    fn read(reader: &mut OptionReader) -> Self {
        let about = "clusters; auto is the square root of the threads";
        let clusters = reader.number_or_auto("clusters", about);
        reader.partition();
        reader.schedule();
        Self { clusters }
    }
}

pub(super) fn run<M: ProcessModel, Q: Sets>(
    model: &Arc<M>,
    pass: &Arc<Pass>,
    _: Peers,
) -> Result<Totals, Halt> {
    run_on(model, pass, Q::shared_set)
}

fn clusters(pass: &Pass) -> Result<usize, Error> {
    let asked = pass.engine.options(Options::read).clusters.map(|clusters| clusters as usize);
    match asked.unwrap_or((pass.threads as f64).sqrt().ceil() as usize) {
        clusters if clusters <= pass.threads => Ok(clusters),
        clusters => Err(Error::input(format!(
            "{clusters} clusters need at least as many threads, not {}",
            pass.threads
        ))),
    }
}

fn run_on<M: ProcessModel>(
    model: &Arc<M>,
    pass: &Arc<Pass>,
    new_set: NewSharedSet<Cluster<M>>,
) -> Result<Totals, Halt> {
    let clusters = clusters(pass)?;
    let (plan, graph) = ChannelGraph::plan(model, pass, clusters, true)?;
    let runs: Vec<OnceLock<SharedRun<Cluster<M>>>> =
        (0..plan.partitions()).map(|_| OnceLock::new()).collect();
    let gates: Vec<CachePadded<Gate>> = (0..clusters).map(|_| CachePadded::default()).collect();
    // It publishes nothing, so it needs no ordering.
    let (dismissed, helped) = (AtomicBool::new(false), SpinLock::new(Totals::default()));
    let help = |helper: usize| {
        let mut worker = WorkerState::new(model, pass);
        let is_over = || dismissed.load(Ordering::Relaxed) || pass.halts.is_aborted();
        worker.guard(|worker| help(&gates[helper % clusters], &runs, &is_over, worker))?;
        helped.lock().get().merge(worker.take_totals());
        Ok(())
    };
    // A leader whose own cluster is blocked helps another, so even a cluster of one has company.
    let idlers = Vec::from_iter((0..clusters).map(|_| CachePadded::new(SpinLock::new((0, None)))));
    let assist = |leader: usize| {
        let mut idler = idlers[leader].lock();
        let (next, worker) = idler.get();
        *next = (*next + 1) % clusters;
        if !gates[*next].is_worth_entering() {
            return Ok(false);
        }
        let worker = worker.get_or_insert_with(|| WorkerState::new(model, pass));
        worker.guard(|worker| {
            let mut cycle = None;
            let has_helped =
                take_turn(&gates[*next], &runs, &mut cycle, &|| pass.halts.is_aborted(), worker)?;
            cycle.iter_mut().for_each(|cycle| cycle.acquire(worker));
            worker.totals.count("turns_helped", usize::from(has_helped));
            Ok(has_helped)
        })
    };
    let helpers = Helpers {
        assist: &assist,
        count: pass.threads - clusters,
        work: &help,
        dismiss: &|| dismissed.store(true, Ordering::Relaxed),
    };
    let mut totals = null_message::run_plan(
        pass,
        null_message::Options::EAGER,
        &plan,
        &graph,
        None,
        helpers,
        &|id, plan, worker| {
            let (run, leader) =
                (cluster::start(id, plan, new_set, worker.of())?, plan.worker_of(id));
            let (run, threads) =
                (runs[id as usize].get_or_init(|| run), (pass.threads - leader).div_ceil(clusters));
            Ok(Box::new(Leader::new(id, run, &gates[leader], threads as u32, pass)?))
        },
    )?;
    for mut worker in idlers.iter().filter_map(|idler| idler.lock().get().1.take()) {
        // The leader's own timeline shows this as waiting.
        worker.probe = None;
        totals.merge(worker.take_totals());
    }
    totals.merge(std::mem::take(helped.lock().get()));
    Ok(totals)
}

fn help<M: ProcessModel>(
    gate: &Gate,
    runs: &[OnceLock<SharedRun<Cluster<M>>>],
    is_over: &dyn Fn() -> bool,
    worker: &mut WorkerState<M>,
) -> Result<(), Halt> {
    let (mut backoff, mut cycle) = (Backoff::default(), None);
    while !is_over() {
        if take_turn(gate, runs, &mut cycle, is_over, worker)? {
            worker.totals.count("turns_helped", 1);
            backoff = Backoff::default();
        } else {
            backoff.wait();
        }
    }
    Ok(())
}

/// One turn in the cluster behind a gate, if that is open. Returns whether it handled any event.
fn take_turn<'a, M: ProcessModel>(
    gate: &Gate,
    runs: &'a [OnceLock<SharedRun<Cluster<M>>>],
    cycle: &mut Option<Cycle<'a, Cluster<M>>>,
    is_over: &dyn Fn() -> bool,
    worker: &mut WorkerState<M>,
) -> Result<bool, Halt> {
    let Some((partition, burst)) = gate.enter() else { return Ok(false) };
    worker.spent(Phase::Wait);
    let run = runs[partition as usize].get().expect("a cluster starts before its gate opens");
    if let Some(mut previous) = cycle.take_if(|cycle| !std::ptr::eq(cycle.run, run)) {
        previous.acquire(worker);
    }
    let cycle = cycle.get_or_insert_with(|| Cycle::new(run, CycleStyle::USUAL));
    let (handled, _) = cycle.turn(burst, worker, &|| !gate.is_open() || is_over())?;
    gate.leave();
    cycle.count_turns(worker);
    Ok(handled > 0)
}
