//! A worker's cycle: claim a group, visit it, post what it sent, and answer for it.

use super::coordinator::Coordinator;
use super::group::{Group, GroupState};
use super::grouping::Grouping;
use super::ready::{Claimer, Weighed};
use super::round::Task;
use crate::Error;
use crate::kernel::{
    Activity, AnyWorkerState, Halt, HandlesEvents, IdleClock, Record, guard, guard_events,
};
use crate::runtime::lookahead::after;
use crate::runtime::messages::{Messages, Sorter};
use crate::runtime::mobile::Movable;
use crate::runtime::tree::FAN_IN;
use crate::runtime::{Bounds, PartitionId};
use crate::timeline::Phase;
use getnext_models::Period;
use getnext_models::internals::Fault;
use getnext_queues::Key;

use std::time::{Duration, Instant};

/// Rounds must go on closing, however much is safe.
const LONGEST_VISIT: Duration = Duration::from_millis(1);
/// Idle neighbours could pass promises to and fro for ever, so a worker gives up on them for the round.
const MOST_EMPTY_BURSTS: u32 = 3;
/// A pipeline moves by its clocks, and rounds only get in its way, so this many revisits go before
/// claims.
const EARLY_REVISITS: u32 = 64;
/// A worker offers its core to others this often, at a moment when it holds nothing. If it left that
/// to the system, it would nearly always lose the core with a group in hand.
const YIELD: Duration = Duration::from_micros(500);

#[derive(Clone, Copy)]
enum Next {
    Claim,
    Visit(PartitionId),
    Post,
    Answer,
}

pub(super) struct GroupWorker<'w, 'a> {
    coordinator: &'w Coordinator<'a>,
    grouping: &'w Grouping<'a>,
    state: &'w mut dyn AnyWorkerState,
    claimer: Box<dyn Claimer + 'w>,
    next: Next,
    /// The round of its last claim.
    round: u64,
    /// The groups visited and not yet answered for, and the merger of their answers.
    in_hand: Vec<Weighed>,
    answer: Bounds,
    /// The groups that it may revisit: those it answered for in this round, and in a pipeline the next.
    answered: Vec<PartitionId>,
    early_revisits: u32,
    sorter: Sorter,
    batches: Vec<Messages>,
    records: Vec<Record>,
    /// When the clock was last read.
    now: Instant,
    yielded: Instant,
    idle: IdleClock,
}

impl HandlesEvents for GroupWorker<'_, '_> {
    fn blame(&self, fault: Fault) -> Error {
        self.state.blame(fault)
    }
}

impl<'w, 'a> GroupWorker<'w, 'a> {
    pub fn new(
        index: usize,
        coordinator: &'w Coordinator<'a>,
        grouping: &'w Grouping<'a>,
        state: &'w mut dyn AnyWorkerState,
    ) -> Self {
        let now = Instant::now();
        Self {
            coordinator,
            grouping,
            state,
            claimer: grouping.ready.claimer(index),
            next: Next::Claim,
            round: 0,
            in_hand: Vec::new(),
            answer: Bounds::EMPTY,
            answered: Vec::new(),
            early_revisits: 0,
            sorter: Sorter::default(),
            batches: Vec::new(),
            records: Vec::new(),
            now,
            yielded: now,
            idle: IdleClock::default(),
        }
    }

    /// Takes the next step of the cycle. With no `budget` of events, the clock sets one.
    pub fn step(&mut self, budget: Option<u32>) -> Result<Activity, Halt> {
        guard_events(self, |worker| worker.take_step(budget))
    }

    fn take_step(&mut self, budget: Option<u32>) -> Result<Activity, Halt> {
        self.next = match self.next {
            Next::Claim => return self.claim(budget),
            Next::Visit(id) => {
                self.visit(id, budget)?;
                let has_time = budget.is_some() || self.now - self.yielded < YIELD;
                if has_time && self.claimer.has_more() { Next::Claim } else { Next::Post }
            }
            Next::Post => {
                let sent = self.post();
                self.answer = self.answer.merge(sent);
                self.claimer.put_back(self.round, &self.in_hand);
                Next::Answer
            }
            Next::Answer => {
                self.give_answers()?;
                Next::Claim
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
        } else if let Some(id) = self.claimer.claim(round, &is_free, self.state.totals()) {
            // A shared set may give a group of a round that has opened since.
            let Some(round) = self.open_round() else {
                self.claimer.release();
                return Ok(self.retire());
            };
            if std::mem::replace(&mut self.round, round) != round {
                self.answered.clear();
                self.early_revisits = if self.grouping.is_pipeline { EARLY_REVISITS } else { 0 };
            }
            self.claimer.hold(round)?;
            self.next = Next::Visit(id);
            self.wake();
        } else if !self.in_hand.is_empty() {
            self.next = Next::Post;
        } else if !self.revisit(budget)? {
            self.idle.rest();
            return Ok(Activity::Idle);
        }
        Ok(Activity::Busy)
    }

    fn open_round(&self) -> Option<u64> {
        self.grouping.rounds.number().filter(|_| !self.coordinator.pass.halts.is_aborted())
    }

    fn retire(&mut self) -> Activity {
        self.wake();
        Activity::Done
    }

    fn wake(&mut self) {
        if let Some(now) = self.idle.wake(self.state) {
            self.now = now;
        }
    }

    /// Does the round's task for a claimed group, and keeps its answer.
    fn visit(&mut self, id: PartitionId, budget: Option<u32>) -> Result<(), Halt> {
        let (Grouping { plan, groups, .. }, round) = (self.grouping, self.grouping.rounds.terms());
        let mut state = groups[id as usize].state.lock();
        let state = state.get();
        (state.round, state.empty_bursts) = (round, 0);
        state.lead.commit(round.gvt);
        match round.task {
            Task::Start => {
                state.partition = Some(self.coordinator.mover.start(id, plan, self.state)?)
            }
            Task::Simulate => {}
            Task::Finish(until) => {
                let period = Period::new(self.coordinator.pass.period.warmup, until);
                if let Some(mut partition) = state.partition.take() {
                    partition.visit(&mut |members| members.finish(period, self.state.totals()));
                }
            }
        }
        self.advance(id, state, budget)?;
        if let Some(partition) = &mut state.partition {
            self.answer = self.answer.merge(plan.bounds_of(id, &mut **partition));
        }
        self.answer = self.answer.merge(std::mem::replace(&mut state.sent, Bounds::EMPTY));
        let nanos = std::mem::take(&mut state.nanos);
        groups[id as usize].load.add(nanos);
        state.expected += (nanos - state.expected) / 2.0;
        self.in_hand.push(Weighed { group: id, load: state.expected });
        Ok(())
    }

    /// While others finish the round, returns to a group whose links have brought news.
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
                self.advance(id, state.get(), budget)?;
                // Another worker may give the group's next answer, which must cover these.
                state.get().sent = state.get().sent.merge(self.post());
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Simulates a group's safe events, in bursts.
    fn advance(
        &mut self,
        id: PartitionId,
        state: &mut GroupState,
        budget: Option<u32>,
    ) -> Result<(), Halt> {
        let halts = &self.coordinator.pass.halts;
        let Grouping { plan, groups, has_clocks, .. } = self.grouping;
        // Records wait for GVT, and messages for their receivers, so neither may pile up.
        let is_bounded = *has_clocks && groups.len() > 1 || self.coordinator.pass.is_recording();
        let began = self.now;
        loop {
            if state.partition.is_some() {
                groups[id as usize].collect(state, &mut self.batches);
            }
            let safe = self.safe(state);
            let Some(partition) = &mut state.partition else { return Ok(()) };
            for mut messages in self.batches.drain(..) {
                match plan.admit(id, &mut **partition, &mut messages) {
                    Ok(()) => self.sorter.spare.recycle(messages),
                    Err(late) => state.held_at = state.held_at.min(halts.hold_back(late.into())?),
                }
            }
            self.state.spent(Phase::Messages);
            let room = if is_bounded { state.lead.share(groups.len()) } else { u32::MAX };
            let (limit, most) =
                (safe.min(state.round.limit), budget.unwrap_or(state.pace.budget()));
            let steps = self.run(&mut **partition, limit.min(state.held_at), most.min(room));
            let steps = match steps {
                Ok(steps) => steps,
                Err(halt) => {
                    state.held_at = halts.hold_back(halt)?;
                    0
                }
            };
            if is_bounded {
                state.lead.advance(partition.head().min(limit), steps);
            }
            partition.visit(&mut |members| members.sort_sent(&mut self.sorter, &[]));
            if self.state.commit(&mut self.records) {
                self.state.spent(Phase::Cleanup);
            }
            self.weigh(state, steps, budget.is_none());
            if *has_clocks {
                self.post_on_links(&groups[id as usize], state, safe);
            }
            if steps < most || budget.is_some() || self.now - began >= LONGEST_VISIT {
                return Ok(());
            }
        }
    }

    fn run(&mut self, partition: &mut dyn Movable, limit: Key, most: u32) -> Result<u32, Halt> {
        let steps = guard_events(self.state, |state| partition.run(limit, most, state));
        steps.inspect_err(|_| self.state.forget_event())
    }

    /// Every message that the group has yet to collect comes after this key.
    fn safe(&self, GroupState { round, clock, .. }: &GroupState) -> Key {
        let unlinked = self.grouping.unlinked.map_or(Key::MAX, |it| after(round.gvt, it));
        if round.task == Task::Start { Key::MIN } else { round.lbts.max(unlinked.min(*clock)) }
    }

    fn weigh(&mut self, state: &mut GroupState, steps: u32, is_timed: bool) {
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

    /// Sends the messages and hands in the records that it holds. Returns the messages' bounds.
    fn post(&mut self) -> Bounds {
        let mut sent = Bounds::EMPTY;
        while let Some(((to, _), messages)) = self.sorter.sorted.pop() {
            sent = sent.merge(self.deliver(to, Some(messages), None));
        }
        if !self.records.is_empty() {
            self.coordinator.records.lock().get().append(&mut self.records);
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
        let first = messages.as_ref().map_or(Key::MAX, |it| it.first_key);
        self.state.totals().count("batches", 1);
        self.state.totals().count("messages", messages.as_ref().map_or(0, |it| it.len));
        self.grouping.groups[to as usize].deliver(messages, clock);
        self.grouping.plan.bounds_in_flight(to, first)
    }

    fn give_answers(&mut self) -> Result<(), Halt> {
        let answer = std::mem::replace(&mut self.answer, Bounds::EMPTY);
        self.state.totals().count("claims", self.in_hand.len());
        self.in_hand.sort_unstable_by_key(|it| it.group);
        let leaf = |it: &Weighed| it.group as usize / FAN_IN;
        let mut result = None;
        for groups in self.in_hand.chunk_by(|a, b| leaf(a) == leaf(b)) {
            result = result.or(self.grouping.tree.answer(leaf(&groups[0]), groups.len(), answer));
        }
        // A panic in the watcher or the recorder is no event's fault.
        let (coordinator, grouping, claimer) = (self.coordinator, self.grouping, &mut self.claimer);
        let between_rounds = || {
            result.map_or(Ok(()), |result| coordinator.close(grouping, result))?;
            claimer.release();
            result.map_or(Ok(()), |result| coordinator.tidy(result.gvt))
        };
        guard("a worker between rounds", between_rounds)?;
        for Weighed { group, .. } in self.in_hand.drain(..) {
            self.answered.push(group);
            if self.grouping.is_pipeline {
                self.answered
                    .extend(self.grouping.groups[group as usize].links.iter().map(|it| it.to));
            }
        }
        result.iter().for_each(|result| self.state.show_counters(result.gvt.time()));
        if self.coordinator.pass.is_probed() {
            self.state.goes_on(self.grouping.rounds.terms().gvt.time());
        }
        self.state.spent(Phase::Messages);
        self.now = Instant::now();
        if self.now - self.yielded >= YIELD {
            std::thread::yield_now();
            self.now = Instant::now();
            self.yielded = self.now;
        }
        Ok(())
    }
}
