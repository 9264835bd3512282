//! What a worker does with a group whose lock it holds: it takes in the inbox, simulates what is
//! safe, and sends the messages on.

use super::group::{Group, GroupState, Mail};
use super::grouping::Grouping;
use super::round::Task;
use crate::kernel::{AnyWorkerState, Halt, Pass, Record, guard_events};
use crate::runtime::lookahead::after;
use crate::runtime::messages::{Messages, Sorter};
use crate::runtime::{Bounds, PartitionId};
use crate::timeline::Phase;
use getnext_queues::Key;
use std::time::{Duration, Instant};

/// Rounds must go on closing, however much is safe.
pub(super) const LONGEST_VISIT: Duration = Duration::from_millis(1);

pub(super) struct Visitor<'w, 'a> {
    pub pass: &'w Pass,
    pub grouping: &'w Grouping<'a>,
    pub state: &'w mut dyn AnyWorkerState,
    /// The messages that it has yet to post.
    pub sorter: Sorter,
    /// What it has just taken out of an inbox.
    pub mail: Mail,
    /// The records that it has yet to hand in.
    pub records: Vec<Record>,
    /// When the clock was last read.
    pub now: Instant,
}

impl<'w, 'a> Visitor<'w, 'a> {
    pub fn new(
        pass: &'w Pass,
        grouping: &'w Grouping<'a>,
        state: &'w mut dyn AnyWorkerState,
    ) -> Self {
        Self {
            pass,
            grouping,
            state,
            sorter: Sorter::default(),
            mail: Mail::default(),
            records: Vec::new(),
            now: Instant::now(),
        }
    }

    /// Simulates a group's safe events, in bursts. With a `budget` of events, there is only one.
    pub fn advance(
        &mut self,
        id: PartitionId,
        state: &mut GroupState,
        budget: Option<u32>,
    ) -> Result<(), Halt> {
        if state.partition.is_none() {
            return Ok(());
        }
        let group = &self.grouping.groups[id as usize];
        let began = self.now;
        loop {
            self.take_in(id, state)?;
            let safe = self.safe(state);
            let most = budget.unwrap_or(state.pace.budget());
            let steps = self.burst(state, safe, most)?;
            self.weigh(state, steps, budget.is_none());
            if self.grouping.has_clocks {
                self.post_on_links(group, state, safe);
            }
            if steps < most || budget.is_some() || self.now - began >= LONGEST_VISIT {
                return Ok(());
            }
        }
    }

    /// Moves the inbox into the event set. A message that comes too late has broken a promise.
    pub fn take_in(&mut self, id: PartitionId, state: &mut GroupState) -> Result<(), Halt> {
        self.grouping.groups[id as usize].collect(state, &mut self.mail);
        for mut messages in self.mail.batches.drain(..) {
            match self.grouping.plan.admit(id, state.partition(), &mut messages) {
                Ok(()) => self.sorter.spare.recycle(messages),
                Err(late) => {
                    state.held_at = state.held_at.min(self.pass.halts.hold_back(late.into())?)
                }
            }
        }
        self.state.spent(Phase::Messages);
        Ok(())
    }

    /// Every message that the group has yet to collect comes after this key.
    fn safe(&self, GroupState { round, clock, .. }: &GroupState) -> Key {
        if round.task == Task::Start {
            return Key::MIN;
        }
        let unlinked = self.grouping.unlinked.map_or(Key::MAX, |least| after(round.gvt, least));
        round.lbts.max(unlinked.min(*clock))
    }

    /// Runs at most so many events up to `safe`, sorts their messages, and commits them. Returns
    /// how many.
    fn burst(&mut self, state: &mut GroupState, safe: Key, most: u32) -> Result<u32, Halt> {
        let groups = self.grouping.groups.len();
        // Records wait for GVT, and messages for their receivers, so neither may pile up.
        let is_bounded = (self.grouping.has_clocks && groups > 1) || self.pass.is_recording();
        let most = if is_bounded { most.min(state.lead.share(groups)) } else { most };
        let limit = safe.min(state.round.limit);
        let end = limit.min(state.held_at);
        let steps =
            match guard_events(self.state, |worker| state.partition().run(end, most, worker)) {
                Ok(steps) => steps,
                Err(halt) => {
                    self.state.forget_event();
                    state.held_at = self.pass.halts.hold_back(halt)?;
                    0
                }
            };
        if is_bounded {
            let reached = state.partition().head().min(limit);
            state.lead.advance(reached, steps);
        }
        state.partition().visit(&mut |members| members.sort_sent(&mut self.sorter, &[]));
        if self.state.commit(&mut self.records) {
            self.state.spent(Phase::Cleanup);
        }
        Ok(steps)
    }

    /// Adds a burst to the group's load. Under the seeded scheduler, an event counts as a
    /// nanosecond.
    pub fn weigh(&mut self, state: &mut GroupState, steps: u32, is_timed: bool) {
        state.empty_bursts = if steps > 0 { 0 } else { state.empty_bursts + 1 };
        if !is_timed {
            state.nanos += f64::from(steps);
        } else if steps > 0 {
            let before = std::mem::replace(&mut self.now, Instant::now());
            state.pace.observe(steps, self.now - before);
            // A burst that lost its core must not make the group look heavy.
            let most = 2.0 * f64::from(steps) * state.pace.nanos_per_event();
            state.nanos += ((self.now - before).as_nanos() as f64).min(most);
        }
    }

    /// Sends the messages on each of a group's links, with its new promise. It is done under the
    /// group's lock, or a later visitor's promise could overtake them.
    fn post_on_links(&mut self, group: &Group, state: &mut GroupState, safe: Key) {
        let Some(partition) = &mut state.partition else { return };
        let head = partition.head();
        partition.visit(&mut |members| {
            for (link, promised) in group.links.iter().zip(&mut state.promises) {
                let promise = link.lookahead.promise(head, safe, members);
                let messages = self.sorter.take_for(link.to);
                if messages.is_some() || promise > *promised {
                    *promised = promise.max(*promised);
                    let sent = self.deliver(link.to, messages, Some((link.clock, *promised)));
                    state.sent = state.sent.merge(sent);
                }
            }
        });
    }

    /// Sends the messages that it holds. Returns their bounds.
    pub fn post(&mut self) -> Bounds {
        let mut sent = Bounds::EMPTY;
        while let Some(((to, _), messages)) = self.sorter.sorted.pop() {
            sent = sent.merge(self.deliver(to, Some(messages), None));
        }
        self.state.spent(Phase::Messages);
        sent
    }

    fn deliver(
        &mut self,
        to: PartitionId,
        messages: Option<Messages>,
        clock: Option<(usize, Key)>,
    ) -> Bounds {
        let first = messages.as_ref().map_or(Key::MAX, |messages| messages.first_key);
        self.state.totals().count("batches", 1);
        self.state.totals().count("messages", messages.as_ref().map_or(0, |messages| messages.len));
        self.grouping.groups[to as usize].deliver(messages, clock);
        self.grouping.plan.bounds_in_flight(to, first)
    }
}
