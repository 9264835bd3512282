//! What Chandy and Misra's protocols share: channels between partitions, with a clock on each. It
//! is no engine itself. `null_message`, `deadlock_recovery` and `hybrid` are built on it.

mod clocks;
mod graph;
mod lanes;
mod protocol;
mod rescue;

pub(super) use clocks::{ChannelControl, PartitionClocks, Runtime, Status};
pub(super) use graph::{ChannelGraph, ChannelId};
pub(super) use lanes::require_lookahead;
pub(super) use protocol::{ChannelProtocol, OverChannels};
pub(super) use rescue::Rescue;

use crate::settings::OptionReader;

/// The `buffer` option. None leaves a channel unbounded, and flow control to GVT.
pub(super) fn read_buffer(reader: &mut OptionReader) -> Option<usize> {
    let about = "messages by which a channel's sender may lead its receiver";
    reader.number_or_auto("buffer", about).map(|messages| messages as usize)
}
