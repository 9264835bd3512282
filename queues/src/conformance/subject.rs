//! The structure under test, behind trait objects, so that the kit is compiled once for all of
//! them.

use super::token::Token;
use crate::concurrent::{Pool, Shared, Sink, Turn};
use crate::library::{Library, witness};
use crate::loaded::{Loaded, Table};
use crate::purpose::Purpose;
use crate::push_pop::AnySet;
use crate::sequential::BinaryHeap;
use crate::{ConcurrentSet, Event, Held, Key, OneLock, Queue, SequentialSet};
use std::any::Any;

#[derive(Clone, Copy)]
pub(super) struct Subject {
    pub is_concurrent: bool,
    pub is_monotone: bool,
    pub is_relaxed: bool,
    pub has_push_pop: bool,
    pub library: Option<&'static Library>,
    push_pop: fn(usize) -> Box<dyn AnySet<Token>>,
    sequential: fn(&Purpose) -> Box<dyn AnySequential>,
    concurrent: fn(&Purpose) -> (Concurrent, Anything),
}

impl Subject {
    pub fn of<Q: Queue>() -> Self {
        Self {
            is_concurrent: Q::CONCURRENT,
            is_monotone: Q::MONOTONE,
            is_relaxed: Q::RELAXED,
            has_push_pop: Q::PUSH_POP,
            library: None,
            push_pop: |threads| Box::new(Q::push_pop(threads)),
            sequential: |purpose| Box::new(Q::Sequential::<Token>::made_for(purpose)),
            concurrent: Concurrent::of::<Q::Concurrent<Token>>,
        }
    }

    pub fn of_library(library: &'static Library) -> Self {
        let is_relaxed = library.flags.is_relaxed;
        Self { is_relaxed, has_push_pop: true, library: Some(library), ..Self::of::<Loaded>() }
    }

    /// Says that a check begins, in case a library does not survive it.
    pub fn announce(&self, check: &str, detail: &str) {
        witness::begin(self.library.map(Library::path), || {
            format!("the check \"{check}\"{detail}")
        });
    }

    pub fn sequential(&self) -> Box<dyn AnySequential> {
        (self.sequential)(&Purpose::of(self.library))
    }

    pub fn push_pop(&self, threads: usize, most_events: usize) -> Box<dyn AnySet<Token>> {
        match self.library {
            Some(library) => Box::new(Table::new(library, threads, most_events)),
            None => (self.push_pop)(threads),
        }
    }

    /// The concurrent form for so many workers, holding these events.
    pub fn shared(
        &self,
        workers: usize,
        events: impl Iterator<Item = Event<Token>>,
    ) -> Shared<Concurrent> {
        let new = (self.concurrent)(&Purpose::of(self.library).for_workers(workers));
        Shared::starting_from(new, |insert| events.for_each(insert))
    }
}

pub(super) trait AnySequential {
    fn push(&mut self, event: Event<Token>);
    fn pop(&mut self) -> Option<Event<Token>>;
    fn peek(&mut self) -> Option<Key>;
    fn pop_through(&mut self, limit: &Key) -> Option<Event<Token>>;
}

impl<Q: SequentialSet<Payload = Token>> AnySequential for Q {
    fn push(&mut self, event: Event<Token>) {
        SequentialSet::push(self, event);
    }

    fn pop(&mut self) -> Option<Event<Token>> {
        SequentialSet::pop(self)
    }

    fn peek(&mut self) -> Option<Key> {
        SequentialSet::peek(self)
    }

    fn pop_through(&mut self, limit: &Key) -> Option<Event<Token>> {
        SequentialSet::pop_through(self, limit)
    }
}

/// A place or a record of the structure.
type Anything = Box<dyn Any + Send>;
/// None until the structure has made one.
type Record = Option<Anything>;

/// One of the methods of [`ConcurrentSet`] that take a held event.
enum Call<'a> {
    Insert(&'a Anything, Record, Event<Token>),
    Release(Held<Anything>),
    InsertRelease(Record, Event<Token>, Held<Anything>),
    InsertReleaseRelease(Record, Event<Token>, Held<Anything>),
}

trait AnyConcurrent: Send + Sync {
    fn next(&self) -> Option<(Anything, Event<Token>)>;

    /// Returns the new place and the freed record, if there are any.
    ///
    /// # Safety
    /// As for the method that is called.
    unsafe fn call(&self, call: Call) -> (Option<Anything>, Record);

    fn turn(&self, turn: &mut dyn AnyTurn);
}

const OWN: &str = "places and records go back to the set that made them";

impl<S: ConcurrentSet<Payload = Token> + 'static> AnyConcurrent for S {
    fn next(&self) -> Option<(Anything, Event<Token>)> {
        self.try_get_next().map(|(place, event)| (Box::new(place) as Anything, event))
    }

    unsafe fn call(&self, call: Call) -> (Option<Anything>, Record) {
        let record = |record: Record| {
            record.map_or_else(S::Record::default, |boxed| *boxed.downcast().expect(OWN))
        };
        let held = |held: Held<Anything>| match held {
            Held::Current(place) => Held::Current(*place.downcast().expect(OWN)),
            Held::Inserted(place) => Held::Inserted(*place.downcast().expect(OWN)),
        };
        // SAFETY: the caller's promises are the ones these calls need.
        let (place, freed) = unsafe {
            match call {
                Call::Insert(limit, new, event) => {
                    (Some(self.insert(limit.downcast_ref().expect(OWN), record(new), event)), None)
                }
                Call::Release(old) => (None, self.release(held(old))),
                Call::InsertRelease(new, event, old) => {
                    let (place, freed) = self.insert_release(record(new), event, held(old));
                    (Some(place), freed)
                }
                Call::InsertReleaseRelease(new, event, old) => {
                    (None, self.insert_release_release(record(new), event, held(old)))
                }
            }
        };
        (
            place.map(|place| Box::new(place) as Anything),
            freed.map(|record| Box::new(record) as Anything),
        )
    }

    fn turn(&self, turn: &mut dyn AnyTurn) {
        self.take_turn(&mut Pool::default(), &mut Through(turn));
    }
}

trait AnyTurn {
    fn goes_on(&self) -> bool;
    fn step(&mut self, event: Event<Token>, children: &mut dyn Sink<Token>);
}

impl<T: Turn<Token>> AnyTurn for T {
    fn goes_on(&self) -> bool {
        self.wants_more()
    }

    fn step(&mut self, event: Event<Token>, children: &mut dyn Sink<Token>) {
        self.simulate(event, &mut Through(children));
    }
}

/// Gives a trait object a size.
struct Through<'a, T: ?Sized>(&'a mut T);

impl Turn<Token> for Through<'_, dyn AnyTurn + '_> {
    fn wants_more(&self) -> bool {
        self.0.goes_on()
    }

    fn simulate(&mut self, event: Event<Token>, children: &mut impl Sink<Token>) {
        self.0.step(event, children);
    }
}

impl Sink<Token> for Through<'_, dyn Sink<Token> + '_> {
    fn accept(&mut self, event: Event<Token>) {
        self.0.accept(event);
    }
}

pub(super) struct Concurrent(Box<dyn AnyConcurrent>);

impl Concurrent {
    fn of<S: ConcurrentSet<Payload = Token> + 'static>(purpose: &Purpose) -> (Self, Anything) {
        let (set, origin) = S::made_for(purpose);
        (Self(Box::new(set)), Box::new(origin))
    }
}

impl ConcurrentSet for Concurrent {
    type Payload = Token;
    type Record = Record;
    type Place = Anything;

    /// The trait asks for a default structure. The kit names its own, through [`Subject::shared`].
    fn new() -> (Self, Anything) {
        Self::of::<OneLock<BinaryHeap<Token>>>(&Purpose::alone())
    }

    fn try_get_next(&self) -> Option<(Anything, Event<Token>)> {
        self.0.next()
    }

    unsafe fn insert(&self, limit: &Anything, record: Record, event: Event<Token>) -> Anything {
        // SAFETY: the caller's promises.
        unsafe { self.0.call(Call::Insert(limit, record, event)) }.0.expect("it was inserted")
    }

    unsafe fn release(&self, held: Held<Anything>) -> Option<Record> {
        // SAFETY: the caller's promises.
        unsafe { self.0.call(Call::Release(held)) }.1.map(Some)
    }

    unsafe fn insert_release(
        &self,
        record: Record,
        event: Event<Token>,
        held: Held<Anything>,
    ) -> (Anything, Option<Record>) {
        // SAFETY: the caller's promises.
        let (place, freed) = unsafe { self.0.call(Call::InsertRelease(record, event, held)) };
        (place.expect("it was inserted"), freed.map(Some))
    }

    unsafe fn insert_release_release(
        &self,
        record: Record,
        event: Event<Token>,
        held: Held<Anything>,
    ) -> Option<Record> {
        // SAFETY: the caller's promises.
        unsafe { self.0.call(Call::InsertReleaseRelease(record, event, held)) }.1.map(Some)
    }

    fn take_turn(&self, _: &mut Pool<Self>, turn: &mut impl Turn<Token>) {
        self.0.turn(turn);
    }
}
