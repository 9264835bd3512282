//! Event sets compiled once for all models: each holds packed events, behind a trait object.

mod payload;

pub(crate) use payload::{Packed, Packer};

use super::set_worker::{Holding, SetWorker};
use getnext_queues::concurrent::{Shared, Sink, Turn};
use getnext_queues::{ConcurrentSet, Event, Key, Queue, SequentialSet};

/// Passes a new shared set's first events to its argument.
pub(crate) type Fill<'a, T> = &'a mut dyn FnMut(&mut dyn FnMut(Event<T>));

/// A structure's two forms.
#[derive(Clone, Copy)]
pub(crate) struct PackedQueue {
    pub name: &'static str,
    pub sequential: fn() -> Box<dyn PackedSet>,
    pub concurrent: fn(Fill<Packed>) -> Box<dyn PackedSharedSet>,
}

impl PackedQueue {
    pub fn of<Q: Queue>() -> Self {
        Self {
            name: Q::NAME,
            sequential: || Box::new(Q::Sequential::<Packed>::default()),
            concurrent: |fill| Box::new(Shared::<Q::Concurrent<Packed>>::filled_by(fill)),
        }
    }
}

pub(crate) trait PackedSet: Send {
    fn push(&mut self, event: Event<Packed>);
    fn pop_through(&mut self, limit: &Key) -> Option<Event<Packed>>;
    fn peek(&mut self) -> Option<Key>;
}

impl<Q: SequentialSet<Payload = Packed>> PackedSet for Q {
    fn push(&mut self, event: Event<Packed>) {
        SequentialSet::push(self, event);
    }

    fn pop_through(&mut self, limit: &Key) -> Option<Event<Packed>> {
        SequentialSet::pop_through(self, limit)
    }

    fn peek(&mut self) -> Option<Key> {
        SequentialSet::peek(self)
    }
}

pub(crate) trait PackedSharedSet: Send + Sync {
    fn worker(&self) -> Box<dyn PackedWorker + '_>;
}

impl<C: ConcurrentSet<Payload = Packed>> PackedSharedSet for Shared<C> {
    fn worker(&self) -> Box<dyn PackedWorker + '_> {
        Box::new(Holding::new(self))
    }
}

/// Simulates an event, and says whether to take another.
pub(crate) type Simulate<'a> = &'a mut dyn FnMut(Event<Packed>, &mut dyn Sink<Packed>) -> bool;

pub(crate) trait PackedWorker: SetWorker<Packed> {
    /// See [`ConcurrentSet::take_turn`].
    fn take_turn(&mut self, simulate: Simulate);
}

impl<C: ConcurrentSet<Payload = Packed>> PackedWorker for Holding<'_, C> {
    fn take_turn(&mut self, simulate: Simulate) {
        self.worker.take_turn(&mut PackedTurn { simulate, wants_more: true });
    }
}

struct PackedTurn<'a> {
    simulate: Simulate<'a>,
    wants_more: bool,
}

impl Turn<Packed> for PackedTurn<'_> {
    fn wants_more(&self) -> bool {
        self.wants_more
    }

    fn simulate(&mut self, event: Event<Packed>, children: &mut impl Sink<Packed>) {
        self.wants_more = (self.simulate)(event, children);
    }
}
