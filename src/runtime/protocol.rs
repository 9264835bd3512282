//! What a protocol implements, and what its worker gives it.

use super::batch::{Batch, Bounds, Control, PartitionId, Row};
use super::lookahead::after;
use super::partition::{Outbox, by_partition};
use super::plan::Plan;
use crate::Error;
use crate::kernel::{Counter, Job, WorkerState};
use getnext_models::kernel::Message;
use getnext_models::{Model, Period};
use getnext_queues::Key;
use std::time::Duration;

/// One partition's side of a protocol. No method waits for another partition.
pub(crate) trait Protocol<M: Model>: Send {
    fn cadence(&self) -> Cadence {
        Cadence::Every(64)
    }

    /// Other workers hear nothing from a partition during a burst, but each burst costs a few cache misses.
    fn burst(&self) -> Duration {
        Duration::from_micros(16)
    }

    fn receive(&mut self, batch: Batch<M>, runtime: &mut Runtime<M>) -> Result<(), Error>;

    /// Simulates about `budget` events at most, and sends what is due. Returns whether it can do more
    /// before the next batch or reduction result.
    fn step(&mut self, budget: u32, runtime: &mut Runtime<M>) -> Result<bool, Error>;

    fn answer(&mut self, runtime: &mut Runtime<M>) -> Bounds;

    fn conclude(&mut self, reduction: &Reduction, runtime: &mut Runtime<M>);

    /// Adds its processes' last statistics and fingerprints to the totals.
    fn finish(&mut self, period: Period, runtime: &mut Runtime<M>);
}

/// When a worker answers a reduction.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Cadence {
    /// After so many turns.
    Every(usize),
    /// As soon as its partitions have nothing to do.
    WhenIdle,
}

pub(crate) struct Reduction {
    pub bounds: Bounds,
    /// For how many reductions in a row nothing at all has happened.
    pub still: u32,
    /// For how many no event has been simulated.
    pub eventless: u32,
}

/// A worker's services to its partitions.
pub(crate) struct Runtime<'a, M: Model> {
    pub worker: WorkerState<'a, M>,
    pub plan: &'a Plan,
    /// Events up to this key run. An interrupt brings it forward.
    pub end: Key,
    /// No conservative partition runs past this key yet, so that an interrupt has little to finish.
    pub time_limit: Key,
    /// What has happened since the worker's last answer.
    pub since_answer: Bounds,
    pub outbox: Vec<Batch<M>>,
    /// Emptied lists of messages. Freeing one would go to the allocator of the thread that sent it.
    spare: Vec<Vec<Message<M>>>,
    pub rows: Vec<Row>,
    /// Events stepped through in the worker's current turn.
    pub steps: u32,
    /// The mean cost of one, if the run is timed.
    pub nanos_per_event: Option<f64>,
}

impl<'a, M: Model> Runtime<'a, M> {
    pub fn new(model: &'a M, job: &'a Job, plan: &'a Plan) -> Self {
        let mut worker = WorkerState::new(model, job);
        worker.context.observed_in = job.is_recording().then(Vec::new);
        Self {
            worker,
            plan,
            end: job.end(),
            time_limit: Key::end_of(0.0),
            since_answer: Bounds::EMPTY,
            outbox: Vec::new(),
            spare: Vec::new(),
            rows: Vec::new(),
            steps: 0,
            nanos_per_event: None,
        }
    }

    /// An empty list for messages.
    pub fn envelope(&mut self) -> Vec<Message<M>> {
        self.spare.pop().unwrap_or_default()
    }

    pub fn recycle(&mut self, emptied: Vec<Message<M>>) {
        if self.spare.len() < 16 && (1..=4096).contains(&emptied.capacity()) {
            self.spare.push(emptied);
        }
    }

    /// Sends the messages of `outbox`, in one batch for each partition.
    pub fn send_all(&mut self, from: PartitionId, outbox: &mut Outbox<M>) {
        by_partition(outbox, |to, messages| {
            let mut envelope = self.envelope();
            envelope.extend(messages.map(|(_, message)| message));
            self.send(from, to, envelope, Control::Nothing);
        });
    }

    pub fn count(&mut self, counter: Counter, amount: usize) {
        self.worker.totals.count(counter, amount as u64);
    }

    pub fn send(
        &mut self,
        from: PartitionId,
        to: PartitionId,
        messages: Vec<Message<M>>,
        control: Control,
    ) {
        let antis = if let Control::Antis(antis) = &control { &antis[..] } else { &[] };
        let keys =
            messages.iter().map(|message| message.key).chain(antis.iter().map(|(key, _)| *key));
        let least = keys.fold(Key::MAX, Key::min);
        if least < Key::MAX {
            let lbts = after(least, 0.0, self.plan.boundaries[to as usize].least_lookahead());
            self.since_answer = self.since_answer.merge(Bounds { least, lbts, ..Bounds::EMPTY });
        }
        self.count(Counter::Messages, messages.len());
        self.outbox.push(Batch { from, to, messages, control });
    }

    /// Takes the observations on the context as final.
    pub fn commit(&mut self) {
        let WorkerState { context, model, .. } = &mut self.worker;
        if let Some(keys) = &mut context.observed_in {
            let made = keys.drain(..).zip(&context.observed);
            self.rows.extend(
                made.filter_map(|(key, seen)| Some((key, seen.entity, model.record(seen)?))),
            );
        }
        self.worker.tally();
    }
}
