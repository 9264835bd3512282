//! One thread's partitions: delivers their batches, steps those that are ready, and answers reductions.

use super::batch::{Batch, Bounds, Delivery, PartitionId, Return, Row};
use super::flow_control::TimeLimit;
use super::mailbox::{Mailboxes, Routing};
use super::plan::Plan;
use super::protocol::{Cadence, Protocol, Reduction, Runtime};
use crate::Error;
use crate::kernel::{Counter, Job, Pace, Phase, Totals};
use getnext_models::kernel::Fault;
use getnext_models::{Model, Period};
use getnext_queues::{Key, panics};
use std::collections::VecDeque;
use std::ops::Range;
use std::panic::AssertUnwindSafe;
use std::time::{Duration, Instant};

/// A worker that is never idle still answers, so that records flow and an interrupt is heard.
const LONGEST_SILENCE: usize = 256;

pub(crate) type NewProtocol<'a, M> = dyn Fn(PartitionId, &mut Runtime<'a, M>) -> Result<Box<dyn Protocol<M> + 'a>, Error>
    + Sync
    + 'a;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Turn {
    Busy,
    Idle,
    Done,
}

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

pub(crate) struct Worker<'x, 'a, M: Model> {
    index: usize,
    mailboxes: &'x Mailboxes<M>,
    new_protocol: &'a NewProtocol<'a, M>,
    ids: Range<PartitionId>,
    partitions: Vec<Box<dyn Protocol<M> + 'a>>,
    ready: VecDeque<usize>,
    is_ready: Vec<bool>,
    runtime: Runtime<'a, M>,
    inbox: Vec<Delivery<M>>,
    stage: Stage,
    /// The reduction under way, and whether this worker has answered it.
    reduction: u64,
    answered: bool,
    last: Reduction,
    turns: usize,
    time_limit: TimeLimit,
    pace: Pace,
    idle_since: Option<Instant>,
    /// The first worker's: records not yet known to be next, and everyone's totals.
    rows: Vec<Row>,
    totals: Totals,
}

impl<'x, 'a, M: Model> Worker<'x, 'a, M> {
    pub fn new(
        index: usize,
        model: &'a M,
        job: &'a Job,
        plan: &'a Plan,
        mailboxes: &'x Mailboxes<M>,
        new_protocol: &'a NewProtocol<'a, M>,
    ) -> Self {
        let ids = plan.partitions_of(index);
        Self {
            index,
            mailboxes,
            new_protocol,
            partitions: Vec::new(),
            ready: (0..ids.len()).collect(),
            is_ready: vec![true; ids.len()],
            ids,
            runtime: Runtime::new(model, job, plan),
            inbox: Vec::new(),
            stage: Stage::Starting,
            reduction: 1,
            answered: false,
            last: Reduction {
                bounds: Bounds { least: Key::MIN, ..Bounds::EMPTY },
                still: 0,
                eventless: 0,
            },
            turns: 0,
            time_limit: TimeLimit::default(),
            pace: Pace::new(Duration::ZERO),
            idle_since: None,
            rows: Vec::new(),
            totals: Totals::default(),
        }
    }

    /// The run's totals if this is the first worker, and this worker's probe in any case.
    pub fn into_totals(self) -> Totals {
        self.totals
    }

    /// Does what can be done without waiting. With no `budget`, the clock sets one.
    pub fn turn(&mut self, budget: Option<u32>) -> Result<Turn, Error> {
        let turn = panics::catch(AssertUnwindSafe(|| self.take_turn(budget)));
        turn.unwrap_or_else(|message| Err(self.runtime.worker.blame(Fault::Panic(message))))
    }

    fn take_turn(&mut self, budget: Option<u32>) -> Result<Turn, Error> {
        match self.stage {
            Stage::Starting => self.start()?,
            Stage::Done => return Ok(Turn::Done),
            _ => {}
        }
        // The result is read first, so that the inbox then holds all that was sent before it.
        let result = if self.answered { self.mailboxes.result(self.reduction) } else { None };
        self.mailboxes.inbox(self.index).take(&mut self.inbox);
        let can_step =
            !self.ready.is_empty() && matches!(self.stage, Stage::Running | Stage::Finishing);
        let busy = result.is_some() || !self.inbox.is_empty() || can_step;
        self.note_blocking(busy);
        if busy {
            self.open_inbox()?;
            result.map_or(Ok(()), |bounds| self.conclude(bounds))?;
            self.runtime.worker.spent(Phase::Messages);
            self.step_partitions(budget)?;
        }
        self.turns += 1;
        if !self.answered && self.answer_is_due() {
            self.answer();
        }
        Ok(if busy { Turn::Busy } else { Turn::Idle })
    }

    fn start(&mut self) -> Result<(), Error> {
        for id in self.ids.clone() {
            self.partitions.push((self.new_protocol)(id, &mut self.runtime)?);
            self.runtime.commit();
        }
        self.pace = Pace::new(
            self.partitions.first().map_or(Duration::ZERO, |partition| partition.burst()),
        );
        self.runtime.worker.begin();
        self.stage = Stage::Running;
        Ok(())
    }

    fn note_blocking(&mut self, busy: bool) {
        match self.idle_since {
            None if !busy => self.idle_since = Some(Instant::now()),
            Some(since) if busy => {
                self.runtime.count(Counter::BlockedNanos, since.elapsed().as_nanos() as usize);
                self.runtime.worker.spent(Phase::Wait);
                self.idle_since = None;
            }
            _ => {}
        }
    }

    fn open_inbox(&mut self) -> Result<(), Error> {
        let mut inbox = std::mem::take(&mut self.inbox);
        for delivery in inbox.drain(..) {
            match delivery {
                Delivery::Batch(batch) => self.deliver(batch)?,
                Delivery::Result(result) => match *result {
                    Return::Rows(rows) => self.rows.extend(rows),
                    Return::Totals(totals) => self.totals.merge(*totals),
                },
            }
        }
        self.inbox = inbox;
        Ok(())
    }

    fn deliver(&mut self, batch: Batch<M>) -> Result<(), Error> {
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

    fn step_partitions(&mut self, budget: Option<u32>) -> Result<(), Error> {
        if !matches!(self.stage, Stage::Running | Stage::Finishing) {
            return Ok(());
        }
        let (timed, budget) = (budget.is_none(), budget.unwrap_or(self.pace.budget()));
        let began = Instant::now();
        self.runtime.steps = 0;
        for _ in 0..self.ready.len().min(budget as usize) {
            let Some(partition) = self.ready.pop_front() else { break };
            self.is_ready[partition] = false;
            if self.partitions[partition].step(budget, &mut self.runtime)? {
                self.wake(partition);
            }
            self.dispatch()?;
            self.runtime.worker.spent(Phase::Messages);
            if !self.runtime.worker.context.observed.is_empty() {
                self.runtime.commit();
                self.runtime.worker.spent(Phase::Cleanup);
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
        if timed && self.runtime.steps >= budget.min(32) {
            self.pace.observe(self.runtime.steps, began.elapsed());
            self.runtime.nanos_per_event = Some(self.pace.nanos_per_event());
        }
        Ok(())
    }

    fn dispatch(&mut self) -> Result<(), Error> {
        let mut outbox = std::mem::take(&mut self.runtime.outbox);
        for batch in outbox.drain(..) {
            self.runtime.since_answer.flags |= Bounds::STIRRED;
            if self.ids.contains(&batch.to) && self.mailboxes.routing != Routing::Held {
                self.deliver(batch)?;
            } else {
                self.mailboxes.send(self.runtime.plan.worker_of(batch.to), Delivery::Batch(batch));
            }
        }
        debug_assert!(self.runtime.outbox.is_empty(), "partitions send only when they step");
        self.runtime.outbox = outbox;
        Ok(())
    }

    fn answer_is_due(&self) -> bool {
        // An answer takes a look at every partition, so it comes no more often than they can all step.
        let after = |turns: usize| self.turns >= turns.max(self.partitions.len());
        match (self.stage, self.partitions.first().map(|partition| partition.cadence())) {
            (Stage::Running | Stage::Finishing, Some(Cadence::Every(turns))) => after(turns),
            (Stage::Running | Stage::Finishing, _) => {
                self.ready.is_empty() || after(LONGEST_SILENCE + 2 * self.partitions.len())
            }
            (stage, _) => stage != Stage::Done,
        }
    }

    fn answer(&mut self) {
        let mut bounds = std::mem::replace(&mut self.runtime.since_answer, Bounds::EMPTY);
        for partition in &mut self.partitions {
            bounds = bounds.merge(partition.answer(&mut self.runtime));
        }
        if !self.ready.is_empty() {
            bounds.flags |= Bounds::STIRRED;
        }
        let reports_progress =
            self.index == self.mailboxes.workers.start || self.runtime.worker.probe.is_some();
        if reports_progress
            && self.stage == Stage::Running
            && !self.runtime.worker.goes_on(self.last.bounds.least.time())
        {
            bounds.flags |= Bounds::INTERRUPTED;
        }
        if !self.runtime.rows.is_empty() {
            self.give_back(|runtime| Return::Rows(std::mem::take(&mut runtime.rows)));
        }
        self.mailboxes.answer(self.index, self.reduction, bounds);
        self.answered = true;
    }

    fn give_back(&mut self, result: impl FnOnce(&mut Runtime<M>) -> Return) {
        self.mailboxes.send(0, Delivery::Result(Box::new(result(&mut self.runtime))));
    }

    fn conclude(&mut self, bounds: Bounds) -> Result<(), Error> {
        (self.reduction, self.answered, self.turns) = (self.reduction + 1, false, 0);
        // Partitions commit on hearing a result, so rows trail the reductions by one.
        self.write_rows(if self.stage == Stage::Returning {
            Key::MAX
        } else {
            self.last.bounds.least
        })?;
        self.runtime.time_limit = self.time_limit.advance(bounds.least.time());
        let streak =
            |streak: u32, flags| if bounds.has(flags) { 0 } else { streak.saturating_add(1) };
        let still = streak(self.last.still, Bounds::STIRRED | Bounds::SIMULATED);
        self.last =
            Reduction { bounds, still, eventless: streak(self.last.eventless, Bounds::SIMULATED) };
        match self.stage {
            Stage::Returning => {
                self.stage = Stage::Done;
                return Ok(());
            }
            Stage::Running if bounds.has(Bounds::INTERRUPTED) => self.stage = Stage::Frozen,
            Stage::Frozen => {
                let reached = bounds.furthest.max(bounds.least.time());
                if reached < self.runtime.end.time() {
                    (self.runtime.end, self.totals.cut_at) = (Key::end_of(reached), Some(reached));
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
        if bounds.least > self.runtime.end {
            self.finish();
        } else if self.index == self.mailboxes.workers.start {
            self.runtime.worker.job.check_memory(Instant::now(), bounds.least.time())?;
        }
        Ok(())
    }

    fn write_rows(&mut self, before: Key) -> Result<(), Error> {
        self.rows.sort_by_key(|(key, entity, _)| (*key, *entity));
        let settled = self.rows.partition_point(|(key, ..)| *key < before);
        if settled == 0 {
            return Ok(());
        }
        self.runtime.worker.job.write(self.rows.drain(..settled).map(|(.., fields)| fields))
    }

    fn finish(&mut self) {
        let period = Period::new(self.runtime.worker.job.period.warmup, self.runtime.end.time());
        self.partitions
            .drain(..)
            .for_each(|mut partition| partition.finish(period, &mut self.runtime));
        let mut totals = self.runtime.worker.take_totals();
        self.totals.probes = std::mem::take(&mut totals.probes);
        self.give_back(|_| Return::Totals(Box::new(totals)));
        self.stage = Stage::Returning;
    }
}
