//! The bookkeeping behind a [`Context`](crate::Context), for engines. Not a stable interface.

mod desk;
mod ledger;
mod stock;

pub use desk::{Deferred, Desk, Fault};
pub use ledger::{Ledger, SPARE_BITS};
pub use stock::Stock;

use crate::{Id, Model};
use std::num::NonZeroU32;

/// An event on its way to its receiver.
pub type Mail<M> = getnext_queues::Event<Letter<<M as Model>::Event>>;

/// A model's event with its receiver.
#[derive(Clone, Debug, PartialEq)]
pub struct Letter<E> {
    /// One more than the receiver, so that an optional letter takes no more room.
    to: NonZeroU32,
    pub event: E,
}

impl<E> Letter<E> {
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
