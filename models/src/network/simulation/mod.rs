//! A network as a model: each station is a process, and a job is a message of 16 bytes.
//!
//! [`step`] is the usual event. Stations that block, fork or join go through [`intricate`] instead.
//! Both change only the [`station`] that has the event. A station keeps its own sums, and adds them
//! to the network's [`books`] when the run ends.

mod admission;
mod blocking;
mod books;
mod fork_join;
mod intricate;
mod model;
mod routing;
mod shared;
mod signal;
mod station;
mod step;

pub use shared::SharedNetwork;
