//! What the engines that speculate share: a partition that logs its events, and can undo them. It
//! is no engine itself.

pub(super) mod cancellation;
mod history;
pub(super) mod incarnation;
pub(super) mod log;
pub(super) mod partition;
mod rollback;
pub(super) mod saving;
pub(super) mod state;
pub(super) mod tuning;
