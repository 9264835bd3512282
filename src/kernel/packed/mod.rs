//! Event sets compiled once for all models: each holds packed events, behind a trait object.

mod payload;

pub(crate) use payload::{Packed, Packer};

use super::audit::{Audit, AuditedSet, AuditedShared};
use super::set_worker::{AnyShared, Fill, SetWorker, TurnTaker};
use getnext_queues::concurrent::{Shared, Sink, Turn};
use getnext_queues::library::Library;
use getnext_queues::loaded::{Loaded, Table};
use getnext_queues::purpose::Purpose;
use getnext_queues::push_pop::AnySet;
use getnext_queues::{Event, Key, Queue, SequentialSet};
use std::sync::Arc;

type NewPackedSet = fn(&Arc<Audit>, &Purpose) -> Box<dyn PackedSet>;
type NewPackedSharedSet = fn(&Arc<Audit>, &Purpose, Fill<Packed>) -> Box<dyn PackedSharedSet>;

/// A structure's forms, and what it declares.
#[derive(Clone, Copy)]
pub(crate) struct PackedQueue {
    pub name: &'static str,
    pub is_monotone: bool,
    pub is_relaxed: bool,
    /// Whether it was written for push and pop alone.
    pub is_push_pop: bool,
    pub is_audited: bool,
    pub library: Option<&'static Library>,
    pub sequential: NewPackedSet,
    pub concurrent: NewPackedSharedSet,
    push_pop: fn(usize) -> Box<dyn AnySet<u64>>,
}

impl PackedQueue {
    pub fn bundled<Q: Queue>() -> Self {
        Self::of::<Q>(
            |_, _| Box::new(Q::Sequential::<Packed>::default()),
            |_, _, fill| Box::new(Shared::<Q::Concurrent<Packed>>::filled_by(fill)),
        )
    }

    pub fn added<Q: Queue>() -> Self {
        let queue = Self::of::<Q>(
            |audit, purpose| Box::new(AuditedSet::<Q, Packed>::new(audit, purpose)),
            |audit, purpose, fill| {
                Box::new(AuditedShared::<Q::Concurrent<_>>::new(audit, Q::NAME, purpose, fill))
            },
        );
        Self { is_audited: true, ..queue }
    }

    pub fn of_library(library: &'static Library) -> Self {
        Self {
            name: &library.name,
            is_relaxed: library.flags.is_relaxed,
            is_push_pop: true,
            library: Some(library),
            ..Self::added::<Loaded>()
        }
    }

    /// A library also answers to its path.
    pub fn is_called(&self, name: &str) -> bool {
        self.name == name || self.library.is_some_and(|library| library.is_at(name))
    }

    pub fn has_one_instance(&self) -> bool {
        self.library.is_some_and(|library| library.flags.has_one_instance)
    }

    /// A push-pop set for so many threads, and at most so many events at a time.
    pub fn push_pop(&self, threads: usize, most_events: usize) -> Box<dyn AnySet<u64>> {
        match self.library {
            Some(library) => Box::new(Table::new(library, threads, most_events)),
            None => (self.push_pop)(threads),
        }
    }

    fn of<Q: Queue>(sequential: NewPackedSet, concurrent: NewPackedSharedSet) -> Self {
        Self {
            name: Q::NAME,
            is_monotone: Q::MONOTONE,
            is_relaxed: Q::RELAXED,
            is_push_pop: Q::RELAXED || Q::PUSH_POP && !Q::CONCURRENT,
            is_audited: false,
            library: None,
            sequential,
            concurrent,
            push_pop: |threads| Box::new(Q::push_pop(threads)),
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

impl<C: AnyShared<Payload = Packed>> PackedSharedSet for C {
    fn worker(&self) -> Box<dyn PackedWorker + '_> {
        Box::new(self.new_worker())
    }
}

/// Simulates an event, and says whether to take another.
pub(crate) type Simulate<'a> = &'a mut dyn FnMut(Event<Packed>, &mut dyn Sink<Packed>) -> bool;

pub(crate) trait PackedWorker: SetWorker<Packed> {
    /// See [`TurnTaker::take_turn`].
    fn take_packed_turn(&mut self, simulate: Simulate);
}

impl<W: TurnTaker<Packed>> PackedWorker for W {
    fn take_packed_turn(&mut self, simulate: Simulate) {
        self.take_turn(&mut PackedTurn { simulate, wants_more: true });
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
