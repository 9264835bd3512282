//! One thread's partitions. [`PartitionWorker::take_turn`] is the main loop of every
//! message-passing engine: it delivers their batches, steps those that are ready, and takes part in
//! reductions.
//!
//! A turn never waits, and a partition is ready from when anything reaches it until it says that it
//! can do no more. So whichever threads give the workers turns, in whatever order, the run gets on.

mod ending;
mod pacing;
mod post;
mod reducing;

use super::addresses::PartitionId;
use super::batch::{Batch, Control, Delivery, Output};
use super::mailbox::Mailboxes;
use super::plan::Plan;
use super::protocol::{Protocol, Runtime};
use super::reduction::Bounds;
use crate::Error;
use crate::kernel::records::RecordSorter;
use crate::kernel::{Activity, Halt, HandlesEvents, IdleClock, Pass, Totals, guard_events};
use crate::timeline::Phase;
use ending::Stage;
use getnext_models::internals::Fault;
use pacing::{Pacer, ReadyQueue};
use post::Post;
use reducing::Reductions;
use std::ops::Range;
use std::sync::Arc;

/// Starts the partition of this number, with its side of the protocol.
pub(crate) type NewProtocol<'a, C> =
    dyn Fn(PartitionId, &mut Runtime<'a, C>) -> Result<Box<dyn Protocol<C> + 'a>, Halt> + Sync + 'a;

pub(super) struct PartitionWorker<'x, 'a, C> {
    stage: Stage,
    new_protocol: &'a NewProtocol<'a, C>,
    /// The numbers of its partitions. Within the worker, each goes by its place among them.
    ids: Range<PartitionId>,
    partitions: Vec<Box<dyn Protocol<C> + 'a>>,
    ready: ReadyQueue,
    runtime: Runtime<'a, C>,
    post: Post<'x, C>,
    inbox: Vec<Delivery<C>>,
    reductions: Reductions,
    pacer: Pacer,
    idle: IdleClock,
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
            stage: Stage::Starting,
            new_protocol,
            partitions: Vec::new(),
            ready: ReadyQueue::all_of(ids.len()),
            ids,
            runtime: Runtime::new(pass, plan),
            post: Post::new(index, mailboxes),
            inbox: Vec::new(),
            reductions: Reductions::new(pass.start_time),
            pacer: Pacer::default(),
            idle: IdleClock::default(),
            records: RecordSorter::default(),
            totals: Totals::default(),
        }
    }

    /// The run's totals if this is the first worker, and this worker's timeline in any case.
    pub fn into_totals(self) -> Totals {
        self.totals
    }

    /// Does what can be done without waiting. With no `budget` of events, the clock sets one.
    pub fn turn(&mut self, budget: Option<u32>) -> Result<Activity, Halt> {
        if self.stage == Stage::Done {
            return Ok(Activity::Done);
        }
        let turn = guard_events(self, |worker| worker.take_turn(budget));
        // Another thread may give this worker a turn before the caller has aborted the pass. It
        // would go on from a broken state, and let GVT pass the failure.
        if turn.is_err() {
            self.stage = Stage::Done;
        }
        turn
    }

    fn take_turn(&mut self, budget: Option<u32>) -> Result<Activity, Halt> {
        if self.stage == Stage::Starting {
            self.start()?;
        }
        let result = self.post.collect(self.reductions.awaited(), &mut self.inbox);
        let is_busy = result.is_some() || !self.inbox.is_empty() || self.can_step();
        if is_busy {
            self.idle.wake(&mut *self.runtime.worker_state);
            self.open_inbox()?;
            if let Some(bounds) = result {
                self.conclude(bounds)?;
            }
            self.step_partitions(budget)?;
        } else {
            self.idle.rest(&mut *self.runtime.worker_state);
        }
        self.answer_if_due(budget.is_none())?;
        Ok(if is_busy { Activity::Busy } else { Activity::Idle })
    }

    /// Partitions start on their worker's thread, so that their memory is near its core.
    fn start(&mut self) -> Result<(), Halt> {
        for id in self.ids.clone() {
            self.partitions.push((self.new_protocol)(id, &mut self.runtime)?);
            self.runtime.commit();
        }
        if let Some(partition) = self.partitions.first() {
            self.pacer = Pacer::new(partition.burst());
        }
        self.runtime.worker_state.begin();
        self.stage = Stage::Running;
        Ok(())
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
        let place = (batch.to - self.ids.start) as usize;
        self.runtime.since_answer.flags |= Bounds::STIRRED;
        self.ready.push(place);
        self.partitions[place].receive(batch, &mut self.runtime)
    }

    fn can_step(&self) -> bool {
        self.stage.runs_events() && !self.ready.is_empty()
    }

    /// Steps each ready partition once at most, until the turn's budget of events is spent.
    fn step_partitions(&mut self, budget: Option<u32>) -> Result<(), Halt> {
        self.runtime.worker_state.spent(Phase::Messages);
        if !self.can_step() {
            return Ok(());
        }
        let burst = self.pacer.begin(budget, &mut self.runtime);
        for _ in 0..self.ready.len().min(burst.budget as usize) {
            let Some(place) = self.ready.pop() else { break };
            if self.step(place, burst.budget)? {
                self.ready.push(place);
            }
            self.send_batches()?;
            if self.runtime.commit() {
                self.runtime.worker_state.spent(Phase::Cleanup);
            }
            self.reductions.count_turn();
            if self.runtime.steps >= burst.budget {
                break;
            }
        }
        if self.runtime.steps > 0 {
            self.runtime.since_answer.flags |= Bounds::SIMULATED;
            self.runtime.worker_state.report_headway();
        }
        self.pacer.end(burst, &mut self.runtime);
        Ok(())
    }

    /// Returns whether the partition can do more.
    fn step(&mut self, place: usize, budget: u32) -> Result<bool, Halt> {
        let partition = &mut self.partitions[place];
        match guard_events(&mut self.runtime, |runtime| partition.step(budget, runtime)) {
            Ok(has_more) => Ok(has_more),
            Err(halt) => self.meet_halt(halt).map(|()| true),
        }
    }

    fn send_batches(&mut self) -> Result<(), Halt> {
        let mut outbox = std::mem::take(&mut self.runtime.outbox);
        for batch in outbox.drain(..) {
            self.runtime.since_answer.flags |= Bounds::STIRRED;
            if let Some(own) = self.post.send(self.runtime.plan.worker_of(batch.to), batch) {
                self.deliver(own)?;
            }
        }
        debug_assert!(self.runtime.outbox.is_empty(), "partitions send only when they step");
        self.runtime.outbox = outbox;
        self.runtime.worker_state.spent(Phase::Messages);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::super::mailbox::Carriage;
    use super::super::partitioning::Coupling;
    use super::super::plan::Crew;
    use super::*;

    use crate::{Context, Engine, Model, ProcessModel};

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
        let pass = Pass::for_test(Engine::named("sequential"), 1.0);
        let model = Arc::new(Idle);
        let plan = Plan::new(&model, &pass, &Crew { all: 1, own: 0..1 }, Coupling::Rounds).unwrap();
        let mailboxes = Mailboxes::<()>::new(0..1, Carriage::Direct);
        let refuse: &NewProtocol<()> = &|_, _| Err(Error::input("it cannot start").into());
        let mut worker = PartitionWorker::new(0, &pass, &plan, &mailboxes, refuse);
        assert!(worker.turn(None).is_err());
        assert!(matches!(worker.turn(None), Ok(Activity::Done)));
    }
}
