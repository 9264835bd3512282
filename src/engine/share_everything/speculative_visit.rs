//! What a worker does with a group that speculates, while it holds its lock.
//!
//! It posts after every burst, and under that lock, so that no anti-message overtakes its message
//! even if the group's next visitor is another worker.

use super::group::GroupState;
use super::visit::{LONGEST_VISIT, Visitor};
use crate::engine::speculation::Leeway;
use crate::kernel::Halt;
use crate::runtime::PartitionId;
use crate::timeline::Phase;
use getnext_queues::Key;

impl Visitor<'_, '_> {
    /// Commits up to the round's GVT, and runs up to its aim. With a `budget` of events, there is
    /// only one burst.
    pub fn speculate(
        &mut self,
        id: PartitionId,
        state: &mut GroupState,
        budget: Option<u32>,
    ) -> Result<(), Halt> {
        self.commit(id, state);
        let began = self.now;
        let aim = state.round.reach.aim;
        while self.speculative_burst(state, aim, budget)?
            && budget.is_none()
            && self.now - began < LONGEST_VISIT
        {
            self.take_in_speculation(id, state);
        }
        state.can_run_on = true;
        Ok(())
    }

    /// One burst for a group that has answered, which may go a width beyond the aim.
    pub fn run_on(
        &mut self,
        id: PartitionId,
        state: &mut GroupState,
        budget: Option<u32>,
    ) -> Result<(), Halt> {
        self.take_in_speculation(id, state);
        let end = state.round.reach.aim + state.round.reach.width;
        state.can_run_on = self.speculative_burst(state, end, budget)?;
        Ok(())
    }

    /// Takes all up to the round's GVT as final. The inbox may hold an anti-message for GVT itself.
    pub fn commit(&mut self, id: PartitionId, state: &mut GroupState) {
        self.take_in_speculation(id, state);
        let gvt = state.round.gvt;
        state.speculator().commit(gvt, self.state, &mut self.records);
        self.state.spent(Phase::Cleanup);
    }

    fn take_in_speculation(&mut self, id: PartitionId, state: &mut GroupState) {
        self.grouping.groups[id as usize].collect(state, &mut self.mail);
        for mut messages in self.mail.batches.drain(..) {
            state.speculator().add(&mut messages);
            self.sorter.spare.recycle(messages);
        }
        for anti_messages in self.mail.anti_messages.drain(..) {
            state.speculator().cancel(anti_messages, self.state);
        }
        self.state.spent(Phase::Messages);
    }

    /// Runs events that are safe or no later than `end`, and posts what they have sent. Returns
    /// whether it ran any.
    fn speculative_burst(
        &mut self,
        state: &mut GroupState,
        end: f64,
        budget: Option<u32>,
    ) -> Result<bool, Halt> {
        let safe = state.round.lbts;
        let limit = Key::end_of(end).max(safe).min(state.round.limit).min(state.held_at);
        let leeway = Leeway { safe, limit, budget: budget.unwrap_or(state.pace.budget()) };
        let nanos_per_event = budget.is_none().then(|| state.pace.nanos_per_event());
        let speculator = state.speculator();
        speculator.nanos_per_event = nanos_per_event;
        let steps = match speculator.step(leeway, self.state, &mut self.records) {
            Ok(steps) => steps,
            Err(halt) => {
                self.state.forget_event();
                state.held_at = self.pass.halts.hold_back(halt)?;
                None
            }
        };
        self.weigh(state, steps.unwrap_or(0), budget.is_none());
        self.post_speculation(state);
        Ok(steps.is_some())
    }

    fn post_speculation(&mut self, state: &mut GroupState) {
        let grouping = self.grouping;
        state.speculator().sort_sent(&mut self.sorter);
        let mut sent = self.post();
        state.speculator().send_anti_messages(|to, anti_messages| {
            sent = sent.merge(grouping.plan.bounds_in_flight(to, anti_messages.first_key()));
            grouping.groups[to as usize].deliver_anti_messages(anti_messages);
        });
        state.sent = state.sent.merge(sent);
    }
}
