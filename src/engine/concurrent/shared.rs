//! What the workers share, and the two ways to take a turn there.
//!
//! The current event is the lock on the state. The state has a real lock too, so that a faulty
//! plug-in set is an error and not a data race. With one event a turn it is never contended.

use super::limit::Limit;
use crate::Error;
use crate::kernel::state::{Payload, World};
use crate::kernel::{Action, Bench, Counter, Phase};
use crossbeam_utils::CachePadded;
use getnext_models::kernel::{Desk, Fault, Mail};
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

pub(crate) struct Floor<W, S> {
    pub set: Shared<S>,
    pub stage: CachePadded<SpinLock<Stage<W>>>,
    /// An event past the end has come up. It publishes nothing, so it needs no ordering.
    over: CachePadded<AtomicBool>,
}

pub(crate) struct Stage<W> {
    /// Set during a turn, and left set if it fails, so that nobody goes on from a broken state.
    is_broken: bool,
    pub latest: Key,
    /// Events up to this time run.
    pub end: f64,
    pub world: W,
}

/// What became of the head of the set.
enum Head {
    Simulated,
    PastTheEnd,
    OutOfOrder(f64),
}

impl<W: World> Stage<W> {
    /// Starts a turn, unless the last one failed. During it, the desk has the latest key.
    #[inline]
    fn enter(&mut self, bench: &mut Bench<W::Model>) -> bool {
        bench.desk.now = self.latest;
        !std::mem::replace(&mut self.is_broken, true)
    }
}

/// The state phase of an event, if it is next in order and no later than `end`.
#[inline(always)]
fn step<W: World>(
    world: &mut W,
    model: &W::Model,
    desk: &mut Desk<W::Model>,
    end: f64,
    Event { key, payload }: Event<Entry<W>>,
    sink: &mut impl Sink<Payload<W>>,
) -> Head {
    if key.time() > end {
        return Head::PastTheEnd;
    } else if !desk.now.precedes_evenly(&key) {
        return Head::OutOfOrder(key.time());
    }
    if let Some(payload) = payload {
        world.step(model, Event { key, payload }, desk, sink);
    }
    Head::Simulated
}

impl<W: World, S: ConcurrentSet<Payload = Entry<W>>> Floor<W, S> {
    pub fn new(set: Shared<S>, world: W, end: f64) -> Self {
        let stage = SpinLock::new(Stage { is_broken: false, latest: Key::MIN, end, world }).into();
        Self { set, stage, over: AtomicBool::new(false).into() }
    }

    pub fn is_over(&self) -> bool {
        self.over.load(Ordering::Relaxed)
    }

    /// The end of the state phase, with the stage still held.
    #[inline]
    fn conclude(
        &self,
        head: Head,
        stage: &mut Stage<W>,
        handled: u64,
        bench: &mut Bench<W::Model>,
    ) -> Result<(), Error> {
        stage.latest = bench.desk.now;
        match head {
            Head::Simulated => {}
            Head::PastTheEnd => self.over.store(true, Ordering::Relaxed),
            Head::OutOfOrder(time) => bench.desk.fail(Fault::OutOfOrder { time }),
        }
        bench.check()?;
        bench.grain.work(handled * bench.grain.state);
        bench.write_records()?;
        stage.is_broken = false;
        bench.totals.count(Counter::Turns, 1);
        bench.spent(Phase::State);
        Ok(())
    }

    /// The paper's get-next and state phase. Returns the current event, still held.
    pub fn one_event<'s>(
        &'s self,
        worker: &mut Worker<'s, S>,
        children: &mut Vec<Mail<W::Model>>,
        bench: &mut Bench<W::Model>,
        give_up: &dyn Fn() -> bool,
    ) -> Result<Option<Current<'s, S>>, Error> {
        let next = worker.get_next(|| self.is_over() || give_up());
        bench.spent(Phase::Wait);
        let Some((current, event)) = next else { return Ok(None) };
        bench.moved(Action::MakeCurrent, event.key);
        {
            let (mut stage, before) = (self.stage.lock(), bench.desk.events);
            if !stage.get().enter(bench) {
                return Ok(None);
            }
            let Stage { world, end, .. } = stage.get();
            let head = step(world, bench.model, &mut bench.desk, *end, event, children);
            self.conclude(head, stage.get(), bench.desk.events - before, bench)?;
        }
        Ok(Some(current))
    }

    /// The paper's scheduling phase: children go in earliest first, each the limit for the next.
    pub fn schedule<'s>(
        worker: &mut Worker<'s, S>,
        current: Current<'s, S>,
        children: &mut Vec<Mail<W::Model>>,
        releases_late: bool,
        bench: &mut Bench<W::Model>,
    ) -> Result<(), Error> {
        children.sort_unstable();
        let mut limit = if releases_late { Limit::Kept(current) } else { Limit::Current(current) };
        if bench.desk.deferred.is_some() {
            schedule_lazily::<W, S>(worker, limit, children, bench);
        } else {
            let last = children.pop();
            for child in children.drain(..) {
                limit = limit.insert_release(worker, entry(child), &mut bench.probe);
            }
            limit.release(worker, last.map(entry), &mut bench.probe);
        }
        bench.spent(Phase::Schedule);
        bench.check()
    }

    /// A turn of up to `batch` events, for which the worker keeps the state and the head of the set.
    /// Returns how long it kept them.
    pub fn many_events(
        &self,
        worker: &mut Worker<'_, S>,
        batch: u32,
        bench: &mut Bench<W::Model>,
    ) -> Result<Duration, Error> {
        let (mut stage, before) = (self.stage.lock(), bench.desk.events);
        bench.spent(Phase::Wait);
        if !stage.get().enter(bench) {
            return Ok(Duration::ZERO);
        }
        let began = Instant::now();
        let Stage { world, end, .. } = stage.get();
        let head = run_batch(worker, world, bench.model, &mut bench.desk, *end, batch);
        self.conclude(head, stage.get(), bench.desk.events - before, bench)?;
        Ok(began.elapsed())
    }
}

/// Merges the handler's children with its deferred ones, which are made one at a time.
#[inline(never)]
fn schedule_lazily<'s, W: World, S: ConcurrentSet<Payload = Entry<W>>>(
    worker: &mut Worker<'s, S>,
    limit: Limit<'s, S>,
    children: &mut Vec<Mail<W::Model>>,
    bench: &mut Bench<W::Model>,
) {
    let mut limit = Some(limit);
    let mut insert = |child| {
        limit = limit.take().map(|it| it.insert_release(worker, entry(child), &mut bench.probe))
    };
    let mut children = children.drain(..).peekable();
    W::expand(bench.model, &mut bench.desk, |deferred| {
        while let Some(child) = children.next_if(|child| child.key < deferred.key) {
            insert(child);
        }
        insert(deferred);
    });
    children.for_each(insert);
    if let Some(limit) = limit {
        limit.release(worker, None, &mut bench.probe);
    }
}

/// A function of its own, whose arguments the compiler knows not to overlap.
#[inline(never)]
fn run_batch<W: World, S: ConcurrentSet<Payload = Entry<W>>>(
    worker: &mut Worker<'_, S>,
    world: &mut W,
    model: &W::Model,
    desk: &mut Desk<W::Model>,
    end: f64,
    events: u32,
) -> Head {
    let mut batch = Batch { world, model, desk, end, left: events, head: Head::Simulated };
    worker.take_turn(&mut batch);
    batch.head
}

struct Batch<'t, W: World> {
    world: &'t mut W,
    model: &'t W::Model,
    desk: &'t mut Desk<W::Model>,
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

impl<W: World> Turn<Entry<W>> for Batch<'_, W> {
    #[inline(always)]
    fn wants_more(&self) -> bool {
        self.left > 0 && self.desk.fault.is_none()
    }

    #[inline(always)]
    fn simulate(&mut self, event: Event<Entry<W>>, children: &mut impl Sink<Entry<W>>) {
        self.left -= 1;
        match step(self.world, self.model, self.desk, self.end, event, &mut Entries(children)) {
            Head::Simulated => W::expand(self.model, self.desk, |it| children.accept(entry(it))),
            last => (self.left, self.head) = (0, last),
        }
    }
}
