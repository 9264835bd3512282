//! Event sets for one thread.

mod binary;
mod calendar;
mod front;
mod ladder;
mod list;
mod merge;
mod radix;
mod skew;
mod sorter;
mod splay;
mod tree;

pub use crate::solo::Solo;
pub use binary::BinaryHeap;
pub use calendar::Calendar;
pub use ladder::Ladder;
pub use list::List;
pub(crate) use list::insert_descending;
pub use merge::Merge;
pub use skew::Skew;
pub use splay::Splay;

use crate::purpose::Purpose;
use crate::{Event, Key};

/// A priority queue of events. Keys are distinct, and may be pushed in any order: an optimistic
/// engine pushes events earlier than the last one popped, unless the set is
/// [monotone](crate::Queue::MONOTONE).
///
/// ```
/// use getnext_queues::{Event, Key, SequentialSet};
/// use std::collections::BTreeMap;
///
/// struct Tree<T>(BTreeMap<Key, T>);
///
/// // Deriving this would ask it of `T` too.
/// impl<T> Default for Tree<T> {
///     fn default() -> Self {
///         Tree(BTreeMap::new())
///     }
/// }
///
/// impl<T: Send> SequentialSet for Tree<T> {
///     type Payload = T;
///
///     fn push(&mut self, event: Event<T>) {
///         self.0.insert(event.key, event.payload);
///     }
///
///     fn pop(&mut self) -> Option<Event<T>> {
///         self.0.pop_first().map(|(key, payload)| Event { key, payload })
///     }
///
///     fn peek(&mut self) -> Option<Key> {
///         self.0.keys().next().copied()
///     }
/// }
///
/// let mut set = Tree::default();
/// set.push(Event { key: Key::new(2.0, 0), payload: 'b' });
/// set.push(Event { key: Key::new(1.0, 0), payload: 'a' });
/// assert_eq!(set.pop().unwrap().payload, 'a');
/// assert!(set.pop_through(&Key::end_of(1.5)).is_none());
/// ```
pub trait SequentialSet: Default + Send {
    /// What the events carry.
    type Payload: Send;

    #[doc(hidden)]
    fn made_for(_: &Purpose) -> Self {
        Self::default()
    }

    /// Adds an event.
    fn push(&mut self, event: Event<Self::Payload>);

    /// Removes the event with the least key.
    fn pop(&mut self) -> Option<Event<Self::Payload>>;

    /// The least key. The set may reorganise itself to find it.
    fn peek(&mut self) -> Option<Key>;

    /// Removes the event with the least key if that is no later than `limit`.
    #[inline]
    fn pop_through(&mut self, limit: &Key) -> Option<Event<Self::Payload>> {
        if self.peek()? <= *limit { self.pop() } else { None }
    }

    /// The payload of an event that is likely to be popped about eight pops from now, if one is at
    /// hand. The engine fetches its receiver's state into the cache, which much speeds a large
    /// model. It is only a hint.
    #[inline(always)]
    fn upcoming(&self) -> Option<&Self::Payload> {
        None
    }
}
