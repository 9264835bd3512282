//! What the workers share: the event set, and the state behind its lock.
//!
//! The current event is the lock on the state. The state has a real lock too, so that a faulty
//! plug-in set is an error and not a data race. With one event a turn it is never contended.

use crate::kernel::shared_set::SharedSet;
use crate::kernel::state::ModelState;
use crate::kernel::{AnyWorkerState, Halt, WorkerState};
use crate::timeline::Phase;
use crossbeam_utils::CachePadded;
use getnext_models::internals::{EventContext, Message};
use getnext_queues::Key;
use getnext_queues::sync::SpinLock;
use std::sync::atomic::{AtomicBool, Ordering};

pub(in crate::engine) struct SharedRun<S: ModelState> {
    pub set: Box<dyn SharedSet<S>>,
    pub state_lock: CachePadded<SpinLock<LockedState<S>>>,
    /// An event past the end has come up, or a handler has stopped the run. It publishes nothing,
    /// so it needs no ordering.
    over: CachePadded<AtomicBool>,
}

pub(in crate::engine) struct LockedState<S: ModelState> {
    /// Set during a turn, and left set if it fails, so that nobody goes on from a broken state.
    is_broken: bool,
    pub latest: Key,
    /// Events up to this time run.
    pub end: f64,
    pub state: S,
    /// Events past the end that have left the set.
    pub overrun: Vec<Message<S::Model>>,
}

impl<S: ModelState> SharedRun<S> {
    pub fn new(set: Box<dyn SharedSet<S>>, state: S, end: f64) -> Self {
        let locked =
            LockedState { is_broken: false, latest: Key::MIN, end, state, overrun: Vec::new() };
        Self { set, state_lock: SpinLock::new(locked).into(), over: AtomicBool::new(false).into() }
    }

    pub fn is_over(&self) -> bool {
        self.over.load(Ordering::Relaxed)
    }

    /// A state phase. `simulate` is given the end, and says whether an event past it came up.
    /// Returns the events handled, or None if an earlier state phase failed.
    #[inline(always)]
    pub fn state_phase(
        &self,
        locked: &mut LockedState<S>,
        worker: &mut WorkerState<S::Model>,
        simulate: impl FnOnce(&mut S, &S::Model, &mut EventContext<S::Model>, f64) -> bool,
    ) -> Result<Option<u64>, Halt> {
        if std::mem::replace(&mut locked.is_broken, true) {
            return Ok(None);
        }
        let before = worker.context.events;
        worker.context.now = locked.latest;
        if simulate(&mut locked.state, &worker.model, &mut worker.context, locked.end) {
            locked.overrun.append(&mut worker.context.overrun);
            self.over.store(true, Ordering::Relaxed);
        }
        locked.latest = worker.context.now;
        match worker.check() {
            // With the whole state here, no later event has run. Whoever gets the next finds it
            // past the end.
            Err(Halt::Stop(key)) if S::IS_WHOLE => {
                worker.books.totals.stopped_at = Some(key.time());
                locked.end = f64::NEG_INFINITY;
                self.over.store(true, Ordering::Relaxed);
            }
            checked => checked?,
        }
        let handled = worker.context.events - before;
        worker.books.grain.work(handled * worker.books.grain.state);
        if worker.context.observed_in.is_some() {
            worker.write_records()?;
        }
        locked.is_broken = false;
        worker.books.spent(Phase::State);
        Ok(Some(handled))
    }
}
