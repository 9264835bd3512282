//! What the message-passing engines stand on. It names no protocol.
//!
//! A *partition* is a group of processes with its own event set. It takes part in a [`Protocol`] as
//! a state machine that never waits. A *worker*, one for each thread, steps its partitions in turn,
//! and passes their *batches* of messages through *mailboxes*. Workers also take part in
//! *reductions*, which give GVT and the lower bound on time stamps, and end the run. A *transport*
//! runs the workers: on threads, on MPI ranks, or under a seeded scheduler.
//!
//! Only [`model`], [`messages`], [`partition`], [`mobile`] and [`parcel`] know a model's types, so
//! the rest is compiled once.

pub(crate) mod addresses;
mod batch;
pub(crate) mod flow_control;
#[cfg(all(test, loom))]
mod interleavings;
pub(crate) mod lookahead;
mod mailbox;
pub(crate) mod messages;
pub(crate) mod mobile;
pub(crate) mod model;
pub(crate) mod parcel;
pub(crate) mod partition;
pub(crate) mod partitioning;
pub(crate) mod plan;
mod protocol;
mod reduction;
mod rings;
mod safety;
#[cfg(loom)]
mod stand_ins;
pub(crate) mod transport;
pub(crate) mod tree;
mod worker;

pub(crate) use addresses::PartitionId;
pub(crate) use batch::{Batch, Control};
pub(crate) use protocol::{Cadence, Protocol, Runtime};
pub(crate) use reduction::{Bounds, Reduction};
pub(crate) use transport::{Peers, run};
