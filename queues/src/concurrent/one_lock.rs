//! Any sequential structure behind one lock.
//!
//! The queue holds only released events. An inserted event waits in its place, leaving its key as a
//! limit that `get_next` may not pass. A turn takes the lock once, and then runs at the speed of
//! the structure itself.

use super::{ConcurrentSet, Held, Pool, Turn};
use crate::purpose::Purpose;
use crate::sync::SpinLock;
use crate::sync::atomic::{AtomicBool, Ordering};
use crate::{Event, Key, SequentialSet};
use crossbeam_utils::CachePadded;

/// Makes a [`SequentialSet`] a [`ConcurrentSet`].
///
/// ```
/// use getnext_queues::conformance::Kit;
/// use getnext_queues::sequential::BinaryHeap;
/// use getnext_queues::{OneLock, Queue};
///
/// struct Locked;
///
/// impl Queue for Locked {
///     const NAME: &'static str = "locked-heap";
///     type Sequential<T: Send + 'static> = BinaryHeap<T>;
///     type Concurrent<T: Send + 'static> = OneLock<BinaryHeap<T>>;
/// }
///
/// Kit::new().rounds(2).check::<Locked>().unwrap();
/// ```
pub struct OneLock<Q> {
    /// False while there is surely nothing to get, so that waiters keep off the lock. Written under
    /// the lock and only a hint, so it needs no ordering.
    worth_trying: CachePadded<AtomicBool>,
    guarded: CachePadded<SpinLock<Guarded<Q>>>,
}

struct Guarded<Q> {
    has_current: bool,
    /// Keys of the unreleased events, latest first. There are about as many as workers.
    limits: Vec<Key>,
    queue: Q,
}

impl<Q: SequentialSet> Guarded<Q> {
    fn limit(&self) -> Key {
        self.limits.last().copied().unwrap_or(Key::MAX)
    }

    fn insert(&mut self, key: Key) {
        self.limits.insert(self.limits.partition_point(|limit| *limit > key), key);
    }

    fn release(&mut self, held: Held<Option<Event<Q::Payload>>>) {
        match held {
            Held::Inserted(Some(event)) => {
                self.limits.remove(self.limits.partition_point(|limit| *limit > event.key));
                self.queue.push(event);
            }
            _ => self.has_current = false,
        }
    }
}

impl<Q: SequentialSet> OneLock<Q> {
    #[inline]
    fn update(&self, change: impl FnOnce(&mut Guarded<Q>)) {
        let mut guard = self.guarded.lock();
        change(guard.get());
        if !guard.get().has_current {
            self.worth_trying.store(true, Ordering::Relaxed);
        }
    }
}

impl<Q: SequentialSet> ConcurrentSet for OneLock<Q> {
    type Payload = Q::Payload;
    type Record = ();
    type Place = Option<Event<Q::Payload>>;

    fn new() -> (Self, Self::Place) {
        Self::made_for(&Purpose::alone())
    }

    fn made_for(purpose: &Purpose) -> (Self, Self::Place) {
        let guarded =
            Guarded { has_current: true, limits: Vec::new(), queue: Q::made_for(purpose) };
        let worth_trying = CachePadded::new(AtomicBool::new(false));
        (Self { worth_trying, guarded: CachePadded::new(SpinLock::new(guarded)) }, None)
    }

    #[inline]
    fn try_get_next(&self) -> Option<(Self::Place, Event<Q::Payload>)> {
        if !self.worth_trying.load(Ordering::Relaxed) {
            return None;
        }
        let mut guard = self.guarded.lock();
        let set = guard.get();
        self.worth_trying.store(false, Ordering::Relaxed);
        if set.has_current {
            return None;
        }
        let event = set.queue.pop_through(&set.limit())?;
        set.has_current = true;
        Some((None, event))
    }

    #[inline]
    unsafe fn insert(&self, _: &Self::Place, (): (), event: Event<Q::Payload>) -> Self::Place {
        self.guarded.lock().get().insert(event.key);
        Some(event)
    }

    #[inline]
    unsafe fn release(&self, held: Held<Self::Place>) -> Option<()> {
        self.update(|set| set.release(held));
        None
    }

    #[inline]
    unsafe fn insert_release(
        &self,
        (): (),
        event: Event<Q::Payload>,
        held: Held<Self::Place>,
    ) -> (Self::Place, Option<()>) {
        self.update(|set| {
            set.insert(event.key);
            set.release(held);
        });
        (Some(event), None)
    }

    #[inline]
    unsafe fn insert_release_release(
        &self,
        (): (),
        event: Event<Q::Payload>,
        held: Held<Self::Place>,
    ) -> Option<()> {
        self.update(|set| {
            set.queue.push(event);
            set.release(held);
        });
        None
    }

    #[inline]
    fn take_turn(&self, _: &mut Pool<Self>, turn: &mut impl Turn<Q::Payload>) {
        let mut guard = self.guarded.lock();
        let set = guard.get();
        if set.has_current {
            return;
        }
        let limit = set.limit();
        while turn.wants_more() {
            let Some(event) = set.queue.pop_through(&limit) else { break };
            if let Some(upcoming) = set.queue.upcoming() {
                turn.foresee(upcoming);
            }
            turn.simulate(event, &mut set.queue);
        }
    }
}
