//! A scheduling worker's limit time: the one event it holds, and inserts behind.

use crate::kernel::{Action, Probe};
use getnext_queues::concurrent::{Current, Handle, Inserted, Worker};
use getnext_queues::{ConcurrentSet, Event};

pub(crate) enum Limit<'s, S: ConcurrentSet> {
    Current(Current<'s, S>),
    Inserted(Inserted<'s, S>),
    /// The current event, kept to the last: scheduling without early release.
    Kept(Current<'s, S>),
}

impl<'s, S: ConcurrentSet> Limit<'s, S> {
    /// Inserts an event, and moves the limit on to it.
    pub fn insert_release(
        self,
        set_worker: &mut Worker<'s, S>,
        event: Event<S::Payload>,
        probe: &mut Option<Box<Probe>>,
    ) -> Self {
        if let Some(probe) = probe {
            probe.moved(Action::Insert, event.key);
            match self {
                Self::Kept(_) => probe.moved(Action::Release, event.key),
                _ => self.trace_release(probe),
            }
        }
        let new = set_worker.free(event);
        match self {
            Self::Current(held) => Self::Inserted(set_worker.insert_release(new, held)),
            Self::Inserted(held) => Self::Inserted(set_worker.insert_release(new, held)),
            Self::Kept(held) => {
                let inserted = set_worker.insert(new, &held);
                set_worker.release(inserted);
                Self::Kept(held)
            }
        }
    }

    /// Gives up the limit, with the `last` event if there is one.
    pub fn release(
        mut self,
        set_worker: &mut Worker<'s, S>,
        mut last: Option<Event<S::Payload>>,
        probe: &mut Option<Box<Probe>>,
    ) {
        if let Some(last) = last.take_if(|_| matches!(self, Self::Kept(_))) {
            self = self.insert_release(set_worker, last, probe);
        }
        if let Some(probe) = probe {
            last.iter().for_each(|last| probe.moved(Action::Insert, last.key));
            self.trace_release(probe);
            last.iter().for_each(|last| probe.moved(Action::Release, last.key));
        }
        match (self, last.map(|last| set_worker.free(last))) {
            (Self::Current(held) | Self::Kept(held), Some(new)) => {
                set_worker.insert_release_release(new, held)
            }
            (Self::Inserted(held), Some(new)) => set_worker.insert_release_release(new, held),
            (Self::Current(held) | Self::Kept(held), None) => set_worker.release(held),
            (Self::Inserted(held), None) => set_worker.release(held),
        }
    }

    fn trace_release(&self, probe: &mut Probe) {
        match self {
            Self::Current(held) | Self::Kept(held) => probe.moved(Action::Remove, held.key()),
            Self::Inserted(held) => probe.moved(Action::Release, held.key()),
        }
    }
}
