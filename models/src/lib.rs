//! What getnext simulates: the model traits, random streams and statistics, the bundled models, and
//! queueing networks with their exact solution. Nothing here knows of engines or threads.
//!
//! Most users reach these items through the `getnext` crate, whose documentation builds a model
//! step by step.

#[doc(hidden)]
pub mod bundled;
#[doc(hidden)]
pub mod encoding;
mod input_error;
#[doc(hidden)]
pub mod internals;
mod model;
pub mod network;
mod period;
mod random;
#[doc(hidden)]
pub mod sorting;
mod statistics;
mod sums;
#[doc(hidden)]
pub mod wording;

pub use input_error::InputError;
pub use model::base::{Model, Observed};
pub use model::channels::{Channels, Outlook};
pub use model::codec::Codec;
pub use model::context::{Context, Ticket};
pub use model::field::Field;
pub use model::parameters::{Configurable, Parameter, Values};
pub use model::timer::Timer;
pub use model::views::{EventModel, ProcessModel};
pub use period::Period;
pub use random::Stream;
pub use statistics::Statistic;
pub use sums::Tallies;
pub use {rand, rand_distr};

/// Numbers an entity of a model, from 0. Every event has one entity as its receiver.
pub type Id = u32;
