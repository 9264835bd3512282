//! The engines. `run` holds what they all share, and `passing` what the message-passing ones do.

mod agenda;
mod auto;
mod concurrent;
mod critical_path;
pub(crate) mod kernels;
mod name;
pub(crate) mod passing;
pub(crate) mod run;
mod sequential;
mod world;

pub(crate) use auto::choose_and_run;
#[cfg(feature = "cli")]
pub(crate) use name::ENGINES;
pub use name::Engine;
pub(crate) use name::Scheme;
