//! What all engines stand on. It names no protocol.
//!
//! | Part | Modules |
//! |---|---|
//! | A pass, and how it ends | `pass`, `course`, `channel_reader`, `refusals`, `halt`, `guard`, `pause`, `leg`, `memory_watch` |
//! | A model's state, and the loops that run its events | `state`, `shared_state`, `event_loop`, `whole_loop`, `purge` |
//! | Event sets | `sets`, `packed`, `set_worker`, `shared_set`, `audit`, `watchdog` |
//! | A worker | `worker_state`, `totals`, `records`, `threads`, `spread`, `scheduler`, `pace`, `grain` |
//! | Measuring | `probe`, `gauge`, `idle`, `critical_path` |

pub(crate) mod audit;
mod channel_reader;
mod course;
pub(crate) mod critical_path;
pub(crate) mod event_loop;
mod gauge;
mod grain;
mod guard;
mod halt;
mod idle;
mod leg;
mod memory_watch;
mod pace;
pub(crate) mod packed;
mod pass;
pub(crate) mod pause;
mod probe;
mod purge;
pub(crate) mod records;
pub(crate) mod refusals;
mod scheduler;
pub(crate) mod set_worker;
pub(crate) mod sets;
pub(crate) mod shared_set;
pub(crate) mod shared_state;
mod spread;
pub(crate) mod state;
mod threads;
mod totals;
pub(crate) mod watchdog;
pub(crate) mod whole_loop;
mod worker_state;

pub(crate) use channel_reader::ChannelReader;
pub(crate) use course::{Course, Reached};
#[cfg(feature = "cli")]
pub(crate) use grain::prepare_grain;
pub(crate) use guard::{HandlesEvents, guard, guard_events};
pub(crate) use halt::Halt;
pub(crate) use idle::IdleClock;
pub(crate) use leg::Leg;
pub(crate) use pace::Pace;
pub(crate) use pass::{Pass, Resolved};
pub(crate) use probe::Probe;
pub(crate) use purge::Purger;
pub(crate) use records::Record;
pub(crate) use scheduler::Scheduler;
pub(crate) use spread::spread;
pub(crate) use threads::{Activity, on_workers};
pub(crate) use totals::Totals;
pub(crate) use worker_state::{AnyWorkerState, WorkerMaker, WorkerState};
