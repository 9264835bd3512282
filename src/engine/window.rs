//! Synchronous rounds (Ryang 3.4.2). Each survey finds the horizon: the least that any party could
//! send, from its pending events and its lookahead. Then all parties simulate up to it.
//!
//! With no lookahead the horizon is the least event in the total order, and a round is that one event.

use crate::Error;
use crate::kernel::Counter;
use crate::runtime::batch::{Census, Packet, PartyId};
use crate::runtime::flow_control::Lead;
use crate::runtime::partition::{self, Core};
use crate::runtime::plan::Plan;
use crate::runtime::protocol::{Cadence, Party, Post, Survey};
use getnext_models::{Period, ProcessModel};
use getnext_queues::Key;
use std::time::Duration;

pub(crate) struct Window<'a, M: ProcessModel> {
    id: PartyId,
    core: Box<dyn Core<M> + 'a>,
    plan: &'a Plan,
    horizon: Key,
    lead: Lead,
}

impl<'a, M: ProcessModel> Window<'a, M> {
    pub fn new(id: PartyId, core: Box<dyn Core<M> + 'a>, plan: &'a Plan) -> Self {
        Self { id, core, plan, horizon: Key::MIN, lead: Lead::default() }
    }
}

impl<M: ProcessModel> Party<M> for Window<'_, M> {
    fn cadence(&self) -> Cadence {
        Cadence::WhenIdle
    }

    /// Nobody needs a round's letters until it is over.
    fn burst(&self) -> Duration {
        Duration::from_micros(100)
    }

    fn receive(&mut self, packet: Packet<M>, post: &mut Post<M>) -> Result<(), Error> {
        partition::accept(&mut *self.core, self.id, packet.letters, post)
    }

    fn step(&mut self, budget: u32, post: &mut Post<M>) -> Result<bool, Error> {
        let limit = self.horizon.min(post.frontier).min(post.end);
        let room = self.lead.share(self.plan.parties());
        let steps = self.core.run(limit, budget.min(room), &mut post.bench)?;
        let head = self.core.head();
        self.lead.advance(head.min(limit), steps);
        post.steps += steps;
        self.core.visit(&mut |part| post.send_all(self.id, &mut part.outbox));
        Ok(head <= limit && steps < room)
    }

    fn answer(&mut self, post: &mut Post<M>) -> Census {
        partition::census(&mut *self.core, self.id, post)
    }

    fn conclude(&mut self, survey: &Survey, post: &mut Post<M>) {
        post.count(Counter::Rounds, usize::from(self.id == 0));
        self.lead.commit(survey.census.least);
        self.horizon = self.horizon.max(survey.census.horizon);
    }

    fn finish(&mut self, period: Period, post: &mut Post<M>) {
        self.core.visit(&mut |part| part.finish(period, &mut post.bench));
    }
}
