//! The control messages of the null-message protocols, beside the nulls themselves.

use crate::engine::chandy_misra::{self, ChannelId};
use crate::runtime::lookahead::Forecast;
use crate::runtime::{Control, PartitionId};
use getnext_queues::Key;
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;
use std::sync::Arc;

#[derive(Serialize, Deserialize)]
pub(super) enum NullControl {
    /// The channel's receiver waits for a clock of `needed`, at bottom on behalf of `origin`.
    Query { channel: ChannelId, needed: Key, origin: PartitionId },
    /// The latest that the sender knows of each member of its region.
    Reports(Vec<Arc<MemberReport>>),
}

impl Control for NullControl {}

pub(super) type Runtime<'a> = chandy_misra::Runtime<'a, NullControl>;

#[derive(Serialize, Deserialize)]
pub(super) struct MemberReport {
    pub partition: PartitionId,
    pub version: u64,
    /// For each input, the batches of messages received, and the clock.
    pub inputs: Vec<(u64, Key)>,
    /// For each output, what has been sent, the promise, and what the partition would do with more
    /// input.
    pub outputs: Vec<(SentBatches, Key, Forecast)>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct SentBatches {
    pub batches: u64,
    /// The least key in each of the latest batches.
    pub times: VecDeque<Key>,
}
