//! Push-pop sets behind trait objects, so that their users are compiled once for all of them.

use super::PushPopSet;
use crate::{Event, Key};

/// Any [`PushPopSet`].
pub trait AnySet<T>: Send + Sync {
    /// See [`PushPopSet::local`].
    fn access(&self, thread: usize) -> Box<dyn Access<T> + '_>;

    /// As much of a key as the set sees. Events that agree in it may come out in any order.
    fn ordered_as(&self, key: &Key) -> Key {
        *key
    }
}

/// One thread's use of a set.
pub trait Access<T>: Send {
    /// See [`PushPopSet::push`].
    fn push(&mut self, event: Event<T>);

    /// See [`PushPopSet::pop`].
    fn pop(&mut self) -> Option<Event<T>>;
}

/// Aligned, so that what two threads keep never shares a cache line.
#[repr(align(128))]
struct WithLocal<'a, S: PushPopSet>(&'a S, S::Local);

impl<S: PushPopSet> AnySet<S::Payload> for S {
    fn access(&self, thread: usize) -> Box<dyn Access<S::Payload> + '_> {
        Box::new(WithLocal(self, self.local(thread)))
    }
}

impl<S: PushPopSet> Access<S::Payload> for WithLocal<'_, S> {
    fn push(&mut self, event: Event<S::Payload>) {
        self.0.push(&mut self.1, event);
    }

    fn pop(&mut self) -> Option<Event<S::Payload>> {
        self.0.pop(&mut self.1)
    }
}
