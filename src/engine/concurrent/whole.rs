//! The start and the end of a run whose workers share the whole state. Beside the cycle, only these
//! need the model's types.

use super::cycle::AnySharedRun;
use super::shared::SharedRun;
use crate::kernel::sets::NewSharedSet;
use crate::kernel::shared_set::{SharedLoop, entry};
use crate::kernel::state::{WholeState, hand_over};
use crate::kernel::{AnyWorkerState, Halt};
use crate::timeline::Action;
use getnext_models::Period;
use getnext_models::internals::Message;
use getnext_queues::{Event, Key};
use std::sync::Arc;

pub(super) trait WholeRun: AnySharedRun {
    /// Brings the end forward to the time of the latest event, and returns that. Once an event past
    /// the end has been taken from the set, the end must stay.
    fn interrupt(&self) -> Option<f64>;

    /// Adds what the state holds to the worker's totals.
    fn finish(self: Box<Self>, stopped_at: Option<f64>, worker: &mut dyn AnyWorkerState);
}

/// What the workers will share, and the number of events pending.
pub(super) type StartedRun = Result<(Box<dyn WholeRun>, u32), Halt>;

#[inline(never)]
pub(super) fn start<S: WholeState>(
    new_set: NewSharedSet<S>,
    worker: &mut dyn AnyWorkerState,
) -> StartedRun {
    let worker = worker.of::<S::Model>();
    let pass = Arc::clone(&worker.books.pass);
    let until = pass.end().time();
    let mut state = None;
    let mut pending = 0u32;
    // Starting the model borrows the rest of the worker.
    let mut probe = worker.books.probe.take();
    let set = new_set(&pass, &mut |insert| {
        // A dummy past the end, so that the set never runs dry with workers waiting on it.
        insert(Event { key: Key::end_of(until.next_up()), payload: None });
        state = Some(S::start(worker, &mut |message| {
            pending = pending.saturating_add(1);
            if let Some(probe) = &mut probe {
                probe.moved(Action::Release, message.key);
            }
            insert(entry(message));
        }));
    });
    let state = state.expect("the set was filled")?;
    worker.books.probe = probe;
    Ok((Box::new(SharedRun::new(set, state, until)), pending))
}

impl<S: WholeState> WholeRun for SharedRun<S> {
    fn interrupt(&self) -> Option<f64> {
        let mut locked = self.state_lock.lock();
        let locked = locked.get();
        if self.is_over() {
            return None;
        }
        locked.end = locked.latest.time();
        Some(locked.end)
    }

    fn finish(self: Box<Self>, stopped_at: Option<f64>, worker: &mut dyn AnyWorkerState) {
        let worker = worker.of::<S::Model>();
        let mut locked = self.state_lock.into_inner().into_inner();
        let period = Period::new(worker.books.pass.period.warmup, stopped_at.unwrap_or(locked.end));
        if worker.books.pass.hands_over_at(period.until) {
            let mut set = self.set.worker();
            let mut next_event = || locked.overrun.pop().or_else(|| take_next::<S>(&mut *set));
            hand_over(&mut locked.state, &mut next_event, &mut worker.books.totals);
        }
        locked.state.finish(&worker.model, period, &mut worker.books.totals);
    }
}

/// Takes the next event out of a set that no other worker uses.
fn take_next<S: WholeState>(set: &mut dyn SharedLoop<S>) -> Option<Message<S::Model>> {
    loop {
        let Event { key, payload } = set.get_next(&|| true)?;
        set.release(None);
        if let Some(payload) = payload {
            return Some(Event { key, payload });
        }
    }
}
