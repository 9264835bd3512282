//! A fixed suite of workloads, timed to say how fast a machine is.

mod case;
mod plan;
mod suite;

pub(crate) use case::{Case, Mode};
pub(crate) use plan::Plan;
pub(crate) use suite::{BYTES_FOR_EACH_CORE, SUITE};
