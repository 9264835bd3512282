//! The engines. `run` holds what they all share, and `passing` what the message-passing ones do.

mod auto;
pub(crate) mod chandy_misra;
mod concurrent;
pub(crate) mod deadlock_recovery;
mod hybrid;
pub(crate) mod kernels;
mod name;
pub(crate) mod null_message;
pub(crate) mod passing;
mod sequential;
mod time_warp;
mod window;

pub(crate) use auto::choose_and_run;
#[cfg(feature = "cli")]
pub(crate) use name::ENGINES;
pub use name::Engine;
pub(crate) use name::Scheme;
