#![doc = include_str!("../docs/models.md")]

#[cfg(feature = "cli")]
mod cli;
mod engine;
mod error;
#[cfg(feature = "cli")]
mod experiment;
mod kernel;
mod machine;
mod outcome;
#[cfg(feature = "mpi-library")]
mod ranks;
mod registry;
#[cfg(feature = "cli")]
mod report;
mod runtime;
mod settings;
mod simulation;
#[cfg(feature = "cli")]
mod text;
mod timeline;
mod view;

pub use error::{Error, ErrorKind};
pub use getnext_models::network::Network;
pub use getnext_models::{
    Channels, Codec, Configurable, Context, EventModel, Field, Id, InputError, Model, Observed,
    Outlook, Parameter, Period, ProcessModel, Statistic, Stream, Tallies, Ticket, Timer, Values,
};
pub use getnext_models::{rand, rand_distr};
pub use getnext_queues as queues;
pub use outcome::Outcome;
#[cfg(feature = "mpi-library")]
pub use ranks::Ranks;
pub use registry::Registry;
pub use serde_json::{Value, json};
pub use settings::{Engine, Logged, Settings};
pub use simulation::{Run, Simulation};

#[cfg(all(doctest, feature = "cli"))]
#[doc = include_str!("../docs/event-sets.md")]
struct EventSetsGuide;

#[cfg(doctest)]
#[doc = include_str!("../docs/statistics.md")]
#[doc = include_str!("../docs/control.md")]
struct ModelGuides;
