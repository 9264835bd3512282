//! One thread's partitions: it delivers their batches, steps those that are ready, and answers
//! reductions. [`PartitionWorker::take_turn`] is the main loop of every message-passing engine.

use super::batch::{Batch, Control, Delivery, Output};
use super::flow_control::TimeLimit;
use super::mailbox::Mailboxes;
use super::plan::{PartitionId, Plan};
use super::protocol::{Cadence, Protocol, Runtime};
use super::reduction::{Bounds, Reduction};
use super::rings::Rings;
use crate::Error;

use crate::kernel::records::RecordSorter;
use crate::kernel::{Activity, Halt, HandlesEvents, Pace, Pass, Totals, guard_events};
use crate::timeline::Phase;
use getnext_models::Period;
use getnext_models::internals::{Fault, SPARE_BITS};
use getnext_queues::Key;
use std::collections::VecDeque;
use std::ops::Range;

use std::sync::Arc;
use std::time::{Duration, Instant};

/// A worker that is never idle still answers, so that progress shows. More often, it looks at the
/// memory, and for an interrupt.
const LONGEST_SILENCE: usize = 4096;
const LOOKS: usize = 128;

/// Starts the partition of this number, with its side of the protocol.
pub(crate) type NewProtocol<'a, C> =
    dyn Fn(PartitionId, &mut Runtime<'a, C>) -> Result<Box<dyn Protocol<C> + 'a>, Halt> + Sync + 'a;

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Starting,
    Running,
    /// Interrupted: no events run while one reduction finds how far anyone has got.
    Frozen,
    /// Running up to that time.
    Finishing,
    /// One last reduction sees the totals delivered.
    Returning,
    Done,
}

pub(super) struct PartitionWorker<'x, 'a, C> {
    index: usize,
    pass: &'a Pass,
    mailboxes: &'x Mailboxes<C>,
    new_protocol: &'a NewProtocol<'a, C>,
    ids: Range<PartitionId>,
    partitions: Vec<Box<dyn Protocol<C> + 'a>>,
    ready: VecDeque<usize>,
    is_ready: Vec<bool>,
    runtime: Runtime<'a, C>,
    inbox: Vec<Delivery<C>>,
    rings: Rings<C>,
    stage: Stage,
    /// The reduction under way, and whether this worker has answered it.
    reduction: u64,
    answered: bool,
    last: Reduction,
    turns: usize,
    next_look: usize,
    time_limit: TimeLimit,
    pace: Pace,
    idle_since: Option<Instant>,
    blocked: Duration,
    /// The first worker's: records not yet known to be next, and everyone's totals.
    records: RecordSorter,
    totals: Totals,
}

impl<C> HandlesEvents for PartitionWorker<'_, '_, C> {
    fn blame(&self, fault: Fault) -> Error {
        self.runtime.blame(fault)
    }
}

impl<'x, 'a, C: Control> PartitionWorker<'x, 'a, C> {
    pub fn new(
        index: usize,
        pass: &'a Arc<Pass>,
        plan: &'a Plan,
        mailboxes: &'x Mailboxes<C>,
        new_protocol: &'a NewProtocol<'a, C>,
    ) -> Self {
        let ids = plan.partitions_of(index);
        Self {
            index,
            pass,
            mailboxes,
            new_protocol,
            partitions: Vec::new(),
            ready: (0..ids.len()).collect(),
            is_ready: vec![true; ids.len()],
            ids,
            runtime: Runtime::new(pass, plan),
            inbox: Vec::new(),
            rings: Rings::new(),
            stage: Stage::Starting,
            reduction: 1,
            answered: false,
            last: Reduction::NONE,
            turns: 0,
            next_look: LOOKS,
            time_limit: TimeLimit::default(),
            pace: Pace::new(Duration::ZERO),
            idle_since: None,
            blocked: Duration::ZERO,
            records: RecordSorter::default(),
            totals: Totals::default(),
        }
    }

    /// The run's totals if this is the first worker, and this worker's timeline in any case.
    pub fn into_totals(self) -> Totals {
        self.totals
    }

    /// Does what can be done without waiting. With no `budget`, the clock sets one.
    pub fn turn(&mut self, budget: Option<u32>) -> Result<Activity, Halt> {
        let turn = guard_events(self, |worker| worker.take_turn(budget));
        // Another thread may give this worker a turn before the caller has failed the pass. It would go
        // on from a broken state, and let GVT pass the failure.
        if turn.is_err() {
            self.stage = Stage::Done;
        }
        turn
    }

    fn take_turn(&mut self, budget: Option<u32>) -> Result<Activity, Halt> {
        match self.stage {
            Stage::Starting => self.start()?,
            Stage::Done => return Ok(Activity::Done),
            _ => {}
        }
        let awaited = self.answered.then_some(self.reduction);
        let result = self.mailboxes.collect(self.index, awaited, &mut self.rings, &mut self.inbox);
        let can_step =
            !self.ready.is_empty() && matches!(self.stage, Stage::Running | Stage::Finishing);
        let busy = result.is_some() || !self.inbox.is_empty() || can_step;
        self.note_blocking(busy);
        if busy {
            self.open_inbox()?;
            result.map_or(Ok(()), |bounds| self.conclude(bounds))?;
            self.runtime.worker_state.spent(Phase::Messages);
            self.step_partitions(budget)?;
        }
        self.turns += 1;
        if !self.answered && self.turns >= self.next_look {
            self.next_look = self.turns + LOOKS;
            self.pass.check_memory(Instant::now(), self.last.bounds.gvt.time())?;
            if self.index == self.mailboxes.workers.start {
                self.pass.goes_on(self.last.bounds.gvt.time());
            }
        }
        if !self.answered && self.answer_is_due(budget.is_none()) {
            self.answer();
        }
        Ok(if busy { Activity::Busy } else { Activity::Idle })
    }

    fn start(&mut self) -> Result<(), Halt> {
        for id in self.ids.clone() {
            self.partitions.push((self.new_protocol)(id, &mut self.runtime)?);
            self.runtime.commit();
        }
        self.pace = Pace::new(
            self.partitions.first().map_or(Duration::ZERO, |partition| partition.burst()),
        );
        self.runtime.worker_state.begin();
        self.stage = Stage::Running;
        Ok(())
    }

    fn note_blocking(&mut self, busy: bool) {
        match self.idle_since {
            None if !busy => self.idle_since = Some(Instant::now()),
            Some(since) if busy => {
                self.blocked += since.elapsed();
                self.runtime.worker_state.spent(Phase::Wait);
                self.idle_since = None;
            }
            _ => {}
        }
    }

    fn open_inbox(&mut self) -> Result<(), Halt> {
        let mut inbox = std::mem::take(&mut self.inbox);
        for delivery in inbox.drain(..) {
            match delivery {
                Delivery::Batch(batch) => self.deliver(batch)?,
                Delivery::Ring(_) => unreachable!("the rings have been taken out"),
                Delivery::Output(output) => match *output {
                    Output::Records(records) => self.records.add(records),
                    Output::Totals(totals) => self.totals.merge(*totals),
                },
            }
        }
        self.inbox = inbox;
        Ok(())
    }

    fn deliver(&mut self, batch: Batch<C>) -> Result<(), Halt> {
        if self.stage == Stage::Returning {
            return Ok(());
        }
        let partition = (batch.to - self.ids.start) as usize;
        self.runtime.since_answer.flags |= Bounds::STIRRED;
        self.wake(partition);
        self.partitions[partition].receive(batch, &mut self.runtime)
    }

    fn wake(&mut self, partition: usize) {
        if !std::mem::replace(&mut self.is_ready[partition], true) {
            self.ready.push_back(partition);
        }
    }

    fn step_partitions(&mut self, budget: Option<u32>) -> Result<(), Halt> {
        if !matches!(self.stage, Stage::Running | Stage::Finishing) {
            return Ok(());
        }
        let (timed, budget) = (budget.is_none(), budget.unwrap_or(self.pace.budget()));
        let began = Instant::now();
        (self.runtime.steps, self.runtime.enough) = (0, budget.min(32));
        for _ in 0..self.ready.len().min(budget as usize) {
            let Some(partition) = self.ready.pop_front() else { break };
            self.is_ready[partition] = false;
            if self.step(partition, budget)? {
                self.wake(partition);
            }
            self.dispatch()?;
            self.runtime.worker_state.spent(Phase::Messages);
            if self.runtime.commit() {
                self.runtime.worker_state.spent(Phase::Cleanup);
            }
            self.turns += 1;
            if self.runtime.steps >= budget {
                break;
            }
        }
        if self.runtime.steps > 0 {
            self.runtime.since_answer.flags |= Bounds::SIMULATED;
        }
        // A turn with few events is mostly overhead, and says little of what they cost.
        if timed && self.runtime.steps >= self.runtime.enough {
            self.pace.observe(self.runtime.steps, began.elapsed());
            self.runtime.nanos_per_event = Some(self.pace.nanos_per_event());
        }
        Ok(())
    }

    /// Steps a partition, and holds back any failure that an earlier one could come before.
    fn step(&mut self, partition: usize, budget: u32) -> Result<bool, Halt> {
        let partition = &mut self.partitions[partition];
        let halt = match guard_events(&mut self.runtime, |runtime| partition.step(budget, runtime))
        {
            Ok(has_more) => return Ok(has_more),
            Err(halt) => halt,
        };
        let held = self.runtime.held.as_ref().and_then(Halt::key).unwrap_or(Key::MAX);
        let may_be_preceded =
            halt.key().is_some_and(|key| self.last.bounds.gvt < key && key < held);
        // A stop waits in any case, so that every rank hears of it.
        if !may_be_preceded && matches!(halt, Halt::Error(_)) {
            return Err(halt);
        }
        self.runtime.worker_state.forget_event();
        self.runtime.hold_back(halt)?;
        Ok(true)
    }

    fn dispatch(&mut self) -> Result<(), Halt> {
        let mut outbox = std::mem::take(&mut self.runtime.outbox);
        for batch in outbox.drain(..) {
            self.runtime.since_answer.flags |= Bounds::STIRRED;
            let worker = self.runtime.plan.worker_of(batch.to);
            if !self.mailboxes.is_direct(worker) {
                self.mailboxes.send(worker, Delivery::Batch(batch));
            } else if worker == self.index {
                self.deliver(batch)?;
            } else if let Some(delivery) = self.rings.send(worker, batch) {
                self.mailboxes.deliver(worker, delivery);
            }
        }
        debug_assert!(self.runtime.outbox.is_empty(), "partitions send only when they step");
        self.runtime.outbox = outbox;
        Ok(())
    }

    fn answer_is_due(&self, is_timed: bool) -> bool {
        // An answer takes a look at every partition, so it comes no more often than they can all step.
        let after = |turns: usize| self.turns >= turns.max(self.partitions.len());
        match (self.stage, self.partitions.first().map(|partition| partition.cadence())) {
            (Stage::Running | Stage::Finishing, Some(Cadence::Every(turns))) => after(turns),
            (Stage::Running | Stage::Finishing, _) => {
                self.ready.is_empty()
                    || self.pass.is_interrupted() && after(LOOKS)
                    || is_timed && after(LONGEST_SILENCE + 2 * self.partitions.len())
            }
            (stage, _) => stage != Stage::Done,
        }
    }

    fn answer(&mut self) {
        let mut bounds = std::mem::replace(&mut self.runtime.since_answer, Bounds::EMPTY);
        for partition in &mut self.partitions {
            bounds = bounds.merge(partition.answer(&mut self.runtime));
        }
        if let Some(failure) = &self.runtime.held
            && let Some(key) = failure.key()
        {
            (bounds.gvt, bounds.furthest) = (bounds.gvt.min(key), bounds.furthest.max(key.time()));
            if matches!(failure, Halt::Stop(_)) && key <= self.last.bounds.gvt {
                bounds.flags |= Bounds::STOPPED;
            }
        }
        if !self.ready.is_empty() {
            bounds.flags |= Bounds::STIRRED;
        }
        let reports_progress = self.index == self.mailboxes.workers.start || self.pass.is_probed();
        if reports_progress
            && self.stage == Stage::Running
            && !self.runtime.worker_state.goes_on(self.last.bounds.gvt.time())
        {
            bounds.flags |= Bounds::INTERRUPTED;
        }
        if !self.runtime.records.is_empty() {
            self.give_back(|runtime| Output::Records(std::mem::take(&mut runtime.records)));
        }
        self.mailboxes.answer(self.index, self.reduction, bounds);
        self.answered = true;
    }

    fn give_back(&mut self, result: impl FnOnce(&mut Runtime<C>) -> Output) {
        self.mailboxes.send(0, Delivery::Output(Box::new(result(&mut self.runtime))));
    }

    fn conclude(&mut self, bounds: Bounds) -> Result<(), Halt> {
        (self.reduction, self.answered, self.turns) = (self.reduction + 1, false, 0);
        self.next_look = LOOKS;
        if bounds.has(Bounds::STOPPED) {
            self.abandon();
            return Ok(());
        }
        if let Some(error) = self
            .runtime
            .held
            .take_if(|it| matches!(it, Halt::Error(_)) && it.key() <= Some(bounds.gvt))
        {
            return Err(error);
        }
        // Partitions commit on hearing a result, so records trail the reductions by one.
        let settled = if self.stage == Stage::Returning { Key::MAX } else { self.last.bounds.gvt };
        self.records.write_before(settled, self.pass)?;
        self.runtime.time_limit = self.time_limit.advance(bounds.gvt.time());
        self.last = self.last.next(bounds);
        match self.stage {
            Stage::Returning => {
                self.stage = Stage::Done;
                return Ok(());
            }
            Stage::Running if bounds.has(Bounds::INTERRUPTED) => self.stage = Stage::Frozen,
            Stage::Frozen => {
                let reached = bounds.furthest.max(bounds.gvt.time());
                if reached < self.runtime.end.time() {
                    (self.runtime.end, self.totals.interrupted_at) =
                        (Key::end_of(reached), Some(reached));
                }
                self.stage = Stage::Finishing;
            }
            _ => {}
        }
        for partition in 0..self.partitions.len() {
            self.partitions[partition].conclude(&self.last, &mut self.runtime);
            self.wake(partition);
        }
        self.runtime.commit();
        if bounds.gvt > self.runtime.end {
            self.finish();
        } else if self.index == self.mailboxes.workers.start {
            self.pass.check_memory(Instant::now(), bounds.gvt.time())?;
        }
        Ok(())
    }

    /// GVT is at an event that stopped the run. Some partitions may be past it, so no result counts.
    fn abandon(&mut self) {
        let key = self.last.bounds.gvt.with_count(|count| count >> SPARE_BITS << SPARE_BITS);
        self.pass.halts.note(Halt::Stop(key));
        self.partitions.clear();
        self.runtime.held = None;
        self.stage = Stage::Returning;
        self.records.close();
    }

    fn finish(&mut self) {
        let period = Period::new(self.pass.period.warmup, self.runtime.end.time());
        self.partitions
            .drain(..)
            .for_each(|mut partition| partition.finish(period, &mut self.runtime));
        let mut totals = self.runtime.worker_state.take_totals();
        totals.add("blocked_seconds".into(), self.blocked.as_secs_f64());
        self.totals.timelines = std::mem::take(&mut totals.timelines);
        self.give_back(|_| Output::Totals(Box::new(totals)));
        self.stage = Stage::Returning;
    }
}

#[cfg(test)]
mod tests {
    use super::super::mailbox::Routing;
    use super::super::partitioning::Coupling;
    use super::*;
    use crate::kernel::packed::PackedQueue;
    use crate::{Context, Engine, Model, ProcessModel, Settings};
    use getnext_queues::catalog::SeqBinary;

    struct Idle;

    impl Model for Idle {
        type Event = ();
        type Observation = ();

        fn entities(&self) -> u32 {
            1
        }
    }

    impl ProcessModel for Idle {
        type State = ();

        fn start(&self, _: &mut Context<Self>) {}

        fn handle(&self, (): &mut (), (): (), _: &mut Context<Self>) {}
    }

    #[test]
    fn a_worker_whose_turn_has_failed_takes_no_other() {
        let queues = (PackedQueue::bundled::<SeqBinary>(), None);
        let engine = Engine::named("sequential");
        let pass = Pass::new(
            &Settings::new(),
            &Default::default(),
            engine,
            queues,
            Period::new(0.0, 1.0),
            Vec::new(),
        );
        let pass = Arc::new(pass.unwrap());
        let model = Arc::new(Idle);
        let plan = Plan::new(&model, &pass, (1, 0..1), Coupling::Rounds).unwrap();
        let mailboxes = Mailboxes::<()>::new(0..1, Routing::Direct);
        let refuse: &NewProtocol<()> = &|_, _| Err(Error::input("it cannot start").into());
        let mut worker = PartitionWorker::new(0, &pass, &plan, &mailboxes, refuse);
        assert!(worker.turn(None).is_err());
        assert!(matches!(worker.turn(None), Ok(Activity::Done)));
    }
}
