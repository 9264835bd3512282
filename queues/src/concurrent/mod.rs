//! Jones's concurrent pending-event set.
//!
//! An event record goes free → inserted → released → current → free. The current event stays at the
//! head of the set, and an inserted event that is not yet released blocks `get_next` when it gets
//! there. Either is its holder's *limit*: the holder inserts only later events, so the head, once
//! known, never changes until it is removed.
//!
//! Structures implement [`ConcurrentSet`]. Their users go through [`Worker`], whose handle types
//! enforce the trait's contract.

mod calendar;
mod gate;
mod heap;
mod link;
mod list;
mod lock_free_calendar;
mod one_lock;
mod record;
mod skew;
mod skiplist;
mod ungated;
mod worker;

pub use one_lock::OneLock;
pub use worker::{Current, Free, Handle, Inserted, Shared, Worker};

use crate::{Event, Key};

/// The `list` structure: a linked list searched inside a bubble of mutual exclusion.
pub type List<T> = gate::Gated<list::List<T>>;
/// The `skew` structure: a top-down skew heap with a lock in every node.
pub type Skew<T> = gate::Gated<skew::Skew<T>>;
/// The `calendar` structure: a calendar queue with a lock on every bucket.
pub type Calendar<T> = gate::Gated<calendar::Calendar<T>>;
/// The `heap` structure: Rao and Kumar's binary heap with a lock in every node.
pub type Heap<T> = gate::Gated<heap::Heap<T>>;
/// The `skiplist` structure: the lock-free skip list of the crossbeam-skiplist crate.
pub type SkipList<T> = gate::Gated<skiplist::SkipList<T>>;
/// The `lock-free-calendar` structure: a calendar queue with no locks.
pub type LockFreeCalendar<T> = gate::Gated<lock_free_calendar::OfRecords<T>>;

/// The same structures as push-pop sets.
pub(crate) mod free {
    use super::ungated::Ungated;
    pub use crate::push_pop::LockFreeCalendar;

    pub(crate) type List<T> = Ungated<super::list::List<T>>;
    pub(crate) type Skew<T> = Ungated<super::skew::Skew<T>>;
    pub(crate) type Calendar<T> = Ungated<super::calendar::Calendar<T>>;
    pub(crate) type Heap<T> = Ungated<super::heap::Heap<T>>;
    pub(crate) type SkipList<T> = Ungated<super::skiplist::SkipList<T>>;
}

/// An event that a worker has yet to release.
///
/// ```
/// use getnext_queues::sequential::Ladder;
/// use getnext_queues::{ConcurrentSet, Held, OneLock};
///
/// let (set, first) = OneLock::<Ladder<()>>::new();
/// // SAFETY: a new set's first event is current, and this is its only release.
/// unsafe { set.release(Held::Current(first)) };
/// assert!(set.try_get_next().is_none());
/// ```
pub enum Held<P> {
    /// The event that `get_next` returned. Releasing it removes it.
    Current(P),
    /// A newly inserted event. Releasing it lets `get_next` return it.
    Inserted(P),
}

impl<P> Held<P> {
    /// The event's place, whichever its state.
    pub fn place(&self) -> &P {
        let (Held::Current(place) | Held::Inserted(place)) = self;
        place
    }
}

/// A structure that many threads use as one pending-event set.
///
/// The methods marked `unsafe` put duties on the caller, not on the implementer, who may rely on
/// them: every place passed in came from this set, is in the state its [`Held`] says, and has not
/// been released; and a new event is later than the held event passed with it.
///
/// These are the calls that a structure must answer. The manual's page on event sets implements
/// one, and [`Worker`] makes the same calls safely.
///
/// ```
/// use getnext_queues::concurrent::Skew;
/// use getnext_queues::{ConcurrentSet, Event, Held, Key};
///
/// let (set, first) = Skew::new();
/// let event = Event { key: Key::new(1.0, 0), payload: "arrival" };
/// // SAFETY: `first` is current, and earlier than the new event.
/// let (inserted, _) =
///     unsafe { set.insert_release(Default::default(), event, Held::Current(first)) };
///
/// // The head has not been released, so nobody may have it.
/// assert!(set.try_get_next().is_none());
/// // SAFETY: this is the only release of that insertion.
/// unsafe { set.release(Held::Inserted(inserted)) };
/// let (current, event) = set.try_get_next().unwrap();
/// assert_eq!(event.payload, "arrival");
/// // SAFETY: it has just been made current.
/// unsafe { set.release(Held::Current(current)) };
/// ```
pub trait ConcurrentSet: Send + Sync + Sized {
    /// What the events carry.
    type Payload: Send;
    /// Storage for one event, which workers allocate ahead of time and reuse. May be `()`.
    type Record: Default + Send;
    /// Identifies an event in the set.
    type Place: Send;

    /// A set holding one current event at [`Key::MIN`], the limit for the first insertions.
    fn new() -> (Self, Self::Place);

    #[doc(hidden)]
    fn made_for(_: &crate::purpose::Purpose) -> (Self, Self::Place) {
        Self::new()
    }

    /// Makes the head current, if it is released and no event is current. Does not wait for that.
    fn try_get_next(&self) -> Option<(Self::Place, Event<Self::Payload>)>;

    /// Adds an unreleased event.
    ///
    /// # Safety
    /// See the [trait](ConcurrentSet).
    unsafe fn insert(
        &self,
        limit: &Self::Place,
        record: Self::Record,
        event: Event<Self::Payload>,
    ) -> Self::Place;

    /// Releases an event. Removing the current event may free a record.
    ///
    /// # Safety
    /// See the [trait](ConcurrentSet).
    unsafe fn release(&self, held: Held<Self::Place>) -> Option<Self::Record>;

    /// `insert`, then `release(held)`. A structure may release as soon as no removal can overtake
    /// the insertion.
    ///
    /// # Safety
    /// See the [trait](ConcurrentSet).
    #[inline]
    unsafe fn insert_release(
        &self,
        record: Self::Record,
        event: Event<Self::Payload>,
        held: Held<Self::Place>,
    ) -> (Self::Place, Option<Self::Record>) {
        // SAFETY: the caller's promises are the ones these calls need.
        unsafe { (self.insert(held.place(), record, event), self.release(held)) }
    }

    /// `insert_release`, then a release of the new event.
    ///
    /// # Safety
    /// See the [trait](ConcurrentSet).
    #[inline]
    unsafe fn insert_release_release(
        &self,
        record: Self::Record,
        event: Event<Self::Payload>,
        held: Held<Self::Place>,
    ) -> Option<Self::Record> {
        // SAFETY: the caller's promises, and the new place is inserted and released once.
        unsafe {
            let (place, freed) = self.insert_release(record, event, held);
            self.release(Held::Inserted(place));
            freed
        }
    }

    /// Simulates one event after another, releasing all that they schedule, until `turn` has had
    /// enough or the head is not ready. Override it if the structure can skip its locks meanwhile.
    #[inline]
    fn take_turn(&self, pool: &mut Pool<Self>, turn: &mut impl Turn<Self::Payload>) {
        while turn.wants_more() {
            let Some((current, event)) = self.try_get_next() else { return };
            let limit = event.key;
            turn.simulate(event, &mut Behind { set: self, pool, current: &current, limit });
            // SAFETY: `current` came from `try_get_next` and is given up here.
            pool.recycle(unsafe { self.release(Held::Current(current)) });
        }
    }
}

/// A worker's run of consecutive events: see [`ConcurrentSet::take_turn`].
pub trait Turn<T> {
    /// Whether to take another event.
    fn wants_more(&self) -> bool;

    /// Simulates `event`. Its children must be later than it.
    fn simulate(&mut self, event: Event<T>, children: &mut impl Sink<T>);

    /// Hears of an event that is likely to come soon. See
    /// [`SequentialSet::upcoming`](crate::SequentialSet::upcoming).
    #[inline(always)]
    fn foresee(&self, payload: &T) {
        let _ = payload;
    }
}

/// Where new events go.
pub trait Sink<T> {
    /// Takes one event.
    fn accept(&mut self, event: Event<T>);
}

impl<T> Sink<T> for Vec<Event<T>> {
    #[inline]
    fn accept(&mut self, event: Event<T>) {
        self.push(event);
    }
}

impl<Q: crate::SequentialSet> Sink<Q::Payload> for Q {
    #[inline(always)]
    fn accept(&mut self, event: Event<Q::Payload>) {
        self.push(event);
    }
}

/// Inserts and releases events behind the current one.
struct Behind<'a, S: ConcurrentSet> {
    set: &'a S,
    pool: &'a mut Pool<S>,
    current: &'a S::Place,
    limit: Key,
}

impl<S: ConcurrentSet> Sink<S::Payload> for Behind<'_, S> {
    fn accept(&mut self, event: Event<S::Payload>) {
        worker::check_limit(&self.limit, &event.key);
        // SAFETY: `current` is held and earlier than the event; the new place is released once.
        unsafe {
            let place = self.set.insert(self.current, self.pool.take(), event);
            self.set.release(Held::Inserted(place));
        }
    }
}

/// One worker's free event records.
pub struct Pool<S: ConcurrentSet> {
    records: Vec<S::Record>,
}

impl<S: ConcurrentSet> Default for Pool<S> {
    fn default() -> Self {
        Self { records: Vec::new() }
    }
}

impl<S: ConcurrentSet> Pool<S> {
    /// Records drift from workers that schedule to workers that remove; the cap bounds the drift.
    const MOST: usize = 1024;

    /// A free record, newly allocated if the pool is empty.
    #[inline]
    pub fn take(&mut self) -> S::Record {
        self.records.pop().unwrap_or_default()
    }

    /// Keeps a freed record for reuse.
    #[inline]
    pub fn recycle(&mut self, freed: Option<S::Record>) {
        if self.records.len() < Self::MOST {
            self.records.extend(freed);
        }
    }

    #[inline]
    fn stock(&mut self, count: usize) {
        if self.records.len() < count {
            self.records.resize_with(count, Default::default);
        }
    }
}
