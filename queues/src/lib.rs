//! Pending-event sets for discrete-event simulation.
//!
//! - [`Key`] is the total order on events.
//! - [`SequentialSet`] is a plain priority queue; [`concurrent`] has Jones's shared set, with
//!   `get_next`, `insert` and `release`.
//! - [`push_pop`] has sets that threads push to and pop from freely, strict or relaxed.
//! - [`Queue`] names a structure for the engines, and [`catalog`] lists the bundled ones.
//! - [`conformance`] checks a structure against the executable specification.

pub mod catalog;
pub mod concurrent;
#[cfg(not(loom))]
pub mod conformance;
#[doc(hidden)]
pub mod crew;
mod days;
#[doc(hidden)]
pub mod heartbeat;
#[doc(hidden)]
pub mod history;
mod key;
#[doc(hidden)]
pub mod library;
#[doc(hidden)]
pub mod loaded;
#[doc(hidden)]
pub mod panics;
mod per_thread;
#[doc(hidden)]
pub mod purpose;
pub mod push_pop;
pub mod sequential;
mod solo;
#[doc(hidden)]
pub mod sync;

pub use catalog::{PushPopQueue, Queue};
pub use concurrent::{ConcurrentSet, Held, OneLock};
pub use key::{Event, Key};
pub use push_pop::PushPopSet;
pub use sequential::{SequentialSet, Solo};
