//! The ways in which an event can end a run.

use crate::Id;

/// A rule that an event broke.
#[derive(Clone, Debug, PartialEq)]
pub enum Fault {
    Past {
        delay: f64,
    },
    NotANumber,
    NoSuchReceiver {
        to: Id,
    },
    Lookahead {
        to: Id,
        delay: f64,
        lookahead: f64,
    },
    NoChannel {
        to: Id,
    },
    Outlook {
        to: Id,
    },
    /// A message for `time` was sent after one for `last`, on a channel that is in order.
    Overtaking {
        to: Id,
        time: f64,
        last: f64,
    },
    ForeignTicket {
        owner: Id,
    },
    Deferred(&'static str),
    Stalled,
    /// The event set gave out an event at `time`, which belongs before the one in hand.
    OutOfOrder {
        time: f64,
    },
    Panic(String),
    /// Any other rule. It continues the sentence "the event …".
    Misuse(String),
    /// A measurement for the statistic of this name.
    NotFinite {
        statistic: String,
        value: f64,
    },
}

/// Why no event may follow the one in hand.
#[derive(Debug, PartialEq)]
pub enum HaltCause {
    /// Its handler has ended the run.
    Stop,
    Fault(Fault),
}
