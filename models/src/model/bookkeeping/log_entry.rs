//! What the log says of one event.

use crate::Id;
use serde::{Deserialize, Serialize};

/// An event in the log, or an entity's start.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct LogEntry {
    pub payload: Option<String>,
    pub effects: Vec<Effect>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Effect {
    Sent {
        to: Id,
        time: f64,
        payload: Option<String>,
    },
    /// Anything else, in words.
    Other(String),
}
