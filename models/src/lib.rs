//! What getnext simulates: the model traits, random streams and statistics, the bundled models, and
//! queueing networks with their exact solution. Nothing here knows of engines or threads.
//!
//! Most users reach these items through the `getnext` crate, whose documentation builds a model
//! step by step.

#[doc(hidden)]
pub mod bundled;
mod channels;
mod codec;
mod context;
#[doc(hidden)]
pub mod encoding;
#[doc(hidden)]
pub mod internals;
mod model;
pub mod network;
mod parameters;
mod plain;
mod random;
mod statistics;
mod sums;
#[doc(hidden)]
pub mod wording;

pub use channels::{Channels, Outlook};
pub use codec::Codec;
pub use context::{Context, Ticket};
pub use model::{EventModel, Field, Id, Model, Observed, Period, ProcessModel};
pub use parameters::{Configurable, InputError, Parameter, Values};
pub use random::Stream;
pub use statistics::Statistic;
pub use sums::Tallies;
pub use {rand, rand_distr};
