//! What passes between parties and between hosts.

use crate::engine::deadlock_recovery::Token;
use crate::engine::null_message::Report;
use crate::kernel::Totals;
use getnext_models::kernel::Mail;
use getnext_models::{Field, Id, Model};
use getnext_queues::Key;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

pub(crate) type PartyId = u32;
pub(crate) type LinkId = u32;

/// Packets from one party to another arrive in the order sent.
pub(crate) struct Packet<M: Model> {
    pub from: PartyId,
    pub to: PartyId,
    /// Real messages, each addressed to its receiver's slot in the party.
    pub letters: Vec<Mail<M>>,
    pub note: Note,
}

/// The protocol's part of a packet.
#[derive(Serialize, Deserialize)]
pub(crate) enum Note {
    Nothing,
    /// Every later letter on the link has a key after `clock`. With no letters, this is a null.
    Promise {
        link: LinkId,
        clock: Key,
        reports: Vec<Arc<Report>>,
    },
    /// This many more of the link's letters have been simulated, and have left its buffer.
    Room {
        link: LinkId,
        letters: usize,
    },
    /// The link's receiver waits for a clock of `needed`, at bottom on behalf of `origin`.
    Query {
        link: LinkId,
        needed: Key,
        origin: PartyId,
    },
    Token(Box<Token>),
    /// A deadlock has been found, and every event up to this key is safe.
    Restart(Key),
    /// Anti-messages, as key and slot. They take effect after the packet's letters.
    Antis(Vec<(Key, u32)>),
}

/// A record, with the event that made it.
pub(crate) type Row = (Key, Id, Vec<Field>);

pub(crate) enum Parcel<M: Model> {
    Packet(Packet<M>),
    Result(Box<Return>),
}

/// What the first host gathers.
#[derive(Serialize, Deserialize)]
pub(crate) enum Return {
    Rows(Vec<Row>),
    Totals(Box<Totals>),
}

/// One host's answer to a survey, or the merger of them all.
///
/// A host answers for its parties as they stand, and for what it has sent since its last answer.
/// Everything sent before any answer is delivered before the result is, so nothing is missed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Census {
    /// No event before this is pending or in flight anywhere, or ever will be.
    pub least: Key,
    /// Every letter still to be sent has a key after this.
    pub horizon: Key,
    /// The latest time simulated that cannot be undone.
    pub furthest: f64,
    pub flags: u64,
}

impl Census {
    pub const EMPTY: Census =
        Census { least: Key::MAX, horizon: Key::MAX, furthest: 0.0, flags: 0 };
    pub const WORDS: usize = 8;

    /// A packet moved, or a party had more to do.
    pub const STIRRED: u64 = 1;
    pub const SIMULATED: u64 = 2;
    /// A cycle of queries was found.
    pub const DEADLOCK: u64 = 4;
    pub const INTERRUPTED: u64 = 8;

    pub fn has(&self, flag: u64) -> bool {
        self.flags & flag != 0
    }

    pub fn merge(self, other: Census) -> Census {
        Census {
            least: self.least.min(other.least),
            horizon: self.horizon.min(other.horizon),
            furthest: self.furthest.max(other.furthest),
            flags: self.flags | other.flags,
        }
    }

    pub fn to_words(self) -> [u64; Self::WORDS] {
        let ([a, b, c], [d, e, f]) = (self.least.to_words(), self.horizon.to_words());
        [a, b, c, d, e, f, self.furthest.to_bits(), self.flags]
    }

    pub fn from_words([a, b, c, d, e, f, furthest, flags]: [u64; Self::WORDS]) -> Self {
        let (least, horizon) = (Key::from_words([a, b, c]), Key::from_words([d, e, f]));
        Self { least, horizon, furthest: f64::from_bits(furthest), flags }
    }
}
