//! Sets that any thread pushes to and pops from at any time, with no current event.

mod alone;
mod buffered;
mod crewed;
mod erased;
mod lock_free_calendar;
mod locked;
mod multiqueue;

pub use alone::Alone;
#[doc(hidden)]
pub use crewed::Crewed;
#[doc(hidden)]
pub use erased::{Access, AnySet};
pub use lock_free_calendar::LockFreeCalendar;
pub(crate) use locked::Locked;
pub use multiqueue::MultiQueue;

use crate::Event;

/// A concurrent priority queue. Keys are distinct, and may be pushed in any order.
///
/// A *strict* set is linearisable: each pop takes the least event at some moment during the call,
/// and gives nothing only if the set is then empty. A *relaxed* one may take a later event, or give
/// nothing while it holds some. Even so, threads that go on popping must get every event in the
/// end.
///
/// ```
/// use getnext_queues::{Event, Key, PushPopSet};
/// use std::{cmp::Reverse, collections::BinaryHeap, sync::Mutex};
///
/// struct Locked<T>(Mutex<BinaryHeap<Reverse<Event<T>>>>);
///
/// impl<T: Send> PushPopSet for Locked<T> {
///     type Payload = T;
///     type Local = ();
///
///     fn new(_threads: usize) -> Self {
///         Locked(Mutex::default())
///     }
///
///     fn push(&self, _: &mut (), event: Event<T>) {
///         self.0.lock().unwrap().push(Reverse(event));
///     }
///
///     fn pop(&self, _: &mut ()) -> Option<Event<T>> {
///         Some(self.0.lock().unwrap().pop()?.0)
///     }
/// }
///
/// let set = Locked::new(2);
/// std::thread::scope(|scope| {
///     scope.spawn(|| set.push(&mut (), Event { key: Key::new(2.0, 0), payload: 'b' }));
///     scope.spawn(|| set.push(&mut (), Event { key: Key::new(1.0, 0), payload: 'a' }));
/// });
/// assert_eq!(set.pop(&mut ()).unwrap().payload, 'a');
/// ```
pub trait PushPopSet: Send + Sync + Sized {
    /// What the events carry.
    type Payload: Send;
    /// What each thread keeps for itself, such as a generator or a buffer. May be `()`.
    type Local: Default + Send;

    /// An empty set, for so many threads.
    fn new(threads: usize) -> Self;

    /// What the thread of this number starts with. Each number from 0 is asked for at most once.
    fn local(&self, thread: usize) -> Self::Local {
        let _ = thread;
        Self::Local::default()
    }

    /// Adds an event.
    fn push(&self, local: &mut Self::Local, event: Event<Self::Payload>);

    /// Removes the event with the least key or, if the set is relaxed, one near it.
    fn pop(&self, local: &mut Self::Local) -> Option<Event<Self::Payload>>;
}
