//! Null messages with a clock on each channel between *processes*, as Misra has them (4.2).
//!
//! A process that sends ahead puts its receivers far ahead of itself in simulated time, so one
//! event set in time order for a whole partition would hold them back. Here each process advances
//! by its own input clocks. Within a partition a null is only a store; between partitions, the
//! clocks that have moved go with the step's messages in one batch.
//!
//! It is safe because each process runs only up to the least of its own clocks, each message is
//! checked against its channel's promise, and no clock arrives ahead of a message that was sent
//! before it.

mod clocks;
mod inputs;
mod processes;
mod wiring;

pub(super) use processes::{StartProcesses, starter};

use super::options::{ClockOwner, Options};
use crate::engine::chandy_misra::Rescue;
use crate::kernel::{Halt, Pass, Totals};
use crate::runtime::plan::Plan;
use crate::runtime::transport::Helpers;
use crate::runtime::{
    self, Batch, Bounds, Cadence, Control, PartitionId, Peers, Protocol, Reduction,
};
use crate::timeline::Phase;
use crate::{Error, ErrorKind};
use clocks::{Moved, ProcessClocks};
use getnext_models::Period;
use getnext_models::internals::DeclaredChannels;
use getnext_queues::Key;
use processes::AnyProcesses;
use std::sync::Arc;
use std::time::Duration;
use wiring::Wiring;

impl Control for Moved {}

type Runtime<'a> = runtime::Runtime<'a, Moved>;

/// Whether the pass is to run with a clock for each process.
pub(super) fn is_wanted(options: Options, channels: &[DeclaredChannels]) -> Result<bool, Error> {
    let are_listed = channels.iter().all(|channels| channels.receivers.is_some());
    let any_is_in_order = channels.iter().any(|channels| channels.is_in_order);
    match options.clocks {
        Some(ClockOwner::Process) if !are_listed => Err(Error::new(
            ErrorKind::Unsupported,
            "clocks=process needs a model that lists the receivers of every process",
        )),
        Some(owner) => Ok(owner == ClockOwner::Process),
        None => Ok(are_listed && any_is_in_order && options.suit_process_clocks()),
    }
}

pub(super) fn run(
    pass: &Arc<Pass>,
    plan: &Plan,
    channels: &[DeclaredChannels],
    ranks: Peers,
    start: &StartProcesses,
) -> Result<Totals, Halt> {
    let wiring = Wiring::new(plan, channels);
    runtime::run(pass, plan, ranks, Helpers::NONE, &|id, runtime| {
        let mut clocks = ProcessClocks::new(id, plan, channels, &wiring);
        let processes = start.partition(id, plan, &mut clocks, &mut *runtime.worker_state)?;
        Ok(Box::new(ByProcess {
            id,
            processes,
            clocks,
            furthest: Key::MIN,
            idle_turns: 0,
            rescue: Rescue::default(),
        }))
    })
}

struct ByProcess {
    id: PartitionId,
    processes: Box<dyn AnyProcesses>,
    clocks: ProcessClocks,
    /// The latest event that any of its processes has simulated.
    furthest: Key,
    /// Turns of processes since the last event.
    idle_turns: usize,
    rescue: Rescue,
}

impl ByProcess {
    /// Sends each neighbouring partition the messages for it, with the clocks that have moved.
    fn send(&mut self, runtime: &mut Runtime) {
        self.processes.sort_sent(&mut runtime.sorter);
        while let Some((to, moved)) = self.clocks.take_moved() {
            let messages = runtime.sorter.take_for(to);
            runtime.count("null_messages", usize::from(messages.is_none()));
            runtime.send(self.id, to, messages, moved);
        }
        runtime.send_sorted(self.id);
    }
}

impl Protocol<Moved> for ByProcess {
    /// An answer looks at every process.
    fn cadence(&self) -> Cadence {
        Cadence::Every(64 + self.clocks.processes() / 8)
    }

    /// The next stage of a pipeline has nothing to do until it hears.
    fn burst(&self) -> Duration {
        Duration::from_micros(11)
    }

    fn receive(&mut self, batch: Batch<Moved>, runtime: &mut Runtime) -> Result<(), Halt> {
        if let Some(mut messages) = batch.messages {
            self.processes.add(&mut messages);
            runtime.sorter.spare.recycle(messages);
        }
        for (input, clock) in batch.control.0 {
            self.clocks.set(input, clock);
        }
        Ok(())
    }

    fn step(&mut self, budget: u32, runtime: &mut Runtime) -> Result<bool, Halt> {
        // A step pays once for its batches, but keeps the next stage waiting for its whole length.
        // The sum of the two is least at a square root. More processes hold more events in the
        // pipeline.
        let depth = 8 + 4 * (self.clocks.processes().saturating_sub(3)).min(1024) as u32;
        let budget = budget.min((budget * depth).isqrt());
        let bound = runtime.time_limit.min(runtime.end);
        runtime.steps_worth_timing = runtime.steps_worth_timing.min(budget);
        let ran =
            self.processes.run(&mut self.clocks, bound, budget, &mut *runtime.worker_state)?;
        if ran.steps > 0 {
            runtime.worker_state.spent(Phase::State);
            self.furthest = self.furthest.max(ran.furthest);
            self.idle_turns = 0;
            runtime.steps += ran.steps;
        } else {
            self.idle_turns += ran.turns;
        }
        // Nulls would creep round an idle cycle here, so skip to the first thing that can happen.
        if self.idle_turns > 4 * self.clocks.processes() {
            self.idle_turns = 0;
            self.clocks.raise(self.processes.head().min(self.clocks.least_from_outside()));
        }
        self.send(runtime);
        Ok(self.clocks.has_ready())
    }

    fn answer(&mut self, _: &mut Runtime) -> Bounds {
        let gvt = self.processes.head();
        Bounds { gvt, lbts: gvt, furthest: self.furthest.time(), ..Bounds::EMPTY }
    }

    fn conclude(&mut self, reduction: &Reduction, runtime: &mut Runtime) {
        self.clocks.resume(reduction.bounds.gvt);
        // The LBTS covers only the channels between partitions, and these clocks are of all of
        // them.
        if self.rescue.conclude(self.id, reduction, runtime) {
            self.clocks.raise(reduction.bounds.gvt);
        }
    }

    fn finish(&mut self, period: Period, runtime: &mut Runtime) {
        self.processes.finish(period, runtime.worker_state.as_mut());
    }
}
