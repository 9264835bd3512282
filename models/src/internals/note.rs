//! What a handler leaves for the engine, beside children and observations. Like those, a note counts
//! only once its event is committed.

use super::{Addressed, LogEntry};
use crate::Id;
use crate::statistics::Measurement;
use getnext_queues::{Event, Key};

pub struct Note<E> {
    /// The event that made it, and that event's receiver.
    pub key: Key,
    pub entity: Id,
    pub kind: NoteKind<E>,
}

pub enum NoteKind<E> {
    Measured(Measurement),
    /// A new level, for `verify`. It is measured only when it ends.
    Held(Measurement),
    Logged(Box<LogEntry>),
    /// A child that is due after the run pauses, and so is kept from the engine.
    Parked(Box<Event<Addressed<E>>>),
    /// The cancellation of such a child.
    Withdrawn(Key),
}
