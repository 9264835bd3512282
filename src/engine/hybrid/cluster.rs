//! A cluster: its processes, its concurrent set, and the dummy event that holds the set back.

use super::gate::Gate;
use crate::engine::concurrent::{AnyCycle, AnySharedRun, CycleStyle, SharedRun};
use crate::kernel::audit::faulty;
use crate::kernel::sets::NewSharedSet;
use crate::kernel::shared_set::{SharedLoop, entry};
use crate::kernel::state::{ModelState, Payload};
use crate::kernel::{AnyWorkerState, Halt, Pass, WorkerState};
use crate::runtime::PartitionId;
use crate::runtime::messages::Messages;
use crate::runtime::partition::{Members, Partition, PartitionState};
use crate::runtime::plan::Plan;
use getnext_models::internals::{EntityHeader, EventContext, Fault, Message, Note};
use getnext_models::{Id, Observed, ProcessModel};
use getnext_queues::concurrent::Sink;
use getnext_queues::sequential::Ladder;
use getnext_queues::{Event, Key, SequentialSet};
use std::any::Any;
use std::cell::Cell;
use std::sync::OnceLock;

/// How many turns each worker gets, on average, each time the gate opens.
const TURNS_PER_OPENING: u32 = 4;
/// A leader that has asked for so many events closes the gate, in case the set is giving none.
const MOST_TRIES: u32 = 1 << 12;
const WITHHELD: &str = "lost an event, or kept one back that was due";

/// A cluster's processes. A concurrent set cannot be asked for its head, so the keys are kept here
/// too.
pub(super) struct Cluster<M: ProcessModel> {
    members: PartitionState<M>,
    keys: Ladder<()>,
    steps: u32,
    /// What the workers have observed and noted, if records are kept, with the event of each.
    observed: Vec<(Key, Observed<M::Observation>)>,
    notes: Vec<Note>,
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

    #[inline(always)]
    fn prefetch(&self, receiver: Id) {
        self.members.prefetch(receiver);
    }

    fn headers(&self) -> u32 {
        self.members.headers()
    }

    fn header_at(&mut self, receiver: Id) -> &mut EntityHeader {
        self.members.header_at(receiver)
    }

    #[inline(never)]
    fn step(
        &mut self,
        model: &M,
        message: Message<M>,
        context: &mut EventContext<M>,
        sink: &mut impl Sink<Payload<Self>>,
    ) {
        if let Some(Event { key, .. }) = self.keys.pop().filter(|first| first.key != message.key) {
            context.now = message.key;
            context.receiver = self.members.id_at(message.payload.to());
            return context.fail(Fault::OutOfOrder { time: key.time() });
        }
        self.steps += 1;
        self.members.step_apart(model, message, context, &mut Noting(&mut self.keys, sink));
        if let Some(keys) = &mut context.observed_in {
            self.observed.extend(keys.drain(..).zip(context.observed.drain(..)));
            self.notes.append(&mut context.notes);
        }
    }
}

/// A cluster's place in the run.
pub(super) struct Seat<'a> {
    pub id: PartitionId,
    pub pass: &'a Pass,
    /// Where its helpers will find it.
    pub run: &'a OnceLock<Box<dyn AnySharedRun>>,
    pub gate: &'a Gate,
    /// Its leader's thread and its helpers'.
    pub threads: u32,
}

/// Starts a cluster, and gives its leader.
#[inline(never)]
pub(super) fn start<'a, M: ProcessModel>(
    seat: Seat<'a>,
    plan: &Plan,
    new_set: NewSharedSet<Cluster<M>>,
    worker: &mut dyn AnyWorkerState,
) -> Result<Box<dyn Partition + 'a>, Halt> {
    let run = start_members(seat.id, plan, new_set, worker.of())?;
    assert!(seat.run.set(Box::new(run)).is_ok(), "a cluster starts once");
    let run = seat.run.get().and_then(|run| (&**run as &dyn Any).downcast_ref());
    Ok(Box::new(Leader::<M>::new(seat, run.expect("it has just been set"))?))
}

fn start_members<M: ProcessModel>(
    id: PartitionId,
    plan: &Plan,
    new_set: NewSharedSet<Cluster<M>>,
    worker: &mut WorkerState<M>,
) -> Result<SharedRun<Cluster<M>>, Halt> {
    let mut keys = Ladder::default();
    let mut first = Vec::new();
    let members = PartitionState::start(id, plan, worker, &mut |message| {
        note(&mut keys, message.key);
        first.push(message);
    })?;
    let set = new_set(&worker.books.pass, &mut |insert| {
        // The first dummy is taken at once, to give the leader a limit to insert behind.
        insert(dummy_after(Key::MIN));
        for message in first.drain(..) {
            insert(entry(message));
        }
    });
    Ok(SharedRun::new(
        set,
        Cluster { members, keys, steps: 0, observed: Vec::new(), notes: Vec::new() },
        f64::INFINITY,
    ))
}

/// A dummy just after `key`, where no event of a model is.
fn dummy_after<T>(key: Key) -> Event<Option<T>> {
    Event { key: key.with_count(|count| count.saturating_add(1)), payload: None }
}

/// The cluster as a partition of the null-message protocol.
struct Leader<'a, M: ProcessModel> {
    id: PartitionId,
    pass: &'a Pass,
    run: &'a SharedRun<Cluster<M>>,
    cycle: Box<dyn AnyCycle + 'a>,
    gate: &'a Gate,
    threads: u32,
    /// Holds the dummy, which is at `dummy`.
    holder: Box<dyn SharedLoop<Cluster<M>> + 'a>,
    dummy: Key,
}

impl<'a, M: ProcessModel> Leader<'a, M> {
    fn new(seat: Seat<'a>, run: &'a SharedRun<Cluster<M>>) -> Result<Self, Halt> {
        let Seat { id, pass, gate, threads, .. } = seat;
        let mut holder = run.set.worker();
        let first = holder.get_next(&|| true).filter(|first| first.payload.is_none());
        let first = first.ok_or_else(|| faulty(pass.queue.name, WITHHELD))?;
        let mut leader = Self {
            id,
            pass,
            run,
            cycle: run.cycle(CycleStyle::USUAL),
            gate,
            threads,
            holder,
            dummy: first.key,
        };
        leader.move_dummy_past(first.key);
        Ok(leader)
    }

    fn move_dummy_past(&mut self, key: Key) {
        let dummy = dummy_after(key);
        if dummy.key > self.dummy {
            self.dummy = dummy.key;
            self.holder.insert_release(dummy);
        }
    }
}

/// The audit can empty a set only if nothing is held.
impl<M: ProcessModel> Drop for Leader<'_, M> {
    fn drop(&mut self) {
        if !self.pass.halts.is_aborted() && !std::thread::panicking() {
            self.holder.release(None);
        }
    }
}

impl<M: ProcessModel> Partition for Leader<'_, M> {
    fn head(&mut self) -> Key {
        self.run.state_lock.lock().get().state.keys.peek().unwrap_or(Key::MAX)
    }

    fn passed(&self) -> Key {
        self.dummy
    }

    fn time(&self) -> f64 {
        self.run.state_lock.lock().get().latest.time()
    }

    fn add(&mut self, messages: &mut Messages) {
        let mut locked = self.run.state_lock.lock();
        for message in messages.list().drain(..) {
            note(&mut locked.get().state.keys, message.key);
            self.holder.insert(entry(message));
        }
    }

    fn run(
        &mut self,
        limit: Key,
        burst: u32,
        worker: &mut dyn AnyWorkerState,
    ) -> Result<u32, Halt> {
        let run = self.run;
        if burst == 0 || self.head() > limit {
            return Ok(0);
        }
        self.move_dummy_past(limit);
        // Only an interrupt lowers the limit below the dummy, and then later events are never
        // needed.
        run.state_lock.lock().get().end = limit.time();
        let pass = self.pass;
        let most = burst * self.threads * TURNS_PER_OPENING;
        let is_done = || {
            let mut locked = run.state_lock.lock();
            let Cluster { keys, steps, .. } = &mut locked.get().state;
            *steps >= most || keys.peek().is_none_or(|key| key > limit) || pass.halts.is_aborted()
        };
        self.gate.open(self.id, burst);
        let tries = Cell::new(0);
        let is_tired = || tries.replace(tries.get() + 1) >= MOST_TRIES || is_done();
        while !is_tired() {
            self.cycle.turn(burst, worker, &is_tired)?;
        }
        self.gate.close(|| pass.halts.is_aborted());
        pass.halts.verdict()?;
        // Now that nobody else is in the set, it has no excuse for keeping back an event that is
        // due.
        let steps = || run.state_lock.lock().get().state.steps;
        if steps() == 0 && self.cycle.turn(MOST_TRIES, worker, &|| true).map(|_| steps())? == 0 {
            return Err(faulty(pass.queue.name, WITHHELD).into());
        }
        self.cycle.count_turns(worker);
        let worker = worker.of::<M>();
        let mut locked = run.state_lock.lock();
        let Cluster { steps, observed, notes, .. } = &mut locked.get().state;
        if let Some(keys) = &mut worker.context.observed_in {
            for (key, seen) in observed.drain(..) {
                keys.push(key);
                worker.context.observed.push(seen);
            }
        }
        worker.context.notes.append(notes);
        self.gate.note_length(*steps >= most);
        Ok(std::mem::take(steps))
    }

    fn visit(&mut self, visitor: &mut dyn FnMut(&mut dyn Members)) {
        visitor(&mut self.run.state_lock.lock().get().state.members);
    }
}
