//! What a protocol implements, and what its worker gives it.
//!
//! A protocol's one duty to the runtime is a true answer: the GVT in it must be no later than any
//! event that its partition has pending, has yet to send, or may undo.

use super::addresses::PartitionId;
use super::batch::{Batch, Control};
use super::messages::{Messages, Sorter};
use super::partition::Partition;
use super::plan::Plan;
use super::reduction::{Bounds, Reduction};
use crate::Error;
use getnext_models::internals::Fault;

use crate::kernel::{AnyWorkerState, Halt, HandlesEvents, Pass, Record};
use getnext_models::Period;
use getnext_queues::Key;
use std::sync::Arc;
use std::time::Duration;

/// One partition's side of a protocol whose control messages are `C`. No method waits for another
/// partition.
pub(crate) trait Protocol<C>: Send {
    fn cadence(&self) -> Cadence {
        Cadence::USUAL
    }

    /// How long a step should last. Others hear nothing during one, but each costs some cache
    /// misses.
    fn burst(&self) -> Duration {
        Duration::from_micros(16)
    }

    /// It must not send anything here.
    fn receive(&mut self, batch: Batch<C>, runtime: &mut Runtime<C>) -> Result<(), Halt>;

    /// Simulates about `budget` events at most, and sends what is due. Returns whether it can do
    /// more before the next batch or the next result of a reduction.
    fn step(&mut self, budget: u32, runtime: &mut Runtime<C>) -> Result<bool, Halt>;

    /// Its answer to a reduction. The runtime adds what it has sent.
    fn answer(&mut self, runtime: &mut Runtime<C>) -> Bounds;

    /// Hears the result.
    fn conclude(&mut self, reduction: &Reduction, runtime: &mut Runtime<C>);

    /// Adds its processes' last statistics and fingerprints to the totals.
    fn finish(&mut self, period: Period, runtime: &mut Runtime<C>);
}

/// When a worker answers a reduction.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Cadence {
    /// After so many turns.
    Every(usize),
    /// As soon as its partitions have nothing to do.
    WhenIdle,
}

impl Cadence {
    pub const USUAL: Self = Self::Every(64);
}

/// A worker's services to its partitions.
pub(crate) struct Runtime<'a, C> {
    pub worker_state: Box<dyn AnyWorkerState>,
    pub pass: &'a Pass,
    pub plan: &'a Plan<'a>,
    /// Events up to this key run. An interrupt or a halt brings it forward.
    pub end: Key,
    /// The earliest halt on this worker, until GVT reaches it. See [`Runtime::hold_back`].
    pub(super) held: Option<Halt>,
    /// No conservative partition runs past this key yet, so that an interrupt has little to finish.
    pub time_limit: Key,
    /// What has happened since the worker's last answer.
    pub(super) since_answer: Bounds,
    pub outbox: Vec<Batch<C>>,
    pub sorter: Sorter,
    /// Those that it has committed, and has yet to hand in.
    pub records: Vec<Record>,
    /// Events stepped through in the worker's current turn.
    pub steps: u32,
    /// How many make the turn worth timing.
    pub steps_worth_timing: u32,
    /// The mean cost of one, if the run is timed.
    pub nanos_per_event: Option<f64>,
}

impl<C> HandlesEvents for Runtime<'_, C> {
    fn blame(&self, fault: Fault) -> Error {
        self.worker_state.blame(fault)
    }
}

impl<'a, C: Control> Runtime<'a, C> {
    pub fn new(pass: &'a Arc<Pass>, plan: &'a Plan) -> Self {
        pass.channels.read_ahead(plan.own_processes.clone(), 1);
        Self {
            worker_state: plan.model.new_worker(pass),
            pass,
            plan,
            end: pass.end(),
            held: None,
            time_limit: Key::end_of(0.0),
            since_answer: Bounds::EMPTY,
            outbox: Vec::new(),
            sorter: Sorter::default(),
            records: Vec::new(),
            steps: 0,
            steps_worth_timing: 0,
            nanos_per_event: None,
        }
    }

    pub fn count(&mut self, counter: &'static str, amount: usize) {
        if amount > 0 {
            self.worker_state.totals().count(counter, amount);
        }
    }

    pub fn send(
        &mut self,
        from: PartitionId,
        to: PartitionId,
        messages: Option<Messages>,
        control: C,
    ) {
        let gvt = messages
            .as_ref()
            .map_or(Key::MAX, |messages| messages.first_key)
            .min(control.least_key());
        if gvt < Key::MAX {
            self.since_answer = self.since_answer.merge(self.plan.bounds_in_flight(to, gvt));
        }
        self.count("messages", messages.as_ref().map_or(0, |messages| messages.len));
        self.outbox.push(Batch { from, to, messages, control });
    }

    /// Sends each list in the sorter as a batch, with no control message to speak of.
    pub fn send_sorted(&mut self, from: PartitionId)
    where
        C: Default,
    {
        while let Some(((to, _), messages)) = self.sorter.sorted.pop() {
            self.send(from, to, Some(messages), C::default());
        }
    }

    /// Takes what the worker has observed as final. Returns whether there was anything.
    pub fn commit(&mut self) -> bool {
        self.worker_state.commit(&mut self.records)
    }

    /// An event has failed or stopped the run, but an earlier one may yet do so elsewhere. So the
    /// worker runs nothing after it, keeps GVT from passing it, and acts on it only when GVT
    /// arrives.
    pub fn hold_back(&mut self, halt: impl Into<Halt>) -> Result<(), Halt> {
        let halt = halt.into();
        self.end = self.end.min(self.pass.halts.hold_back(halt.clone())?);
        if self.held.as_ref().is_none_or(|held| halt.overrides(held)) {
            self.held = Some(halt);
        }
        Ok(())
    }

    /// Adds messages to the partition `id`. If it has already passed the first, that one is a
    /// failed event, and the rest come after it and are dropped.
    pub fn accept(
        &mut self,
        id: PartitionId,
        partition: &mut dyn Partition,
        messages: Option<Messages>,
    ) -> Result<(), Halt> {
        let Some(mut messages) = messages else { return Ok(()) };
        if let Err(late) = self.plan.admit(id, partition, &mut messages) {
            return self.hold_back(late);
        }
        self.sorter.spare.recycle(messages);
        Ok(())
    }
}
