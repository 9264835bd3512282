//! A network as a model: each station is a process, and a job is a message of 16 bytes.

pub(crate) mod admission;
pub(crate) mod blocking;
pub(crate) mod books;
pub(crate) mod fork_join;
pub(crate) mod intricate;
pub(crate) mod model;
pub(crate) mod shared;
pub(crate) mod station;
pub(crate) mod step;
