//! An event with its receiver.

use crate::{Id, Model};
use std::num::NonZeroU32;

/// An event on its way to its receiver.
pub type Message<M> = getnext_queues::Event<Addressed<<M as Model>::Event>>;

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
