//! The bookkeeping behind a [`Context`](crate::Context), for engines. Not a stable interface.

mod event_context;
mod header;
mod log_entry;
mod note;
pub mod scrutiny;
mod stock;

pub use crate::statistics::{Measurement, Measures};
pub use event_context::{Deferred, EventContext, Fault, HaltCause, Marks};
pub use header::{EntityHeader, SPARE_BITS};
pub use log_entry::{Effect, LogEntry};
pub use note::{Note, NoteKind, Parked};
pub use scrutiny::Scrutiny;
pub use stock::Stock;

use crate::{Id, Model};
use std::num::NonZeroU32;

/// An event on its way to its receiver.
pub type Message<M> = getnext_queues::Event<Addressed<<M as Model>::Event>>;

/// A model's event with its receiver.
#[derive(Clone, Debug, PartialEq)]
pub struct Addressed<E> {
    /// One more than the receiver, so that an optional message takes no more room.
    to: NonZeroU32,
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
