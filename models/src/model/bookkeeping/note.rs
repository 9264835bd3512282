//! What a handler leaves for the engine, beside children and observations. Like those, a note
//! counts only once its event is committed.

use super::LogEntry;
use crate::Id;
use crate::statistics::Measurement;
use getnext_queues::Key;
use std::any::Any;
use std::sync::Mutex;

pub struct Note {
    /// The event that made it, and that event's receiver.
    pub key: Key,
    pub entity: Id,
    pub kind: NoteKind,
}

pub enum NoteKind {
    Measured(Measurement),
    /// A new level, for `verify`. It is measured only when it ends.
    Held(Measurement),
    Logged(Box<LogEntry>),
    /// Nobody takes the lock. It is there because a `Context` is promised to be `Sync`.
    Parked(Box<Mutex<Parked>>),
    /// The cancellation of a parked child.
    Withdrawn(Key),
}

/// A child that is due after the run pauses, and so is kept from the engine.
pub struct Parked {
    pub key: Key,
    pub to: Id,
    /// The model's event.
    pub event: Box<dyn Any + Send>,
}
