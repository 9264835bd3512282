//! What the workers share, and the two ways to take a turn there.
//!
//! The current event is the lock on the state. The state has a real lock too, so that a faulty
//! plug-in set is an error and not a data race. With one event a turn it is never contended.

use super::limit::Limit;
use crate::Error;
use crate::kernel::state::{ModelState, Payload};
use crate::kernel::{Action, Counter, Phase, WorkerState};
use crossbeam_utils::CachePadded;
use getnext_models::kernel::{EventContext, Fault, Message};
use getnext_queues::concurrent::{Current, Shared, Sink, Turn, Worker};
use getnext_queues::sync::SpinLock;
use getnext_queues::{ConcurrentSet, Event, Key};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// An event of the model, or a dummy that only marks a time.
pub(crate) type Entry<W> = Option<Payload<W>>;

pub(crate) fn entry<T>(Event { key, payload }: Event<T>) -> Event<Option<T>> {
    Event { key, payload: Some(payload) }
}

pub(crate) struct SharedRun<W, S> {
    pub set: Shared<S>,
    pub locked: CachePadded<SpinLock<Locked<W>>>,
    /// An event past the end has come up. It publishes nothing, so it needs no ordering.
    over: CachePadded<AtomicBool>,
}

pub(crate) struct Locked<W> {
    /// Set during a turn, and left set if it fails, so that nobody goes on from a broken state.
    is_broken: bool,
    pub latest: Key,
    /// Events up to this time run.
    pub end: f64,
    pub state: W,
}

/// What became of the head of the set.
enum Head {
    Simulated,
    PastTheEnd,
    OutOfOrder(f64),
}

impl<W: ModelState> Locked<W> {
    /// Starts a turn, unless the last one failed. During it, the context has the latest key.
    #[inline]
    fn enter(&mut self, worker: &mut WorkerState<W::Model>) -> bool {
        worker.context.now = self.latest;
        !std::mem::replace(&mut self.is_broken, true)
    }
}

/// The state phase of an event, if it is next in order and no later than `end`.
#[inline(always)]
fn step<W: ModelState>(
    state: &mut W,
    model: &W::Model,
    context: &mut EventContext<W::Model>,
    end: f64,
    Event { key, payload }: Event<Entry<W>>,
    sink: &mut impl Sink<Payload<W>>,
) -> Head {
    if key.time() > end {
        return Head::PastTheEnd;
    } else if !context.now.precedes_evenly(&key) {
        return Head::OutOfOrder(key.time());
    }
    if let Some(payload) = payload {
        state.step(model, Event { key, payload }, context, sink);
    }
    Head::Simulated
}

impl<W: ModelState, S: ConcurrentSet<Payload = Entry<W>>> SharedRun<W, S> {
    pub fn new(set: Shared<S>, state: W, end: f64) -> Self {
        let locked =
            SpinLock::new(Locked { is_broken: false, latest: Key::MIN, end, state }).into();
        Self { set, locked, over: AtomicBool::new(false).into() }
    }

    pub fn is_over(&self) -> bool {
        self.over.load(Ordering::Relaxed)
    }

    /// The end of the state phase, with the locked still held.
    #[inline]
    fn conclude(
        &self,
        head: Head,
        locked: &mut Locked<W>,
        handled: u64,
        worker: &mut WorkerState<W::Model>,
    ) -> Result<(), Error> {
        locked.latest = worker.context.now;
        match head {
            Head::Simulated => {}
            Head::PastTheEnd => self.over.store(true, Ordering::Relaxed),
            Head::OutOfOrder(time) => worker.context.fail(Fault::OutOfOrder { time }),
        }
        worker.check()?;
        worker.grain.work(handled * worker.grain.state);
        worker.write_records()?;
        locked.is_broken = false;
        worker.totals.count(Counter::Turns, 1);
        worker.spent(Phase::State);
        Ok(())
    }

    /// The paper's get-next and state phase. Returns the current event, still held.
    pub fn one_event<'s>(
        &'s self,
        set_worker: &mut Worker<'s, S>,
        children: &mut Vec<Message<W::Model>>,
        worker: &mut WorkerState<W::Model>,
        give_up: &dyn Fn() -> bool,
    ) -> Result<Option<Current<'s, S>>, Error> {
        let next = set_worker.get_next(|| self.is_over() || give_up());
        worker.spent(Phase::Wait);
        let Some((current, event)) = next else { return Ok(None) };
        worker.moved(Action::MakeCurrent, event.key);
        {
            let (mut locked, before) = (self.locked.lock(), worker.context.events);
            if !locked.get().enter(worker) {
                return Ok(None);
            }
            let Locked { state, end, .. } = locked.get();
            let head = step(state, worker.model, &mut worker.context, *end, event, children);
            self.conclude(head, locked.get(), worker.context.events - before, worker)?;
        }
        Ok(Some(current))
    }

    /// The paper's scheduling phase: children go in earliest first, each the limit for the next.
    pub fn schedule<'s>(
        set_worker: &mut Worker<'s, S>,
        current: Current<'s, S>,
        children: &mut Vec<Message<W::Model>>,
        releases_late: bool,
        worker: &mut WorkerState<W::Model>,
    ) -> Result<(), Error> {
        children.sort_unstable();
        let mut limit = if releases_late { Limit::Kept(current) } else { Limit::Current(current) };
        if worker.context.deferred.is_some() {
            schedule_lazily::<W, S>(set_worker, limit, children, worker);
        } else {
            let last = children.pop();
            for child in children.drain(..) {
                limit = limit.insert_release(set_worker, entry(child), &mut worker.probe);
            }
            limit.release(set_worker, last.map(entry), &mut worker.probe);
        }
        worker.spent(Phase::Schedule);
        worker.check()
    }

    /// A turn of up to `batch` events, for which the worker keeps the state and the head of the set.
    /// Returns how long it kept them.
    pub fn many_events(
        &self,
        set_worker: &mut Worker<'_, S>,
        batch: u32,
        worker: &mut WorkerState<W::Model>,
    ) -> Result<Duration, Error> {
        let (mut locked, before) = (self.locked.lock(), worker.context.events);
        worker.spent(Phase::Wait);
        if !locked.get().enter(worker) {
            return Ok(Duration::ZERO);
        }
        let began = Instant::now();
        let Locked { state, end, .. } = locked.get();
        let head = run_batch(set_worker, state, worker.model, &mut worker.context, *end, batch);
        self.conclude(head, locked.get(), worker.context.events - before, worker)?;
        Ok(began.elapsed())
    }
}

/// Merges the handler's children with its deferred ones, which are made one at a time.
#[inline(never)]
fn schedule_lazily<'s, W: ModelState, S: ConcurrentSet<Payload = Entry<W>>>(
    set_worker: &mut Worker<'s, S>,
    limit: Limit<'s, S>,
    children: &mut Vec<Message<W::Model>>,
    worker: &mut WorkerState<W::Model>,
) {
    let mut limit = Some(limit);
    let mut insert = |child| {
        limit =
            limit.take().map(|it| it.insert_release(set_worker, entry(child), &mut worker.probe))
    };
    let mut children = children.drain(..).peekable();
    W::expand(worker.model, &mut worker.context, |deferred| {
        while let Some(child) = children.next_if(|child| child.key < deferred.key) {
            insert(child);
        }
        insert(deferred);
    });
    children.for_each(insert);
    if let Some(limit) = limit {
        limit.release(set_worker, None, &mut worker.probe);
    }
}

/// A function of its own, whose arguments the compiler knows not to overlap.
#[inline(never)]
fn run_batch<W: ModelState, S: ConcurrentSet<Payload = Entry<W>>>(
    set_worker: &mut Worker<'_, S>,
    state: &mut W,
    model: &W::Model,
    context: &mut EventContext<W::Model>,
    end: f64,
    events: u32,
) -> Head {
    let mut batch = LongTurn { state, model, context, end, left: events, head: Head::Simulated };
    set_worker.take_turn(&mut batch);
    batch.head
}

struct LongTurn<'t, W: ModelState> {
    state: &'t mut W,
    model: &'t W::Model,
    context: &'t mut EventContext<W::Model>,
    end: f64,
    left: u32,
    head: Head,
}

/// Turns the model's events into entries.
struct Entries<'t, K>(&'t mut K);

impl<T, K: Sink<Option<T>>> Sink<T> for Entries<'_, K> {
    #[inline(always)]
    fn accept(&mut self, event: Event<T>) {
        self.0.accept(entry(event));
    }
}

impl<W: ModelState> Turn<Entry<W>> for LongTurn<'_, W> {
    #[inline(always)]
    fn wants_more(&self) -> bool {
        self.left > 0 && self.context.fault.is_none()
    }

    #[inline(always)]
    fn simulate(&mut self, event: Event<Entry<W>>, children: &mut impl Sink<Entry<W>>) {
        self.left -= 1;
        match step(self.state, self.model, self.context, self.end, event, &mut Entries(children)) {
            Head::Simulated => W::expand(self.model, self.context, |it| children.accept(entry(it))),
            last => (self.left, self.head) = (0, last),
        }
    }
}
