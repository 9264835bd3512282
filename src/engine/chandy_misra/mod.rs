//! What Chandy and Misra's protocols share: channels between partitions, with a clock on each. It is
//! no engine itself. `null_message`, `deadlock_recovery` and `hybrid` are built on it.

mod clocks;
mod graph;
mod protocol;
mod rescue;

pub(super) use clocks::{ChannelControl, Clocks, Runtime, Status};
pub(super) use graph::{ChannelGraph, ChannelId, require_lookahead};
pub(super) use protocol::ChannelProtocol;

use crate::settings::EngineOption;

pub(super) const BUFFER: EngineOption = EngineOption::number(
    "buffer",
    &["auto"],
    "messages by which a channel's sender may lead its receiver",
);
