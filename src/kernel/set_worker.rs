//! Jones's operations on a shared set, in a form that a trait object can offer.

use getnext_queues::concurrent::{Current, Inserted, Shared, Turn, Worker};
use getnext_queues::{ConcurrentSet, Event};

/// Passes a new shared set's first events to its argument.
pub(crate) type Fill<'a, T> = &'a mut dyn FnMut(&mut dyn FnMut(Event<T>));

/// One thread's access to a shared set. It holds at most one event, current or inserted, which is
/// its *limit*: every event that it inserts must be later.
pub(crate) trait SetWorker<T>: Send {
    /// Allocates free records ahead of need.
    fn stock(&mut self, records: usize);

    /// Waits for the head and holds it, unless `give_up` returns true first.
    fn get_next(&mut self, give_up: &dyn Fn() -> bool) -> Option<Event<T>>;

    /// Inserts and releases `event`, and keeps the limit.
    fn insert(&mut self, event: Event<T>);

    /// Inserts `event`, releases the limit, and holds `event` instead.
    fn insert_release(&mut self, event: Event<T>);

    /// Releases the limit, after inserting and releasing the `last` event if there is one.
    fn release(&mut self, last: Option<Event<T>>);
}

/// A worker whose turns are compiled with the model.
pub(crate) trait TurnTaker<T>: SetWorker<T> {
    /// See [`ConcurrentSet::take_turn`].
    fn take_turn(&mut self, turn: &mut impl Turn<T>);
}

/// A shared set, audited or not.
pub(crate) trait AnyShared: Send + Sync {
    type Payload;

    fn new_worker(&self) -> impl TurnTaker<Self::Payload>;
}

impl<C: ConcurrentSet> AnyShared for Shared<C> {
    type Payload = C::Payload;

    fn new_worker(&self) -> impl TurnTaker<C::Payload> {
        Holding::new(self)
    }
}

pub(super) struct Holding<'s, C: ConcurrentSet> {
    worker: Worker<'s, C>,
    limit: Option<Limit<'s, C>>,
}

enum Limit<'s, C: ConcurrentSet> {
    Current(Current<'s, C>),
    Inserted(Inserted<'s, C>),
}

const NO_LIMIT: &str = "a worker inserts only while it holds an event";

impl<'s, C: ConcurrentSet> Holding<'s, C> {
    pub fn new(set: &'s Shared<C>) -> Self {
        Self { worker: set.worker(), limit: None }
    }
}

impl<C: ConcurrentSet> SetWorker<C::Payload> for Holding<'_, C> {
    fn stock(&mut self, records: usize) {
        self.worker.stock(records);
    }

    fn get_next(&mut self, give_up: &dyn Fn() -> bool) -> Option<Event<C::Payload>> {
        let (current, event) = self.worker.get_next(give_up)?;
        self.limit = Some(Limit::Current(current));
        Some(event)
    }

    fn insert(&mut self, event: Event<C::Payload>) {
        let new = self.worker.free(event);
        let inserted = match self.limit.as_ref().expect(NO_LIMIT) {
            Limit::Current(held) => self.worker.insert(new, held),
            Limit::Inserted(held) => self.worker.insert(new, held),
        };
        self.worker.release(inserted);
    }

    fn insert_release(&mut self, event: Event<C::Payload>) {
        let new = self.worker.free(event);
        self.limit = Some(Limit::Inserted(match self.limit.take().expect(NO_LIMIT) {
            Limit::Current(held) => self.worker.insert_release(new, held),
            Limit::Inserted(held) => self.worker.insert_release(new, held),
        }));
    }

    fn release(&mut self, last: Option<Event<C::Payload>>) {
        let worker = &mut self.worker;
        match (self.limit.take().expect(NO_LIMIT), last.map(|last| worker.free(last))) {
            (Limit::Current(held), Some(new)) => worker.insert_release_release(new, held),
            (Limit::Inserted(held), Some(new)) => worker.insert_release_release(new, held),
            (Limit::Current(held), None) => worker.release(held),
            (Limit::Inserted(held), None) => worker.release(held),
        }
    }
}

impl<C: ConcurrentSet> TurnTaker<C::Payload> for Holding<'_, C> {
    #[inline(always)]
    fn take_turn(&mut self, turn: &mut impl Turn<C::Payload>) {
        self.worker.take_turn(turn);
    }
}
