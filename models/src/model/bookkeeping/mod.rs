//! What lies behind a [`Context`](crate::Context): each entity's header, and each worker's event
//! context.

mod cancelled;
mod channel_table;
mod event_context;
mod fault;
mod header;
mod log_entry;
mod message;
mod note;
mod stock;

pub use channel_table::{ChannelTable, TablePart};
pub use event_context::{Deferred, EventContext, Marks, Scrutiny};
pub use fault::{Fault, HaltCause};
pub(super) use header::COUNT_STEP;
pub use header::{EntityHeader, with_spare_bits};
pub use log_entry::{Effect, LogEntry};
pub(super) use message::Held;
pub use message::{Addressed, Message};
pub use note::{Note, NoteKind, Parked};
pub use stock::Stock;
