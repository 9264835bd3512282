//! Pending-event sets for discrete-event simulation.
//!
//! - [`Key`] is the total order on events.
//! - [`SequentialSet`] is a plain priority queue; [`concurrent`] has Jones's shared set, with
//!   `get_next`, `insert` and `release`.
//! - [`Queue`] names a structure for the engines, and [`catalog`] lists the bundled ones.
//! - [`conformance`] checks a structure against the executable specification.

pub mod catalog;
pub mod concurrent;
#[cfg(not(loom))]
pub mod conformance;
mod days;
mod key;
#[doc(hidden)]
pub mod panics;
pub mod sequential;
#[doc(hidden)]
pub mod sync;

pub use catalog::Queue;
pub use concurrent::{ConcurrentSet, Held, OneLock};
pub use key::{Event, Key};
pub use sequential::{SequentialSet, Solo};
