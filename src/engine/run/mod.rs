//! What every engine shares: the job, each worker's bench, and the totals that come back.

mod bench;
mod grain;
mod job;
mod pace;
mod probe;
mod totals;
mod workers;

pub(crate) use bench::Bench;
pub(crate) use job::Job;
pub(crate) use pace::Pace;
pub(crate) use probe::{Action, Phase, Probe};
pub(crate) use totals::{Counter, Totals};
pub(crate) use workers::on_workers;
