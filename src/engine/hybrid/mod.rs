//! Jones's closing proposal (section 6): clusters of workers each share one concurrent event set,
//! and null messages join the clusters.
//!
//! The time of a cluster's slowest channel is a dummy event in its set. The dummy is never released
//! where it stands, so `get_next` cannot pass it: when the channel's time advances, a later dummy
//! takes its place in one `insert_release`. The cluster's leader does the talking, and between its
//! calls opens a gate to let the cluster's other workers in.
//!
//! So a cluster is as safe as `concurrent` within, and as `null-message` without. Messages are
//! added and promises made only while the gate is shut, when no helper is in the middle of an
//! event.

mod cluster;
mod gate;
mod helper;

use super::chandy_misra::ChannelGraph;
use super::null_message;
use crate::Error;
use crate::kernel::sets::Sets;
use crate::kernel::{AnyWorkerState, Halt, Pass, Totals, guard_events};
use crate::runtime::Peers;
use crate::runtime::model::AnyModel;
use crate::runtime::partition::Partition;
use crate::runtime::plan::Plan;
use crate::runtime::transport::Helpers;
use crate::settings::{OptionReader, Spec};
use cluster::Seat;
use crossbeam_utils::CachePadded;
use gate::Gate;
use getnext_models::ProcessModel;
use getnext_queues::sync::SpinLock;
use helper::Helper;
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
    run_any(model, pass, |seat, plan, worker| {
        cluster::start::<M>(seat, plan, Q::shared_set, worker)
    })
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

type StartCluster =
    for<'a> fn(Seat<'a>, &Plan, &mut dyn AnyWorkerState) -> Result<Box<dyn Partition + 'a>, Halt>;

/// What a leader's thread needs to help other clusters while its own is blocked.
#[derive(Default)]
struct Idler {
    /// The gate that it tried last.
    gate: usize,
    worker: Option<Box<dyn AnyWorkerState>>,
}

fn run_any(model: &dyn AnyModel, pass: &Arc<Pass>, start: StartCluster) -> Result<Totals, Halt> {
    let leaders = clusters(pass)?;
    let (plan, graph) = ChannelGraph::plan(model, pass, leaders, true)?;
    let runs: Vec<_> = (0..plan.partitions()).map(|_| OnceLock::new()).collect();
    let gates: Vec<CachePadded<Gate>> = (0..leaders).map(|_| CachePadded::default()).collect();

    // It publishes nothing, so it needs no ordering.
    let is_dismissed = AtomicBool::new(false);
    let of_helpers = SpinLock::new(Totals::default());
    let help = |helper: usize| {
        let mut worker = model.new_worker(pass);
        let is_over = || is_dismissed.load(Ordering::Relaxed) || pass.halts.is_aborted();
        let gate = &gates[helper % leaders];
        guard_events(&mut *worker, |worker| Helper::new(&runs).serve(gate, &is_over, worker))?;
        of_helpers.lock().get().merge(worker.take_totals());
        Ok(())
    };

    // A leader whose own cluster is blocked helps another, so even a cluster of one has company.
    let idlers: Vec<CachePadded<SpinLock<Idler>>> =
        (0..leaders).map(|_| CachePadded::default()).collect();
    let assist = |leader: usize| {
        let mut idler = idlers[leader].lock();
        let Idler { gate, worker } = idler.get();
        *gate = (*gate + 1) % leaders;
        let gate = &gates[*gate];
        if !gate.is_worth_entering() {
            return Ok(false);
        }
        let worker = worker.get_or_insert_with(|| model.new_worker(pass));
        guard_events(&mut **worker, |worker| {
            let mut helper = Helper::new(&runs);
            let has_helped = helper.take_turn(gate, &|| pass.halts.is_aborted(), worker)?;
            helper.settle(worker);
            Ok(has_helped)
        })
    };

    let helpers = Helpers {
        count: pass.threads - leaders,
        work: &help,
        dismiss: &|| is_dismissed.store(true, Ordering::Relaxed),
        assist: &assist,
    };
    let start = |id, plan: &Plan, worker: &mut dyn AnyWorkerState| {
        let leader = plan.worker_of(id);
        let threads = (pass.threads - leader).div_ceil(leaders) as u32;
        start(
            Seat { id, pass, run: &runs[id as usize], gate: &gates[leader], threads },
            plan,
            worker,
        )
    };
    let nulls = null_message::Options::EAGER;
    let mut totals = null_message::run_plan(pass, nulls, &plan, &graph, None, helpers, &start)?;
    for mut worker in idlers.iter().filter_map(|idler| idler.lock().get().worker.take()) {
        // The leader's own timeline shows this as waiting.
        worker.books().probe = None;
        totals.merge(worker.take_totals());
    }
    totals.merge(of_helpers.into_inner());
    Ok(totals)
}
