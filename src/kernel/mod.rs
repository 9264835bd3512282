//! What every engine shares: the job, each worker's worker, and the totals that come back.

pub(crate) mod critical_path;
pub(crate) mod event_loop;
mod grain;
mod job;
mod pace;
mod probe;
pub(crate) mod state;
mod threads;
mod totals;
mod worker_state;

pub(crate) use job::Job;
pub(crate) use pace::Pace;
pub(crate) use probe::{Action, Phase, Probe};
pub(crate) use threads::on_workers;
pub(crate) use totals::{Counter, Totals};
pub(crate) use worker_state::WorkerState;
