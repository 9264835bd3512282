//! Synchronous rounds (Ryang 3.4.2). Each reduction finds the LBTS: the least that any partition
//! could send, from its pending events and its lookahead. Then all partitions simulate up to it.
//!
//! It is safe because every message of a round is after that round's LBTS, and arrives before the
//! next result does. With no lookahead the LBTS is the least event in the total order, and a round
//! is that one event.

use crate::kernel::sets::Sets;
use crate::kernel::{Halt, Pass, Totals};
use crate::runtime::flow_control::Lead;
use crate::runtime::model::AnyModel;
use crate::runtime::partition::{Partition, SerialPartition, Start};
use crate::runtime::partitioning::Coupling;
use crate::runtime::plan::Plan;
use crate::runtime::transport::{self, Helpers};
use crate::runtime::{
    self, Batch, Bounds, Cadence, PartitionId, Peers, Protocol, Reduction, Runtime,
};
use crate::settings::Spec;
use getnext_models::{Period, ProcessModel};
use getnext_queues::Key;
use std::sync::Arc;
use std::time::Duration;

pub(super) const SPEC: Spec = Spec {
    options: |reader| {
        reader.partition();
        reader.schedule();
    },
    counters: &["rounds", "messages", "blocked_seconds"],
    runs_on_ranks: true,
    ..Spec::new("window", "synchronous rounds bounded by lookahead")
};

pub(super) fn run<M: ProcessModel, Q: Sets>(
    model: &Arc<M>,
    pass: &Arc<Pass>,
    ranks: Peers,
) -> Result<Totals, Halt> {
    run_any(model, pass, ranks, &*SerialPartition::<M>::starter(Q::event_loop))
}

fn run_any(
    model: &dyn AnyModel,
    pass: &Arc<Pass>,
    ranks: Peers,
    start: &Start,
) -> Result<Totals, Halt> {
    let plan = Plan::new(model, pass, &transport::crew(pass, &ranks), Coupling::Rounds)?;
    runtime::run(pass, &plan, ranks, Helpers::NONE, &|id, runtime| {
        let partition = start(id, &plan, &mut *runtime.worker_state)?;
        Ok(Box::new(Window {
            id,
            partition,
            lbts: Key::MIN,
            lead: Lead::default(),
            is_recording: pass.is_recording(),
        }))
    })
}

struct Window<'a> {
    id: PartitionId,
    partition: Box<dyn Partition + 'a>,
    lbts: Key,
    lead: Lead,
    is_recording: bool,
}

/// It has no control messages.
impl Protocol<()> for Window<'_> {
    fn cadence(&self) -> Cadence {
        Cadence::WhenIdle
    }

    /// Nobody needs a round's messages until it is over.
    fn burst(&self) -> Duration {
        Duration::from_micros(100)
    }

    fn receive(&mut self, batch: Batch<()>, runtime: &mut Runtime<()>) -> Result<(), Halt> {
        runtime.accept(self.id, &mut *self.partition, batch.messages)
    }

    fn step(&mut self, budget: u32, runtime: &mut Runtime<()>) -> Result<bool, Halt> {
        let limit = self.lbts.min(runtime.time_limit).min(runtime.end);
        // A round's messages are for later rounds, so they would be pending on any engine. Only
        // records need a bound, and a round that no lookahead ends.
        let is_bounded = self.is_recording || self.lbts > runtime.time_limit;
        let room = if is_bounded { self.lead.share(runtime.plan.partitions()) } else { u32::MAX };
        let steps = self.partition.run(limit, budget.min(room), &mut *runtime.worker_state)?;
        let head = self.partition.head();
        self.lead.advance(head.min(limit), steps);
        runtime.steps += steps;
        self.partition.visit(&mut |members| members.sort_sent(&mut runtime.sorter, &[]));
        runtime.send_sorted(self.id);
        Ok(head <= limit && steps < room)
    }

    fn answer(&mut self, runtime: &mut Runtime<()>) -> Bounds {
        runtime.plan.bounds_of(self.id, &mut *self.partition)
    }

    /// Starts the next round.
    fn conclude(&mut self, reduction: &Reduction, runtime: &mut Runtime<()>) {
        runtime.count("rounds", usize::from(self.id == 0));
        self.lead.commit(reduction.bounds.gvt);
        self.lbts = self.lbts.max(reduction.bounds.lbts);
    }

    fn finish(&mut self, period: Period, runtime: &mut Runtime<()>) {
        self.partition.finish(period, &mut *runtime.worker_state);
    }
}
