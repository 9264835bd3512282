//! A cluster: its processes, its concurrent set, and the dummy event that holds the set back.

use super::gate::Gate;
use crate::Error;
use crate::engine::concurrent::{Cycle, Entry, SharedRun, entry};
use crate::kernel::state::{ModelState, Payload};
use crate::kernel::{Job, WorkerState};
use crate::runtime::partition::{Partition, PartitionState};
use crate::runtime::protocol::Runtime;
use getnext_models::kernel::{EventContext, Message};
use getnext_models::{Observed, ProcessModel};
use getnext_queues::concurrent::{Handle, Inserted, Shared, Sink};
use getnext_queues::sequential::Ladder;
use getnext_queues::{ConcurrentSet, Event, Key, SequentialSet};

/// How many turns each worker gets, on average, each time the gate opens.
const TURNS_PER_OPENING: u32 = 4;

/// A cluster's processes. A concurrent set cannot be asked for its head, so the keys are kept here too.
pub(crate) struct Cluster<M: ProcessModel> {
    state: PartitionState<M>,
    keys: Ladder<()>,
    steps: u32,
    /// What the workers have observed, if records are kept, with the event of each.
    observed: Vec<(Key, Observed<M::Observation>)>,
}

struct Noting<'a, K>(&'a mut Ladder<()>, &'a mut K);

impl<T, K: Sink<T>> Sink<T> for Noting<'_, K> {
    #[inline]
    fn accept(&mut self, event: Event<T>) {
        note(self.0, event.key);
        self.1.accept(event);
    }
}

#[inline(never)]
fn note(keys: &mut Ladder<()>, key: Key) {
    keys.push(Event { key, payload: () });
}

impl<M: ProcessModel> ModelState for Cluster<M> {
    type Model = M;

    #[inline(never)]
    fn step(
        &mut self,
        model: &M,
        message: Message<M>,
        context: &mut EventContext<M>,
        sink: &mut impl Sink<Payload<Self>>,
    ) {
        self.keys.pop();
        self.steps += 1;
        self.state.step(model, message, context, &mut Noting(&mut self.keys, sink));
        if let Some(keys) = &mut context.observed_in {
            self.observed.extend(keys.drain(..).zip(context.observed.drain(..)));
        }
    }
}

pub(crate) fn open<M: ProcessModel, S: ConcurrentSet<Payload = Entry<Cluster<M>>>>(
    partition: u32,
    runtime: &mut Runtime<M>,
) -> Result<SharedRun<Cluster<M>, S>, Error> {
    let (mut keys, mut first) = (Ladder::default(), Vec::new());
    let state = PartitionState::start(
        partition,
        runtime.plan,
        &mut runtime.worker,
        &mut Noting(&mut keys, &mut first),
    )?;
    // The first dummy is taken at once, to give the leader a limit to insert behind.
    let dummy = Event { key: just_after(Key::MIN), payload: None };
    let set = Shared::new([dummy].into_iter().chain(first.into_iter().map(entry)));
    Ok(SharedRun::new(set, Cluster { state, keys, steps: 0, observed: Vec::new() }, f64::INFINITY))
}

/// The cluster's worker, as the core of a null-message partition.
pub(crate) struct Leader<'a, M: ProcessModel, S: ConcurrentSet> {
    partition: u32,
    cycle: Cycle<'a, Cluster<M>, S>,
    gate: &'a Gate,
    workers: u32,
    dummy: Option<Inserted<'a, S>>,
}

impl<'a, M: ProcessModel, S: ConcurrentSet<Payload = Entry<Cluster<M>>>> Leader<'a, M, S> {
    pub fn new(
        partition: u32,
        run: &'a SharedRun<Cluster<M>, S>,
        gate: &'a Gate,
        workers: u32,
        job: &Job,
    ) -> Self {
        let mut cycle = Cycle::new(run, job);
        let (first, _) =
            cycle.set_worker.try_get_next().expect("a new set gives out its first event");
        let new = cycle.set_worker.free(Event { key: just_after(first.key()), payload: None });
        let dummy = Some(cycle.set_worker.insert_release(new, first));
        Self { partition, cycle, gate, workers, dummy }
    }
}

/// The key just after `key`, which no event of a model has.
fn just_after(key: Key) -> Key {
    let [time, rank, count] = key.to_words();
    Key::from_words([time, rank, count.saturating_add(1)])
}

impl<M: ProcessModel, S: ConcurrentSet<Payload = Entry<Cluster<M>>>> Partition<M>
    for Leader<'_, M, S>
{
    fn head(&mut self) -> Key {
        self.cycle.run.locked.lock().get().state.keys.peek().unwrap_or(Key::MAX)
    }

    fn passed(&self) -> Key {
        self.dummy.as_ref().map_or(Key::MIN, Handle::key)
    }

    fn time(&self) -> f64 {
        self.cycle.run.locked.lock().get().latest.time()
    }

    fn add(&mut self, messages: &mut Vec<Message<M>>) {
        let (Cycle { run, set_worker, .. }, Some(dummy)) = (&mut self.cycle, &self.dummy) else {
            return;
        };
        let mut locked = run.locked.lock();
        for message in messages.drain(..) {
            note(&mut locked.get().state.keys, message.key);
            let new = set_worker.free(entry(message));
            let inserted = set_worker.insert(new, dummy);
            set_worker.release(inserted);
        }
    }

    fn run(&mut self, limit: Key, batch: u32, worker: &mut WorkerState<M>) -> Result<u32, Error> {
        let run = self.cycle.run;
        if batch == 0 || self.head() > limit {
            return Ok(0);
        } else if just_after(limit) > self.passed() {
            let new = self.cycle.set_worker.free(Event { key: just_after(limit), payload: None });
            self.dummy =
                self.dummy.take().map(|old| self.cycle.set_worker.insert_release(new, old));
        }
        // Only an interrupt lowers the limit below the dummy, and then later events are never needed.
        run.locked.lock().get().end = limit.time();
        let has_more = || {
            let mut locked = run.locked.lock();
            let Cluster { keys, steps, .. } = &mut locked.get().state;
            *steps < batch * self.workers * TURNS_PER_OPENING
                && keys.peek().is_some_and(|key| key <= limit)
        };
        self.gate.open(self.partition, batch);
        let job = worker.job;
        while has_more() && !job.has_failed() {
            self.cycle.cycle(batch, worker, &|| job.has_failed() || !has_more())?;
        }
        self.gate.close(job);
        job.verdict()?;
        let mut locked = run.locked.lock();
        let Cluster { steps, observed, .. } = &mut locked.get().state;
        if let Some(keys) = &mut worker.context.observed_in {
            observed.drain(..).for_each(|(key, seen)| {
                keys.push(key);
                worker.context.observed.push(seen);
            });
        }
        Ok(std::mem::take(steps))
    }

    fn visit(&mut self, visitor: &mut dyn FnMut(&mut PartitionState<M>)) {
        visitor(&mut self.cycle.run.locked.lock().get().state.state);
    }
}
