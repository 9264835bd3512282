//! One line of the event log.

use getnext_models::Id;
use getnext_models::internals::{Effect, LogEntry};
use getnext_queues::Key;

/// A committed event. See [`Settings::log`](crate::Settings::log).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Logged {
    /// When it happened.
    pub time: f64,
    /// The entity that handled it.
    pub receiver: Id,
    /// The entity that scheduled it.
    pub sender: Id,
    /// What [`Model::describe`](crate::Model::describe) says of it.
    pub payload: Option<String>,
    pub(crate) key: Key,
    pub(crate) effects: Vec<Effect>,
}

impl Logged {
    pub(crate) fn new(key: Key, receiver: Id, LogEntry { payload, effects }: LogEntry) -> Self {
        Self { time: key.time(), receiver, sender: key.sender(), payload, key, effects }
    }

    /// Whether it is no event, but an entity's start.
    pub(crate) fn is_start(&self) -> bool {
        self.key == Key::MIN
    }
}
