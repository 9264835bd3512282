//! What engines need of a model, and a model's author does not. Not a stable interface.

pub use crate::model::bookkeeping::{
    Addressed, Effect, EntityHeader, EventContext, Fault, HaltCause, LogEntry, Marks, Message,
    Note, NoteKind, Parked, SPARE_BITS, Scrutiny, Stock,
};
pub use crate::model::channels::DeclaredChannels;
pub use crate::model::scrutiny;
pub use crate::statistics::Measures;
