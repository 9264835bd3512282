//! What a process promises about its messages, for the conservative engines.

use crate::Id;

/// Where a process sends, and how far ahead. Events it schedules for itself are not bound by this.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Channels {
    #[doc(hidden)]
    pub receivers: Option<Vec<Id>>,
    #[doc(hidden)]
    pub least_delay: f64,
    #[doc(hidden)]
    pub has_outlook: bool,
    #[doc(hidden)]
    pub is_in_order: bool,
    /// Each receiver, ascending, with its own least delay. Empty if all have `least_delay`.
    #[doc(hidden)]
    pub delays: Vec<(Id, f64)>,
    /// Whether the model's sends are made from this very list, and so need no check.
    #[doc(hidden)]
    pub is_trusted: bool,
}

impl Channels {
    /// To any process.
    pub fn any() -> Self {
        Self {
            receivers: None,
            least_delay: 0.0,
            has_outlook: false,
            is_in_order: false,
            delays: Vec::new(),
            is_trusted: false,
        }
    }

    /// To these processes only. Every engine checks it.
    pub fn to(receivers: impl IntoIterator<Item = Id>) -> Self {
        Self { receivers: Some(receivers.into_iter().collect()), ..Self::any() }
    }

    /// To these processes only, each with the least delay of a message to it. Only the channels that
    /// cross between partitions then limit an engine. Every engine checks them.
    pub fn each(channels: impl IntoIterator<Item = (Id, f64)>) -> Self {
        Self::with_delays(channels.into_iter().collect())
    }

    fn with_delays(mut delays: Vec<(Id, f64)>) -> Self {
        delays.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        // A NaN is kept, for the engine to refuse.
        let lesser =
            |least: f64, it: &(Id, f64)| if it.1 < least || it.1.is_nan() { it.1 } else { least };
        let least_delay = delays.iter().fold(f64::INFINITY, lesser);
        delays.dedup_by_key(|(to, _)| *to);
        let listed = Self::to(delays.iter().map(|(to, _)| *to));
        Self { least_delay, delays, ..listed }
    }

    /// The lookahead of the channel to one receiver.
    #[doc(hidden)]
    pub fn delay_to(&self, receiver: Id) -> f64 {
        let own = self.delays.binary_search_by_key(&receiver, |(to, _)| *to);
        own.map_or(self.least_delay, |place| self.delays[place].1.max(self.least_delay))
    }

    /// Promises that every message has at least this delay. Every engine checks it.
    pub fn lookahead(self, least_delay: f64) -> Self {
        Self { least_delay, ..self }
    }

    /// Promises that [`ProcessModel::outlook`](crate::ProcessModel::outlook) always gives a
    /// reaction above zero, as a server can by drawing its next service time ahead. It counts only
    /// with [`Channels::to`].
    pub fn with_outlook(self) -> Self {
        Self { has_outlook: true, ..self }
    }

    /// Promises that no message overtakes an earlier one to the same receiver: its time is no earlier,
    /// and at the same time its priority is no more urgent. The last message is then the channel's
    /// clock, so a process that sends ahead has its whole backlog as lookahead. Every engine checks
    /// it. It needs [`Channels::to`].
    pub fn in_order(self) -> Self {
        Self { is_in_order: true, ..self }
    }
}

/// How soon a process may next send, given its state. A message counts as sent at its own time less
/// the lookahead, so a process that sends ahead may count the wait that it adds.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outlook {
    /// The earliest time at which the events it has scheduled for itself lead it to send. Infinite
    /// if they never do.
    pub planned: f64,
    /// The least time from its next message's arrival until that, or a later one, makes it send.
    /// Infinite if no message can bring its next send forward.
    pub reaction: f64,
    /// The reaction does not start before this time. See [`Outlook::busy_until`].
    pub busy_until: f64,
}

impl Outlook {
    /// The outlook of a process that is not busy.
    pub fn new(planned: f64, reaction: f64) -> Self {
        Self { planned, reaction, busy_until: 0.0 }
    }

    /// For a process that sends ahead: whatever comes before `time` waits until then.
    pub fn busy_until(self, time: f64) -> Self {
        Self { busy_until: time, ..self }
    }
}
