//! One worker's cycle, as in Jones's figures 2 and 8.

use super::shared::SharedRun;
use crate::kernel::shared_set::{SharedLoop, admit, entry};
use crate::kernel::state::ModelState;
use crate::kernel::{AnyWorkerState, Halt, Probe, WorkerState};
use crate::timeline::{Action, Phase};
use getnext_models::internals::Message;
use getnext_queues::Key;
use std::any::Any;
use std::mem::{replace, take};
use std::time::{Duration, Instant};

/// The variants of the cycle that Jones compares.
#[derive(Clone, Copy)]
pub(in crate::engine) struct CycleStyle {
    /// Whether the current event is held until all of its children are in the set.
    pub releases_late: bool,
    /// Whether acquisition and cleanup are done outside the state phase.
    pub has_phases: bool,
}

impl CycleStyle {
    pub const USUAL: Self = Self { releases_late: false, has_phases: true };
}

/// A [`SharedRun`], whatever its model.
pub(in crate::engine) trait AnySharedRun: Any + Send + Sync {
    fn cycle(&self, style: CycleStyle) -> Box<dyn AnyCycle + '_>;
}

impl<S: ModelState> AnySharedRun for SharedRun<S> {
    fn cycle(&self, style: CycleStyle) -> Box<dyn AnyCycle + '_> {
        Box::new(Cycle::new(self, style))
    }
}

/// A [`Cycle`], whatever its model.
pub(in crate::engine) trait AnyCycle: Send {
    /// Goes once round, with a turn of up to `burst` events. It waits for an event only until
    /// `give_up`.
    fn turn(
        &mut self,
        burst: u32,
        worker: &mut dyn AnyWorkerState,
        give_up: &dyn Fn() -> bool,
    ) -> Result<Turned, Halt>;

    /// Does the acquisition work that is still owed, for a worker that takes no more turns here.
    fn settle(&mut self, worker: &mut dyn AnyWorkerState);

    /// Adds its turns since the last call to the worker's counters.
    fn count_turns(&mut self, worker: &mut dyn AnyWorkerState);
}

/// What came of one turn.
pub(in crate::engine) struct Turned {
    pub events: u32,
    /// For how long the events held the state, if they were a burst.
    pub held: Option<Duration>,
    /// Whether an event past the end has come up, for any worker.
    pub is_over: bool,
}

struct Cycle<'s, S: ModelState> {
    run: &'s SharedRun<S>,
    set: Box<dyn SharedLoop<S> + 's>,
    children: Vec<Message<S::Model>>,
    /// The last turn's events, whose acquisition work is still owed.
    owed: u64,
    turns: usize,
    style: CycleStyle,
}

impl<S: ModelState> AnyCycle for Cycle<'_, S> {
    fn turn(
        &mut self,
        burst: u32,
        worker: &mut dyn AnyWorkerState,
        give_up: &dyn Fn() -> bool,
    ) -> Result<Turned, Halt> {
        let worker = worker.of::<S::Model>();
        let before = worker.context.events;
        let mut held = None;
        self.acquire(worker);
        if burst > 1 {
            held = Some(self.many_events(burst, worker)?);
        } else if let Some(current) = self.get_next_and_simulate(worker, give_up)? {
            self.schedule(current, worker)?;
        }
        self.clean_up(worker);
        let events = (worker.context.events - before) as u32;
        Ok(Turned { events, held, is_over: self.run.is_over() })
    }

    fn settle(&mut self, worker: &mut dyn AnyWorkerState) {
        self.acquire(worker.of());
    }

    fn count_turns(&mut self, worker: &mut dyn AnyWorkerState) {
        worker.totals().count("turns", take(&mut self.turns));
    }
}

impl<'s, S: ModelState> Cycle<'s, S> {
    fn new(run: &'s SharedRun<S>, style: CycleStyle) -> Self {
        Self { run, set: run.set.worker(), children: Vec::new(), owed: 0, turns: 0, style }
    }

    fn acquire(&mut self, worker: &mut WorkerState<S::Model>) {
        if self.style.has_phases {
            worker.context.stock.restock(worker.books.pass.threads as u32);
            self.set.stock(4);
        }
        worker.books.grain.work(take(&mut self.owed) * worker.books.grain.acquire);
        worker.books.spent(Phase::Acquire);
    }

    /// Returns the key of the current event, which is still held.
    fn get_next_and_simulate(
        &mut self,
        worker: &mut WorkerState<S::Model>,
        give_up: &dyn Fn() -> bool,
    ) -> Result<Option<Key>, Halt> {
        let next = self.set.get_next(&|| self.run.is_over() || give_up());
        worker.books.spent(Phase::Wait);
        let Some(event) = next else { return Ok(None) };
        let current = event.key;
        let children = &mut self.children;
        worker.books.moved(Action::MakeCurrent, current);
        let is_recording = worker.books.pass.is_recording();
        let handled = self.run.state_phase(
            self.run.state_lock.lock().get(),
            worker,
            |state, model, context, end| {
                admit(event, context, end, |message, context| {
                    state.step_apart(model, message, context, children);
                    // Making deferred children may fail, and no later record may be written if it
                    // does.
                    if is_recording {
                        S::expand(model, context, |child| children.push(child));
                    }
                })
            },
        )?;
        let Some(handled) = handled else { return Ok(None) };
        self.owed = handled;
        self.turns += 1;
        if !self.style.has_phases {
            worker.tally();
            worker.books.grain.work(
                take(&mut self.owed) * (worker.books.grain.acquire + worker.books.grain.cleanup),
            );
            worker.books.spent(Phase::State);
        }
        Ok(Some(current))
    }

    /// Children go in earliest first, each the limit for the next. Deferred ones are made one at a
    /// time, and merged in.
    fn schedule(&mut self, current: Key, worker: &mut WorkerState<S::Model>) -> Result<(), Halt> {
        self.children.sort_unstable();
        let is_early = !self.style.releases_late;
        let last = self.children.pop_if(|_| is_early && worker.context.deferred.is_none());
        let mut limit =
            Limit { release: (Action::Remove, current), probe: &mut worker.books.probe };
        let mut insert = |child: Message<S::Model>| {
            limit.trace_insert(child.key, is_early);
            if is_early {
                self.set.insert_release(entry(child))
            } else {
                self.set.insert(entry(child))
            }
        };
        let mut children = self.children.drain(..).peekable();
        S::expand(&worker.model, &mut worker.context, |deferred| {
            while let Some(child) = children.next_if(|child| child.key < deferred.key) {
                insert(child);
            }
            insert(deferred);
        });
        children.for_each(insert);
        limit.trace_release(last.as_ref().map(|last| last.key));
        self.set.release(last.map(entry));
        worker.books.spent(Phase::Schedule);
        worker.check()
    }

    fn clean_up(&mut self, worker: &mut WorkerState<S::Model>) {
        worker.tally();
        worker.books.grain.work(self.owed * worker.books.grain.cleanup);
        worker.books.spent(Phase::Cleanup);
    }

    /// Keeps the state and the head of the set for up to `burst` events. Returns for how long.
    fn many_events(
        &mut self,
        burst: u32,
        worker: &mut WorkerState<S::Model>,
    ) -> Result<Duration, Halt> {
        let mut locked = self.run.state_lock.lock();
        worker.books.spent(Phase::Wait);
        let began = Instant::now();
        let handled =
            self.run.state_phase(locked.get(), worker, |state, model, context, end| {
                self.set.run(state, model, context, end, burst)
            })?;
        self.owed = handled.unwrap_or(0);
        self.turns += 1;
        Ok(began.elapsed())
    }
}

/// Tells the probe what scheduling does to the set.
struct Limit<'p> {
    /// What releasing the held event does, and its key.
    release: (Action, Key),
    probe: &'p mut Option<Box<Probe>>,
}

impl Limit<'_> {
    #[inline]
    fn trace_insert(&mut self, key: Key, becomes_limit: bool) {
        let Some(probe) = self.probe else { return };
        probe.moved(Action::Insert, key);
        let own = (Action::Release, key);
        let (action, key) = if becomes_limit { replace(&mut self.release, own) } else { own };
        probe.moved(action, key);
    }

    #[inline]
    fn trace_release(&mut self, last: Option<Key>) {
        if let Some(last) = last {
            self.trace_insert(last, true);
        }
        for probe in self.probe.iter_mut() {
            probe.moved(self.release.0, self.release.1);
        }
    }
}
