//! A worker's cycle: claim a group, [visit](super::visit) it, post what it sent, and answer for it.
//!
//! Each step does one of those and never waits, so the seeded scheduler can stop a worker between
//! any two.

use super::answer::{Answer, Work};
use super::coordinator::Coordinator;
use super::grouping::Grouping;
use super::ready::{Claimer, Weighed};
use super::round::Task;
use super::visit::Visitor;
use crate::Error;
use crate::kernel::{
    Activity, AnyWorkerState, Halt, HandlesEvents, IdleClock, guard, guard_events,
};
use crate::runtime::tree::FAN_IN;
use crate::runtime::{Bounds, PartitionId};
use crate::timeline::Phase;
use getnext_models::internals::Fault;
use std::time::{Duration, Instant};

/// Idle neighbours could pass promises to and fro for ever, so a worker gives up on them for the
/// round.
const MOST_EMPTY_BURSTS: u32 = 3;
/// A pipeline moves by its clocks, and rounds only get in its way, so this many revisits go before
/// claims.
const EARLY_REVISITS: u32 = 64;
/// A worker offers its core to others this often, at a moment when it holds nothing. If it left
/// that to the system, it would nearly always lose the core with a group in hand.
const YIELD: Duration = Duration::from_micros(500);

#[derive(Clone, Copy)]
enum NextStep {
    Claim,
    Visit(PartitionId),
    Post,
    Answer,
}

pub(super) struct GroupWorker<'w, 'a> {
    coordinator: &'w Coordinator<'a>,
    grouping: &'w Grouping<'a>,
    visitor: Visitor<'w, 'a>,
    claimer: Box<dyn Claimer + 'w>,
    next: NextStep,
    /// The round of its last claim.
    round: u64,
    /// The groups visited and not yet answered for, and the merger of their answers.
    in_hand: Vec<Weighed>,
    answer: Bounds,
    /// The nanoseconds that they have taken, and the worker's counts at its last answer.
    nanos: f64,
    counted: Work,
    /// The groups that it may revisit: those it answered for in this round, and in a pipeline the
    /// next.
    answered: Vec<PartitionId>,
    early_revisits: u32,
    /// When it last offered its core.
    yielded: Instant,
    idle: IdleClock,
}

impl HandlesEvents for GroupWorker<'_, '_> {
    fn blame(&self, fault: Fault) -> Error {
        self.visitor.state.blame(fault)
    }
}

impl<'w, 'a> GroupWorker<'w, 'a> {
    pub fn new(
        index: usize,
        coordinator: &'w Coordinator<'a>,
        grouping: &'w Grouping<'a>,
        state: &'w mut dyn AnyWorkerState,
    ) -> Self {
        Self {
            counted: work_so_far(state),
            nanos: 0.0,
            coordinator,
            grouping,
            visitor: Visitor::new(coordinator.pass, grouping, state),
            claimer: grouping.ready.claimer(index),
            next: NextStep::Claim,
            round: 0,
            in_hand: Vec::new(),
            answer: Bounds::EMPTY,
            answered: Vec::new(),
            early_revisits: 0,
            yielded: Instant::now(),
            idle: IdleClock::default(),
        }
    }

    /// Takes the next step of the cycle. With no `budget` of events, the clock sets one.
    pub fn step(&mut self, budget: Option<u32>) -> Result<Activity, Halt> {
        guard_events(self, |worker| worker.take_step(budget))
    }

    fn take_step(&mut self, budget: Option<u32>) -> Result<Activity, Halt> {
        self.next = match self.next {
            NextStep::Claim => return self.claim(budget),
            NextStep::Visit(id) => {
                self.visit(id, budget)?;
                let has_time = budget.is_some() || self.visitor.now - self.yielded < YIELD;
                if has_time && self.claimer.has_more() { NextStep::Claim } else { NextStep::Post }
            }
            NextStep::Post => {
                let sent = self.post();
                self.answer = self.answer.merge(sent);
                self.claimer.put_back(self.round, &self.in_hand);
                NextStep::Answer
            }
            NextStep::Answer => {
                self.give_answers()?;
                NextStep::Claim
            }
        };
        Ok(Activity::Busy)
    }

    fn claim(&mut self, budget: Option<u32>) -> Result<Activity, Halt> {
        let Some(round) = self.open_round() else { return Ok(self.retire()) };
        let groups = &self.grouping.groups;
        let is_free = |id: PartitionId| !groups[id as usize].state.is_locked();
        if self.early_revisits > 0 && self.in_hand.is_empty() && self.revisit(budget)? {
            self.early_revisits -= 1;
        } else if self.has_done_its_share(round) && self.run_on(budget)? {
            // It steals only once it is a whole width ahead, since a group that moves leaves its
            // cache behind.
        } else if let Some(id) = self.claimer.claim(round, &is_free, self.visitor.state.totals()) {
            // A shared set may give a group of a round that has opened since.
            let Some(round) = self.open_round() else {
                self.claimer.release();
                return Ok(self.retire());
            };
            if self.round != round {
                self.round = round;
                self.answered.clear();
                self.early_revisits = if self.grouping.is_pipeline { EARLY_REVISITS } else { 0 };
            }
            self.claimer.hold(round)?;
            self.next = NextStep::Visit(id);
            self.wake();
        } else if !self.in_hand.is_empty() {
            self.next = NextStep::Post;
        } else if !self.revisit(budget)? {
            self.idle.rest(self.visitor.state);
            return Ok(Activity::Idle);
        }
        Ok(Activity::Busy)
    }

    fn has_done_its_share(&self, round: u64) -> bool {
        round == self.round && self.in_hand.is_empty() && !self.claimer.has_more()
    }

    fn open_round(&self) -> Option<u64> {
        self.grouping.rounds.number().filter(|_| !self.coordinator.pass.halts.is_aborted())
    }

    fn retire(&mut self) -> Activity {
        self.wake();
        Activity::Done
    }

    fn wake(&mut self) {
        if let Some(now) = self.idle.wake(self.visitor.state) {
            self.visitor.now = now;
        }
    }

    /// Does the round's task for a claimed group, and keeps its answer.
    fn visit(&mut self, id: PartitionId, budget: Option<u32>) -> Result<(), Halt> {
        let Grouping { plan, groups, .. } = self.grouping;
        let round = self.grouping.rounds.terms();
        let mut state = groups[id as usize].state.lock();
        let state = state.get();
        state.round = round;
        state.empty_bursts = 0;
        state.lead.commit(round.gvt);
        let makers = self.coordinator.makers;
        match round.task {
            Task::Start => self.visitor.start(id, state, makers)?,
            Task::Simulate => {}
            Task::Dissolve => self.visitor.dissolve(id, state)?,
            Task::Gather(level) => self.visitor.gather(id, state, level, makers)?,
            Task::Finish(until) => self.visitor.finish(id, state, until)?,
        }
        if state.speculator.is_some() {
            self.visitor.speculate(id, state, budget)?;
        } else if state.partition.is_some() {
            self.visitor.advance(id, state, budget)?;
        }
        self.answer = self.answer.merge(state.bounds(id, plan));
        self.answer = self.answer.merge(std::mem::replace(&mut state.sent, Bounds::EMPTY));
        let nanos = std::mem::take(&mut state.nanos);
        groups[id as usize].load.add(nanos);
        self.nanos += nanos;
        state.expected += (nanos - state.expected) / 2.0;
        self.in_hand.push(Weighed { group: id, load: state.expected });
        Ok(())
    }

    /// While others finish the round, returns to a group whose links have brought news. Returns
    /// whether there was one.
    fn revisit(&mut self, budget: Option<u32>) -> Result<bool, Halt> {
        let Grouping { groups, has_clocks: true, .. } = self.grouping else { return Ok(false) };
        for place in 0..self.answered.len() {
            let id = self.answered[place];
            if groups[id as usize].has_news()
                && let Some(mut state) = groups[id as usize].state.try_lock()
            {
                if state.get().empty_bursts > MOST_EMPTY_BURSTS && !self.grouping.is_pipeline {
                    self.answered.swap_remove(place);
                    return Ok(true);
                }
                self.wake();
                self.answered.rotate_left(place + 1);
                self.visitor.advance(id, state.get(), budget)?;
                // Another worker may give the group's next answer, which must cover these.
                state.get().sent = state.get().sent.merge(self.post());
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// While others finish the round, goes on with a speculating group that it has answered for.
    /// Returns whether there was one.
    fn run_on(&mut self, budget: Option<u32>) -> Result<bool, Halt> {
        let Grouping { groups, speculates: true, .. } = self.grouping else { return Ok(false) };
        for place in 0..self.answered.len() {
            let id = self.answered[place];
            if let Some(mut state) = groups[id as usize].state.try_lock()
                && state.get().speculator.is_some()
                && (state.get().can_run_on || groups[id as usize].has_news())
            {
                self.wake();
                self.answered.rotate_left(place + 1);
                self.visitor.run_on(id, state.get(), budget)?;
                // Another worker may give the group's next answer, which vouches for its records.
                self.post();
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Sends the messages and hands in the records that it holds. Returns the messages' bounds.
    fn post(&mut self) -> Bounds {
        if !self.visitor.records.is_empty() {
            self.coordinator.records.lock().get().append(&mut self.visitor.records);
        }
        self.visitor.post()
    }

    /// Answers for the groups in hand, and closes the round if they were its last.
    fn give_answers(&mut self) -> Result<(), Halt> {
        let round = self.grouping.rounds.terms();
        self.visitor.state.report_headway();
        let result = self.answer_in_tree();
        // A panic in the watcher or the recorder is no event's fault.
        guard("a worker between rounds", || {
            let Some(result) = result else {
                self.claimer.release();
                return Ok(());
            };
            self.coordinator.close(self.grouping, result)?;
            self.claimer.release();
            self.coordinator.tidy(&round)
        })?;
        for Weighed { group, .. } in self.in_hand.drain(..) {
            self.answered.push(group);
            if self.grouping.is_pipeline {
                let links = &self.grouping.groups[group as usize].links;
                self.answered.extend(links.iter().map(|link| link.to));
            }
        }
        if result.is_some() {
            self.visitor.state.show_counters(round.gvt.time());
        }
        // A full trace interrupts the pass.
        if self.coordinator.pass.is_probed() {
            self.visitor.state.goes_on(round.gvt.time());
        }
        self.visitor.state.spent(Phase::Messages);
        self.yield_if_due();
        Ok(())
    }

    /// Returns the round's result, if these were its last answers.
    fn answer_in_tree(&mut self) -> Option<Answer> {
        let bounds = std::mem::replace(&mut self.answer, Bounds::EMPTY);
        let before = std::mem::replace(&mut self.counted, work_so_far(self.visitor.state));
        let mut work = Work {
            handled: self.counted.handled - before.handled,
            undone: self.counted.undone - before.undone,
            nanos: std::mem::take(&mut self.nanos),
            messages: self.counted.messages - before.messages,
        };
        self.visitor.state.totals().count("claims", self.in_hand.len());
        self.in_hand.sort_unstable_by_key(|held| held.group);
        let leaf = |held: &Weighed| held.group as usize / FAN_IN;
        let mut result = None;
        for groups in self.in_hand.chunk_by(|one, other| leaf(one) == leaf(other)) {
            let answer = Answer { bounds, work: std::mem::replace(&mut work, Work::NONE) };
            result = result.or(self.grouping.tree.answer(leaf(&groups[0]), groups.len(), answer));
        }
        result
    }

    fn yield_if_due(&mut self) {
        self.visitor.now = Instant::now();
        if self.visitor.now - self.yielded >= YIELD {
            std::thread::yield_now();
            self.visitor.now = Instant::now();
            self.yielded = self.visitor.now;
        }
    }
}

/// What a worker has handled, undone and sent. It may undo events that others handled.
fn work_so_far(state: &mut dyn AnyWorkerState) -> Work {
    let undone = state.totals().counter("events_undone");
    let messages = state.totals().counter("messages");
    Work { handled: state.events().cast_signed() as f64 + undone, undone, nanos: 0.0, messages }
}
