//! What passes between partitions and between workers.

use crate::engine::deadlock_recovery::Token;
use crate::engine::null_message::Report;
use crate::kernel::Totals;
use getnext_models::kernel::Message;
use getnext_models::{Field, Id, Model};
use getnext_queues::Key;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

pub(crate) type PartitionId = u32;
pub(crate) type ChannelId = u32;

/// Batches from one partition to another arrive in the order sent.
pub(crate) struct Batch<M: Model> {
    pub from: PartitionId,
    pub to: PartitionId,
    /// Real messages, each addressed to its receiver's slot in the partition.
    pub messages: Vec<Message<M>>,
    pub control: Control,
}

/// The protocol's part of a batch.
#[derive(Serialize, Deserialize)]
pub(crate) enum Control {
    Nothing,
    /// Every later message on the channel has a key after `clock`. With no messages, this is a null.
    Promise {
        channel: ChannelId,
        clock: Key,
        reports: Vec<Arc<Report>>,
    },
    /// This many more of the channel's messages have been simulated, and have left its buffer.
    Room {
        channel: ChannelId,
        messages: usize,
    },
    /// The channel's receiver waits for a clock of `needed`, at bottom on behalf of `origin`.
    Query {
        channel: ChannelId,
        needed: Key,
        origin: PartitionId,
    },
    Token(Box<Token>),
    /// A deadlock has been found, and every event up to this key is safe.
    Restart(Key),
    /// Anti-messages, as key and slot. They take effect after the batch's messages.
    Antis(Vec<(Key, u32)>),
}

/// A record, with the event that made it.
pub(crate) type Row = (Key, Id, Vec<Field>);

pub(crate) enum Delivery<M: Model> {
    Batch(Batch<M>),
    Result(Box<Return>),
}

/// What the first worker gathers.
#[derive(Serialize, Deserialize)]
pub(crate) enum Return {
    Rows(Vec<Row>),
    Totals(Box<Totals>),
}

/// One worker's answer to a reduction, or the merger of them all.
///
/// A worker answers for its partitions as they stand, and for what it has sent since its last answer.
/// Everything sent before any answer is delivered before the result is, so nothing is missed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bounds {
    /// No event before this is pending or in flight anywhere, or ever will be.
    pub least: Key,
    /// Every message still to be sent has a key after this.
    pub lbts: Key,
    /// The latest time simulated that cannot be undone.
    pub furthest: f64,
    pub flags: u64,
}

impl Bounds {
    pub const EMPTY: Bounds = Bounds { least: Key::MAX, lbts: Key::MAX, furthest: 0.0, flags: 0 };
    pub const WORDS: usize = 8;

    /// A batch moved, or a partition had more to do.
    pub const STIRRED: u64 = 1;
    pub const SIMULATED: u64 = 2;
    /// A cycle of queries was found.
    pub const DEADLOCK: u64 = 4;
    pub const INTERRUPTED: u64 = 8;

    pub fn has(&self, flag: u64) -> bool {
        self.flags & flag != 0
    }

    pub fn merge(self, other: Bounds) -> Bounds {
        Bounds {
            least: self.least.min(other.least),
            lbts: self.lbts.min(other.lbts),
            furthest: self.furthest.max(other.furthest),
            flags: self.flags | other.flags,
        }
    }

    pub fn to_words(self) -> [u64; Self::WORDS] {
        let ([a, b, c], [d, e, f]) = (self.least.to_words(), self.lbts.to_words());
        [a, b, c, d, e, f, self.furthest.to_bits(), self.flags]
    }

    pub fn from_words([a, b, c, d, e, f, furthest, flags]: [u64; Self::WORDS]) -> Self {
        let (least, lbts) = (Key::from_words([a, b, c]), Key::from_words([d, e, f]));
        Self { least, lbts, furthest: f64::from_bits(furthest), flags }
    }
}
