//! What the engines that speculate share: a partition that logs its events, and can undo them. It
//! is no engine itself. An engine drives each such partition through a [`Speculator`].
//!
//! It is safe because nothing leaves the [`log`] before GVT has passed it: no observation, record,
//! error or stop. An event that no message can come before is *safe*, and runs without the log.
//!
//! Flow control has two parts, and neither can deadlock (Cheung 6), since the partition that holds
//! GVT can always go on. A partition may lead GVT by only so many events. And when its log is full
//! and it holds GVT, it cancels back its own oldest speculation to make room.

mod cancellation;
mod history;
mod incarnation;
mod log;
mod partition;
mod rollback;
mod saving;
mod speculator;
mod state;
mod tuning;

pub(super) use cancellation::AntiMessages;
pub(super) use partition::{StartPartition, start};
pub(super) use speculator::{Leeway, Manner, Speculator};
