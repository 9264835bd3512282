//! A cluster: its processes, its concurrent set, and the dummy event that holds the set back.

use super::gate::Gate;
use crate::Error;
use crate::engine::concurrent::{Entry, Floor, Hand, entry};
use crate::kernel::state::{Payload, World};
use crate::kernel::{Bench, Job};
use crate::runtime::partition::{Core, Part};
use crate::runtime::protocol::Post;
use getnext_models::kernel::{Desk, Mail};
use getnext_models::{Observed, ProcessModel};
use getnext_queues::concurrent::{Handle, Inserted, Shared, Sink};
use getnext_queues::sequential::Ladder;
use getnext_queues::{ConcurrentSet, Event, Key, SequentialSet};

/// How many turns each worker gets, on average, each time the gate opens.
const TURNS_PER_OPENING: u32 = 4;

/// A cluster's processes. A concurrent set cannot be asked for its head, so the keys are kept here too.
pub(crate) struct Cluster<M: ProcessModel> {
    part: Part<M>,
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

impl<M: ProcessModel> World for Cluster<M> {
    type Model = M;

    #[inline(never)]
    fn step(
        &mut self,
        model: &M,
        mail: Mail<M>,
        desk: &mut Desk<M>,
        sink: &mut impl Sink<Payload<Self>>,
    ) {
        self.keys.pop();
        self.steps += 1;
        self.part.step(model, mail, desk, &mut Noting(&mut self.keys, sink));
        if let Some(keys) = &mut desk.observed_in {
            self.observed.extend(keys.drain(..).zip(desk.observed.drain(..)));
        }
    }
}

pub(crate) fn open<M: ProcessModel, S: ConcurrentSet<Payload = Entry<Cluster<M>>>>(
    party: u32,
    post: &mut Post<M>,
) -> Result<Floor<Cluster<M>, S>, Error> {
    let (mut keys, mut first) = (Ladder::default(), Vec::new());
    let part = Part::start(party, post.plan, &mut post.bench, &mut Noting(&mut keys, &mut first))?;
    // The first dummy is taken at once, to give the leader a limit to insert behind.
    let dummy = Event { key: just_after(Key::MIN), payload: None };
    let set = Shared::new([dummy].into_iter().chain(first.into_iter().map(entry)));
    Ok(Floor::new(set, Cluster { part, keys, steps: 0, observed: Vec::new() }, f64::INFINITY))
}

/// The cluster's host, as the core of a null-message party.
pub(crate) struct Leader<'a, M: ProcessModel, S: ConcurrentSet> {
    party: u32,
    hand: Hand<'a, Cluster<M>, S>,
    gate: &'a Gate,
    workers: u32,
    dummy: Option<Inserted<'a, S>>,
}

impl<'a, M: ProcessModel, S: ConcurrentSet<Payload = Entry<Cluster<M>>>> Leader<'a, M, S> {
    pub fn new(
        party: u32,
        floor: &'a Floor<Cluster<M>, S>,
        gate: &'a Gate,
        workers: u32,
        job: &Job,
    ) -> Self {
        let mut hand = Hand::new(floor, job);
        let (first, _) = hand.worker.try_get_next().expect("a new set gives out its first event");
        let new = hand.worker.free(Event { key: just_after(first.key()), payload: None });
        let dummy = Some(hand.worker.insert_release(new, first));
        Self { party, hand, gate, workers, dummy }
    }
}

/// The key just after `key`, which no event of a model has.
fn just_after(key: Key) -> Key {
    let [time, rank, count] = key.to_words();
    Key::from_words([time, rank, count.saturating_add(1)])
}

impl<M: ProcessModel, S: ConcurrentSet<Payload = Entry<Cluster<M>>>> Core<M> for Leader<'_, M, S> {
    fn head(&mut self) -> Key {
        self.hand.floor.stage.lock().get().world.keys.peek().unwrap_or(Key::MAX)
    }

    fn passed(&self) -> Key {
        self.dummy.as_ref().map_or(Key::MIN, Handle::key)
    }

    fn time(&self) -> f64 {
        self.hand.floor.stage.lock().get().latest.time()
    }

    fn add(&mut self, letters: &mut Vec<Mail<M>>) {
        let (Hand { floor, worker, .. }, Some(dummy)) = (&mut self.hand, &self.dummy) else {
            return;
        };
        let mut stage = floor.stage.lock();
        for mail in letters.drain(..) {
            note(&mut stage.get().world.keys, mail.key);
            let new = worker.free(entry(mail));
            let inserted = worker.insert(new, dummy);
            worker.release(inserted);
        }
    }

    fn run(&mut self, limit: Key, batch: u32, bench: &mut Bench<M>) -> Result<u32, Error> {
        let floor = self.hand.floor;
        if batch == 0 || self.head() > limit {
            return Ok(0);
        } else if just_after(limit) > self.passed() {
            let new = self.hand.worker.free(Event { key: just_after(limit), payload: None });
            self.dummy = self.dummy.take().map(|old| self.hand.worker.insert_release(new, old));
        }
        // Only an interrupt lowers the limit below the dummy, and then later events are never needed.
        floor.stage.lock().get().end = limit.time();
        let has_more = || {
            let mut stage = floor.stage.lock();
            let Cluster { keys, steps, .. } = &mut stage.get().world;
            *steps < batch * self.workers * TURNS_PER_OPENING
                && keys.peek().is_some_and(|key| key <= limit)
        };
        self.gate.open(self.party, batch);
        let job = bench.job;
        while has_more() && !job.has_failed() {
            self.hand.cycle(batch, bench, &|| job.has_failed() || !has_more())?;
        }
        self.gate.close(job);
        job.verdict()?;
        let mut stage = floor.stage.lock();
        let Cluster { steps, observed, .. } = &mut stage.get().world;
        if let Some(keys) = &mut bench.desk.observed_in {
            observed.drain(..).for_each(|(key, seen)| {
                keys.push(key);
                bench.desk.observed.push(seen);
            });
        }
        Ok(std::mem::take(steps))
    }

    fn visit(&mut self, visitor: &mut dyn FnMut(&mut Part<M>)) {
        visitor(&mut self.hand.floor.stage.lock().get().world.part);
    }
}
