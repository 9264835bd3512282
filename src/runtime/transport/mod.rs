//! The ways in which workers are run and connected.

#[cfg(feature = "mpi")]
pub(crate) mod mpi;
pub(crate) mod ranks;
pub(crate) mod seeded;
pub(crate) mod threads;
