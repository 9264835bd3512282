//! An event with its receiver.

use crate::{Id, Model};
use getnext_queues::{Event, Key};
use std::num::NonZeroU32;

/// An event on its way to its receiver.
pub type Message<M> = Event<Addressed<<M as Model>::Event>>;

/// A model's event with its receiver.
#[derive(Clone, Debug, PartialEq)]
pub struct Addressed<E> {
    /// One more than the receiver, so that an optional message takes no more room.
    pub(super) to: NonZeroU32,
    pub event: E,
}

impl<E> Addressed<E> {
    #[inline(always)]
    pub fn new(to: Id, event: E) -> Self {
        Self { to: NonZeroU32::MIN.saturating_add(to), event }
    }

    #[inline(always)]
    pub fn to(&self) -> Id {
        self.to.get() - 1
    }

    #[inline(always)]
    pub fn redirect(&mut self, to: Id) {
        self.to = NonZeroU32::MIN.saturating_add(to);
    }
}

/// A child that is held for the event loop, in registers if the whole handler is inlined.
///
/// If not, it is in memory, and copying it would stall for the reason at
/// `Key::assign_word_by_word`. So the key's words are out of order, and no wide load fits them.
#[repr(C)]
pub(crate) struct Held<E> {
    count: u64,
    time: u64,
    payload: Addressed<E>,
    rank: u64,
}

impl<E> Held<E> {
    #[inline(always)]
    pub fn new(key: Key, payload: Addressed<E>) -> Self {
        let [time, rank, count] = key.to_words();
        Self { count, time, payload, rank }
    }

    #[inline(always)]
    pub fn into_message(self) -> Event<Addressed<E>> {
        Event { key: Key::from_words([self.time, self.rank, self.count]), payload: self.payload }
    }
}
