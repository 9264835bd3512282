//! What a run hands over when it pauses, and starts from when it goes on.
//!
//! No engine has to give up its pending events. A child that is due after the pause is *parked* as it is
//! made, and so never reaches the engine. When the run goes on, each entity starts by sending itself its own.

use super::course::Snapshot;
use super::pass::Pass;
use super::totals::{Kept, Totals};
use getnext_models::Id;
use getnext_models::internals::Addressed;
use getnext_queues::Event;
use std::any::Any;
use std::sync::{Arc, Mutex, PoisonError};

/// `S` is each process, or the one shared state.
pub(crate) struct Paused<S, E> {
    pub states: Vec<S>,
    /// In order of receiver.
    pub pending: Vec<Event<Addressed<E>>>,
    /// What the events so far have added up to.
    sums: Totals,
}

fn unboxed<T: 'static>(boxes: Vec<Box<dyn Any + Send>>) -> impl Iterator<Item = T> {
    boxes.into_iter().map(|it| *it.downcast().expect("a run has one model"))
}

impl<S: Send + 'static, E: Send + 'static> Paused<S, E> {
    /// Looks at the pause that the pass goes on from, if there is one.
    pub fn with<R>(pass: &Pass, look: impl FnOnce(&mut Self) -> R) -> Option<R> {
        let mut snapshot =
            pass.course.resumed.as_ref()?.lock().unwrap_or_else(PoisonError::into_inner);
        Some(look(snapshot.downcast_mut().expect("a run has one model")))
    }

    pub fn pending_for(&self, entity: Id) -> &[Event<Addressed<E>>] {
        let [first, end] =
            [entity, entity + 1].map(|id| self.pending.partition_point(|it| it.payload.to() < id));
        &self.pending[first..end]
    }

    /// Takes what the workers kept out of the totals, and adds in the sums from before. `later` gives the
    /// last pause's events that are after this one.
    pub fn gather(
        pass: &Pass,
        totals: &mut Totals,
        later: impl FnOnce(&mut Self) -> Vec<Event<Addressed<E>>>,
    ) -> Self {
        let Kept { states, parked, mut withdrawn } = totals.kept.take().unwrap_or_default();
        let (mut pending, sums) =
            Self::with(pass, |it| (later(it), it.sums.sums())).unwrap_or_default();
        totals.merge(sums);
        totals.statistics = Arc::clone(&pass.statistics);
        withdrawn.sort_unstable();
        pending.extend(unboxed::<Event<Addressed<E>>>(parked));
        pending.retain(|event| withdrawn.binary_search(&event.key).is_err());
        pending.sort_unstable_by_key(|event| (event.payload.to(), event.key));
        Self { states: unboxed(states).collect(), pending, sums: totals.sums() }
    }

    pub fn into_snapshot(self) -> Snapshot {
        Arc::new(Mutex::new(Box::new(self)))
    }
}
