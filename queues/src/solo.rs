//! A concurrent structure used by one thread, so that every engine can run on every queue.
//!
//! The adapter always holds the set's current event, as the limit for insertions. An event pushed
//! ahead of that one cannot go into the set, and waits in a heap beside it. That happens only after
//! a peek or a rollback, never in a plain pop-and-push loop.

use crate::concurrent::{ConcurrentSet, Held, Pool};
use crate::sequential::{BinaryHeap, SequentialSet};
use crate::{Event, Key};

/// Makes a [`ConcurrentSet`] a [`SequentialSet`]. The structure still takes all its locks.
///
/// ```
/// use getnext_queues::concurrent::Skew;
/// use getnext_queues::{Event, Key, SequentialSet, Solo};
///
/// let mut set = Solo::<Skew<char>>::default();
/// set.push(Event { key: Key::new(2.0, 0), payload: 'b' });
/// set.push(Event { key: Key::new(1.0, 0), payload: 'a' });
/// assert_eq!(set.pop().unwrap().payload, 'a');
/// ```
pub struct Solo<S: ConcurrentSet> {
    /// The current event. It is absent only while moving to the next.
    current: Option<S::Place>,
    current_key: Key,
    /// The current event's payload, until it is popped.
    peeked: Option<S::Payload>,
    ahead: BinaryHeap<S::Payload>,
    /// Events in the set after the current one.
    behind: usize,
    pool: Pool<S>,
    set: S,
}

impl<S: ConcurrentSet> Default for Solo<S> {
    fn default() -> Self {
        let (set, origin) = S::new();
        Self {
            current: Some(origin),
            current_key: Key::MIN,
            peeked: None,
            ahead: BinaryHeap::default(),
            behind: 0,
            pool: Pool::default(),
            set,
        }
    }
}

impl<S: ConcurrentSet> Solo<S> {
    /// Makes the set's next event current, if the last one has been popped.
    #[inline]
    fn advance(&mut self) {
        if self.peeked.is_some() || self.behind == 0 {
            return;
        }
        let done = self.current.take().expect("an event is always current");
        // SAFETY: `done` is this set's current event, and is given up here.
        self.pool.recycle(unsafe { self.set.release(Held::Current(done)) });
        let (place, event) = self.set.try_get_next().expect("the event set lost a released event");
        self.current = Some(place);
        self.current_key = event.key;
        self.peeked = Some(event.payload);
        self.behind -= 1;
    }
}

impl<S: ConcurrentSet> SequentialSet for Solo<S> {
    type Payload = S::Payload;

    #[inline]
    fn push(&mut self, event: Event<S::Payload>) {
        if event.key <= self.current_key {
            return self.ahead.push(event);
        }
        let limit = self.current.as_ref().expect("an event is always current");
        // SAFETY: `limit` is held and earlier than the event; the new place is released once.
        unsafe {
            let place = self.set.insert(limit, self.pool.take(), event);
            self.set.release(Held::Inserted(place));
        }
        self.behind += 1;
    }

    #[inline]
    fn pop(&mut self) -> Option<Event<S::Payload>> {
        self.ahead.pop().or_else(|| {
            self.advance();
            Some(Event { payload: self.peeked.take()?, key: self.current_key })
        })
    }

    #[inline]
    fn peek(&mut self) -> Option<Key> {
        self.ahead.peek().or_else(|| {
            self.advance();
            self.peeked.is_some().then_some(self.current_key)
        })
    }
}
