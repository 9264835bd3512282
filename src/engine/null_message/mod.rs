//! Chandy and Misra's null messages, which carry a channel's clock forward when no real message
//! does.
//!
//! It is safe because a partition runs only events up to the least clock of its inputs, and a clock
//! is a promise that no message on the channel will come at or before it (`runtime/lookahead.rs`).
//! It cannot deadlock while every cycle has lookahead, since a promise then grows each time that it
//! goes round. A model with a cycle that has none is refused.
//!
//! The four protocols here differ only in when they send a null. [`by_process`] is the eager one
//! with a clock for each process, not each partition.

mod by_process;
mod control;
mod demand;
mod options;
mod predict;
mod regions;
#[cfg(test)]
mod tests;

pub(super) use options::Options;

use super::chandy_misra::{
    self, ChannelControl, ChannelGraph, ChannelProtocol, OverChannels, PartitionClocks, Status,
};
use crate::kernel::sets::Sets;
use crate::kernel::{Halt, Pass, Totals};
use crate::runtime::model::AnyModel;
use crate::runtime::partition::{SerialPartition, Start};
use crate::runtime::partitioning::Coupling;
use crate::runtime::plan::{Plan, read_channels};
use crate::runtime::transport::{self, Helpers};
use crate::runtime::{self, Peers, Protocol};
use crate::settings::Spec;
use control::{NullControl, Runtime};
use getnext_models::ProcessModel;
use options::{ClockOwner, Nulls};
use regions::Regions;
use std::sync::{Arc, OnceLock};

pub(super) const SPEC: Spec = Spec {
    options: |reader| _ = Options::read(reader),
    counters: &[
        "null_messages",
        "annihilated",
        "rescues",
        "queries",
        "deadlocks",
        "messages",
        "blocked_seconds",
    ],
    runs_on_ranks: true,
    ..Spec::new("null-message", "Chandy and Misra: null messages carry time along channels")
};

pub(super) fn run<M: ProcessModel, Q: Sets>(
    model: &Arc<M>,
    pass: &Arc<Pass>,
    ranks: Peers,
) -> Result<Totals, Halt> {
    let by_process = by_process::starter::<M>(Q::event_loop);
    run_any(model, pass, ranks, &*SerialPartition::<M>::starter(Q::event_loop), &by_process)
}

fn run_any(
    model: &dyn AnyModel,
    pass: &Arc<Pass>,
    ranks: Peers,
    start: &Start,
    by_process: &by_process::StartProcesses,
) -> Result<Totals, Halt> {
    let options = pass.engine.options(Options::read);
    let crew = transport::crew(pass, &ranks);
    // Prediction, and clocks for each process, need all of the channels.
    if options.nulls != Nulls::Predict
        && options.clocks != Some(ClockOwner::Process)
        && let Some(plan) = Plan::of_one_rank(model, pass, &crew)?
        && let Some(graph) = ChannelGraph::of_one_rank(&plan, crew.own.clone())?
    {
        return run_plan(pass, options, &plan, &graph, ranks, Helpers::NONE, start);
    }
    let channels = read_channels(model, pass)?;
    if by_process::is_wanted(options, &channels)? {
        chandy_misra::require_lookahead(model, pass, &channels)?;
        let plan = Plan::partitioned(model, pass, crew.all, &channels, Coupling::Processes)?;
        return by_process::run(pass, &plan, &channels, ranks, by_process);
    }
    let (plan, graph) = ChannelGraph::with_channels(model, pass, crew.all, channels, true)?;
    run_plan(pass, options, &plan, &graph, ranks, Helpers::NONE, start)
}

pub(super) fn run_plan(
    pass: &Arc<Pass>,
    options: Options,
    plan: &Plan,
    graph: &ChannelGraph,
    ranks: Peers,
    helpers: Helpers,
    start: &Start,
) -> Result<Totals, Halt> {
    let regions = OnceLock::new();
    runtime::run(pass, plan, ranks, helpers, &|id, runtime| {
        let clocks = PartitionClocks::new(
            id,
            start(id, plan, &mut *runtime.worker_state)?,
            graph,
            options.buffer,
        );
        Ok(protocol(clocks, &regions, options))
    })
}

fn protocol<'a>(
    clocks: PartitionClocks<'a>,
    regions: &'a OnceLock<Regions>,
    options: Options,
) -> Box<dyn Protocol<ChannelControl<NullControl>> + 'a> {
    match options.nulls {
        Nulls::Eager => Box::new(OverChannels { clocks, protocol: Eager }),
        Nulls::Timeout => {
            let timeout = Timeout { turns: options.timeout, waited: vec![0; clocks.outputs.len()] };
            Box::new(OverChannels { clocks, protocol: timeout })
        }
        Nulls::Demand => {
            let demand = demand::Demand::new(&clocks);
            Box::new(OverChannels { clocks, protocol: demand })
        }
        Nulls::Predict => {
            let regions = regions.get_or_init(|| Regions::of(clocks.graph));
            let predict = predict::Predict::new(&clocks, regions, options.predicts);
            Box::new(OverChannels { clocks, protocol: predict })
        }
    }
}

/// Misra 4.2: after each step, every channel whose clock can advance gets a message, real or null.
struct Eager;

impl ChannelProtocol<NullControl> for Eager {
    fn step(
        &mut self,
        clocks: &mut PartitionClocks,
        budget: u32,
        runtime: &mut Runtime,
    ) -> Result<bool, Halt> {
        // A lone process steps one event at a time, as in the paper; a group steps by bursts.
        let is_lone = runtime.plan.members(clocks.id).len() == 1 && !clocks.outputs.is_empty();
        let status = clocks.advance(if is_lone { 1 } else { budget }, runtime)?;
        for at in 0..clocks.outputs.len() {
            if clocks.outputs[at].messages.is_some() || clocks.has_news(at, runtime.end) {
                clocks.send(at, None, runtime);
            }
        }
        Ok(status == Status::Running)
    }
}

/// Misra 4.4: a null is held back for some of the partition's turns, in case a message or a later
/// null makes it needless.
struct Timeout {
    turns: u32,
    /// For each output.
    waited: Vec<u32>,
}

impl ChannelProtocol<NullControl> for Timeout {
    fn step(
        &mut self,
        clocks: &mut PartitionClocks,
        budget: u32,
        runtime: &mut Runtime,
    ) -> Result<bool, Halt> {
        let mut goes_on = clocks.advance(budget, runtime)? == Status::Running;
        for (at, waited) in self.waited.iter_mut().enumerate() {
            // News can lapse, as in a rescue. A partition that still waited would never be idle,
            // and its worker would not answer the reductions that the rescue needs.
            *waited = if clocks.has_news(at, runtime.end) { *waited + 1 } else { 0 };
            if clocks.outputs[at].messages.is_some() || *waited > self.turns {
                clocks.send(at, None, runtime);
                *waited = 0;
            }
            goes_on |= *waited > 0;
        }
        Ok(goes_on)
    }
}
