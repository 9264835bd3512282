//! The safe face of a concurrent set: handles that carry an event through its states.

use super::{ConcurrentSet, Held, Pool, Turn};
use crate::purpose::Purpose;
use crate::sync::Backoff;
use crate::{Event, Key};

/// A concurrent set, ready to be shared among [`Worker`]s.
///
/// ```
/// use getnext_queues::concurrent::{List, Shared};
/// use getnext_queues::{Event, Key};
///
/// let set = Shared::<List<&str>>::new([Event { key: Key::new(1.0, 0), payload: "parent" }]);
/// let mut worker = set.worker();
///
/// let (current, parent) = worker.try_get_next().unwrap();
/// assert_eq!(parent.payload, "parent");
/// let child = worker.free(Event { key: Key::new(2.0, 0), payload: "child" });
/// let inserted = worker.insert_release(child, current);
/// assert!(worker.try_get_next().is_none(), "the head is not released yet");
/// worker.release(inserted);
/// assert_eq!(worker.try_get_next().unwrap().1.payload, "child");
/// ```
///
/// Releasing consumes the handle, so releasing twice does not compile:
///
/// ```compile_fail,E0382
/// # use getnext_queues::concurrent::{List, Shared};
/// # use getnext_queues::{Event, Key};
/// # let set = Shared::<List<()>>::new([Event { key: Key::new(1.0, 0), payload: () }]);
/// # let mut worker = set.worker();
/// let (current, _) = worker.try_get_next().unwrap();
/// worker.release(current);
/// worker.release(current);
/// ```
pub struct Shared<S> {
    set: S,
    /// Gives sets distinct addresses even if `S` has no size.
    _identity: u8,
}

/// An event in a record of its own, not yet in the set.
#[must_use = "the event is not in the set until it is inserted"]
pub struct Free<S: ConcurrentSet> {
    record: S::Record,
    event: Event<S::Payload>,
}

/// An event in the set that `get_next` may not pass.
#[must_use = "get_next blocks at this event until it is released"]
pub struct Inserted<'s, S: ConcurrentSet>(Claim<'s, S>);

/// The head of the set, being simulated.
#[must_use = "get_next blocks until this event is released"]
pub struct Current<'s, S: ConcurrentSet>(Claim<'s, S>);

/// [`Inserted`] or [`Current`]: an event that its holder has yet to release.
pub trait Handle<'s, S: ConcurrentSet + 's>: sealed::Claimed<'s, S> {
    /// The event's key. Its holder may insert only later events.
    fn key(&self) -> Key {
        self.claim().key
    }
}

use sealed::Claim;

mod sealed {
    use super::*;

    pub struct Claim<'s, S: ConcurrentSet> {
        pub(super) owner: &'s Shared<S>,
        pub(super) place: S::Place,
        pub(super) key: Key,
    }

    pub trait Claimed<'s, S: ConcurrentSet> {
        fn claim(&self) -> &Claim<'s, S>;
        fn into_held(self) -> Held<S::Place>;
    }

    impl<'s, S: ConcurrentSet> Claimed<'s, S> for Inserted<'s, S> {
        fn claim(&self) -> &Claim<'s, S> {
            &self.0
        }

        fn into_held(self) -> Held<S::Place> {
            Held::Inserted(self.0.place)
        }
    }

    impl<'s, S: ConcurrentSet> Claimed<'s, S> for Current<'s, S> {
        fn claim(&self) -> &Claim<'s, S> {
            &self.0
        }

        fn into_held(self) -> Held<S::Place> {
            Held::Current(self.0.place)
        }
    }
}

impl<'s, S: ConcurrentSet> Handle<'s, S> for Inserted<'s, S> {}
impl<'s, S: ConcurrentSet> Handle<'s, S> for Current<'s, S> {}

impl<S: ConcurrentSet> Shared<S> {
    /// A set holding `events`, all released. Their keys must be later than [`Key::MIN`].
    pub fn new(events: impl IntoIterator<Item = Event<S::Payload>>) -> Self {
        Self::filled_by(|sink| events.into_iter().for_each(sink))
    }

    /// A set holding the events that `fill` passes to its argument, all released.
    pub fn filled_by(fill: impl FnOnce(&mut dyn FnMut(Event<S::Payload>))) -> Self {
        Self::starting_from(S::new(), fill)
    }

    #[doc(hidden)]
    pub fn made_for(
        purpose: &Purpose,
        fill: impl FnOnce(&mut dyn FnMut(Event<S::Payload>)),
    ) -> Self {
        Self::starting_from(S::made_for(purpose), fill)
    }

    /// Fills a set as [`ConcurrentSet::new`] returned it.
    pub(crate) fn starting_from(
        (set, origin): (S, S::Place),
        fill: impl FnOnce(&mut dyn FnMut(Event<S::Payload>)),
    ) -> Self {
        let pool = &mut Pool::default();
        let mut sink = super::Behind { set: &set, pool, current: &origin, limit: Key::MIN };
        fill(&mut |event| super::Sink::accept(&mut sink, event));
        // SAFETY: the origin is the set's current event, and is given up here.
        unsafe { set.release(Held::Current(origin)) };
        Self { set, _identity: 0 }
    }

    /// A new worker, with an empty pool of records.
    pub fn worker(&self) -> Worker<'_, S> {
        Worker { shared: self, pool: Pool::default() }
    }
}

/// One thread's access to a [`Shared`] set.
///
/// Its methods panic if given a handle from another set, or an event that is not later than the
/// handle passed with it.
pub struct Worker<'s, S: ConcurrentSet> {
    shared: &'s Shared<S>,
    pool: Pool<S>,
}

/// What `get_next` returns: the handle that holds the head, and the event itself.
type Next<'s, S> = (Current<'s, S>, Event<<S as ConcurrentSet>::Payload>);

impl<'s, S: ConcurrentSet> Worker<'s, S> {
    /// Allocates free records until the pool has `count`.
    #[inline]
    pub fn stock(&mut self, count: usize) {
        self.pool.stock(count);
    }

    /// Puts `event` in a record from the pool.
    #[inline]
    pub fn free(&mut self, event: Event<S::Payload>) -> Free<S> {
        Free { record: self.pool.take(), event }
    }

    /// Makes the head current, if it is released and no event is current.
    #[inline]
    pub fn try_get_next(&mut self) -> Option<Next<'s, S>> {
        let (place, event) = self.shared.set.try_get_next()?;
        Some((Current(self.claim(place, event.key)), event))
    }

    /// Waits for the head and makes it current, unless `give_up` returns true first.
    #[inline]
    pub fn get_next(&mut self, mut give_up: impl FnMut() -> bool) -> Option<Next<'s, S>> {
        let mut backoff = Backoff::default();
        loop {
            if let Some(next) = self.try_get_next() {
                return Some(next);
            }
            if give_up() {
                return None;
            }
            backoff.wait();
        }
    }

    /// Inserts `new`, unreleased, somewhere after `limit`.
    #[inline]
    pub fn insert(&mut self, new: Free<S>, limit: &impl Handle<'s, S>) -> Inserted<'s, S> {
        let key = self.check(&new, limit);
        // SAFETY: `check` matched the set and the order, and the handle shows the limit is held.
        let place = unsafe { self.shared.set.insert(&limit.claim().place, new.record, new.event) };
        Inserted(self.claim(place, key))
    }

    /// Removes the current event, or lets `get_next` return an inserted one.
    #[inline]
    pub fn release(&mut self, held: impl Handle<'s, S>) {
        self.check_owner(&held);
        // SAFETY: the handle is this set's, carries the right state, and is consumed.
        self.pool.recycle(unsafe { self.shared.set.release(held.into_held()) });
    }

    /// Inserts `new` and releases `held`, as early in the insertion as is safe.
    #[inline]
    pub fn insert_release(&mut self, new: Free<S>, held: impl Handle<'s, S>) -> Inserted<'s, S> {
        let key = self.check(&new, &held);
        // SAFETY: `check` matched the set and the order, and the handle is consumed.
        let (place, freed) =
            unsafe { self.shared.set.insert_release(new.record, new.event, held.into_held()) };
        self.pool.recycle(freed);
        Inserted(self.claim(place, key))
    }

    /// Inserts `new` already released, and releases `held` as early in the insertion as is safe.
    #[inline]
    pub fn insert_release_release(&mut self, new: Free<S>, held: impl Handle<'s, S>) {
        self.check(&new, &held);
        // SAFETY: `check` matched the set and the order, and the handle is consumed.
        self.pool.recycle(unsafe {
            self.shared.set.insert_release_release(new.record, new.event, held.into_held())
        });
    }

    /// Simulates consecutive events until `turn` has had enough or the head is not ready.
    #[inline]
    pub fn take_turn(&mut self, turn: &mut impl Turn<S::Payload>) {
        self.shared.set.take_turn(&mut self.pool, turn);
    }

    fn claim(&self, place: S::Place, key: Key) -> Claim<'s, S> {
        Claim { owner: self.shared, place, key }
    }

    #[inline]
    fn check_owner(&self, held: &impl Handle<'s, S>) {
        assert!(std::ptr::eq(held.claim().owner, self.shared), "the handle is from another set");
    }

    #[inline]
    fn check(&self, new: &Free<S>, limit: &impl Handle<'s, S>) -> Key {
        self.check_owner(limit);
        check_limit(&limit.claim().key, &new.event.key);
        new.event.key
    }
}

#[inline]
pub(super) fn check_limit(limit: &Key, key: &Key) {
    assert!(limit < key, "the new event ({key:?}) must be later than the held one ({limit:?})");
}
