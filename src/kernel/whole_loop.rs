//! A whole model with its pending events, on one thread: what `sequential`, the pilot run and the
//! critical path all drive.

use super::event_loop::EventLoop;
use super::halt::Halt;
use super::purge::Purger;
use super::sets::{Inlined, NewLoop, Sets};
use super::state::{WholeState, hand_over};
use super::worker_state::AnyWorkerState;
use getnext_models::internals::EntityHeader;
use getnext_models::{Id, Period};
use getnext_queues::Key;
use getnext_queues::catalog::SeqLadder;

pub(crate) trait WholeLoop {
    /// See [`EventLoop::run`].
    fn run(&mut self, limit: Key, budget: u32, worker: &mut dyn AnyWorkerState) -> u32;

    /// Clears out the cancelled events, if enough have gathered.
    fn purge_if_due(&mut self, worker: &mut dyn AnyWorkerState);

    fn header(&self, entity: Id) -> &EntityHeader;

    /// See [`WholeState::finish`].
    fn finish(self: Box<Self>, period: Period, worker: &mut dyn AnyWorkerState);
}

pub(crate) type Started = Result<Box<dyn WholeLoop>, Halt>;

/// Starts every entity.
#[inline(never)]
pub(crate) fn start<S: WholeState>(
    new_loop: NewLoop<S>,
    worker: &mut dyn AnyWorkerState,
) -> Started {
    let worker = worker.of::<S::Model>();
    let mut events = new_loop(&worker.books.pass);
    let state = S::start(worker, &mut |message| events.add(message))?;
    Ok(Box::new(Whole { state, events, purger: Purger::NEW }))
}

/// The same on the default event set, for a look at the model that the user's set has no part in.
pub(crate) fn start_on_default_set<S: WholeState>(worker: &mut dyn AnyWorkerState) -> Started {
    start::<S>(Inlined::<SeqLadder>::event_loop, worker)
}

struct Whole<S: WholeState> {
    state: S,
    events: Box<dyn EventLoop<S>>,
    purger: Purger,
}

impl<S: WholeState> WholeLoop for Whole<S> {
    fn run(&mut self, limit: Key, budget: u32, worker: &mut dyn AnyWorkerState) -> u32 {
        let worker = worker.of::<S::Model>();
        self.events.run(&mut self.state, &worker.model, &mut worker.context, limit, budget)
    }

    fn purge_if_due(&mut self, worker: &mut dyn AnyWorkerState) {
        if self.purger.is_due(&mut worker.of::<S::Model>().context.dead_events) {
            self.purger.purge(&mut *self.events, &mut self.state);
        }
    }

    fn header(&self, entity: Id) -> &EntityHeader {
        self.state.header(entity)
    }

    fn finish(mut self: Box<Self>, period: Period, worker: &mut dyn AnyWorkerState) {
        let worker = worker.of::<S::Model>();
        if worker.books.pass.hands_over_at(period.until) {
            hand_over(&mut self.state, &mut || self.events.take(), &mut worker.books.totals);
        }
        self.state.finish(&worker.model, period, &mut worker.books.totals);
    }
}
