//! Synchronous rounds (Ryang 3.4.2). Each reduction finds the lbts: the least that any partition could
//! send, from its pending events and its lookahead. Then all partitions simulate up to it.
//!
//! With no lookahead the lbts is the least event in the total order, and a round is that one event.

use crate::Error;
use crate::kernel::Counter;
use crate::runtime::batch::{Batch, Bounds, PartitionId};
use crate::runtime::flow_control::Lead;
use crate::runtime::partition::{self, Partition};
use crate::runtime::plan::Plan;
use crate::runtime::protocol::{Cadence, Protocol, Reduction, Runtime};
use getnext_models::{Period, ProcessModel};
use getnext_queues::Key;
use std::time::Duration;

pub(crate) struct Window<'a, M: ProcessModel> {
    id: PartitionId,
    local: Box<dyn Partition<M> + 'a>,
    plan: &'a Plan,
    lbts: Key,
    lead: Lead,
}

impl<'a, M: ProcessModel> Window<'a, M> {
    pub fn new(id: PartitionId, local: Box<dyn Partition<M> + 'a>, plan: &'a Plan) -> Self {
        Self { id, local, plan, lbts: Key::MIN, lead: Lead::default() }
    }
}

impl<M: ProcessModel> Protocol<M> for Window<'_, M> {
    fn cadence(&self) -> Cadence {
        Cadence::WhenIdle
    }

    /// Nobody needs a round's messages until it is over.
    fn burst(&self) -> Duration {
        Duration::from_micros(100)
    }

    fn receive(&mut self, batch: Batch<M>, runtime: &mut Runtime<M>) -> Result<(), Error> {
        partition::accept(&mut *self.local, self.id, batch.messages, runtime)
    }

    fn step(&mut self, budget: u32, runtime: &mut Runtime<M>) -> Result<bool, Error> {
        let limit = self.lbts.min(runtime.time_limit).min(runtime.end);
        let room = self.lead.share(self.plan.partitions());
        let steps = self.local.run(limit, budget.min(room), &mut runtime.worker)?;
        let head = self.local.head();
        self.lead.advance(head.min(limit), steps);
        runtime.steps += steps;
        self.local.visit(&mut |state| runtime.send_all(self.id, &mut state.outbox));
        Ok(head <= limit && steps < room)
    }

    fn answer(&mut self, runtime: &mut Runtime<M>) -> Bounds {
        partition::bounds(&mut *self.local, self.id, runtime)
    }

    fn conclude(&mut self, reduction: &Reduction, runtime: &mut Runtime<M>) {
        runtime.count(Counter::Rounds, usize::from(self.id == 0));
        self.lead.commit(reduction.bounds.least);
        self.lbts = self.lbts.max(reduction.bounds.lbts);
    }

    fn finish(&mut self, period: Period, runtime: &mut Runtime<M>) {
        self.local.visit(&mut |state| state.finish(period, &mut runtime.worker));
    }
}
