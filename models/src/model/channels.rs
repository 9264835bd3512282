//! What a process promises about its messages, for the conservative engines.

use crate::Id;

/// Where a process sends, and how far ahead. Events it schedules for itself are not bound by this.
///
/// A ring whose links each take at least one unit of time can run on `null-message`:
///
/// ```
/// use getnext::{Channels, Context, Id, Model, ProcessModel, Settings, Simulation};
///
/// struct Ring;
/// # impl Model for Ring {
/// #     type Event = ();
/// #     type Observation = ();
/// #     fn entities(&self) -> u32 { 4 }
/// # }
///
/// impl ProcessModel for Ring {
///     type State = ();
///
///     fn start(&self, cx: &mut Context<Self>) {
///         cx.schedule(0.0, ());
///     }
///
///     fn handle(&self, _: &mut (), _: (), cx: &mut Context<Self>) {
///         cx.send((cx.id() + 1) % 4, 1.0, ());
///     }
///
///     fn channels(&self, process: Id) -> Channels {
///         Channels::to([(process + 1) % 4]).lookahead(1.0).in_order()
///     }
/// }
///
/// let settings = Settings::new().engine("null-message".parse()?).threads(2).until(9.0);
/// assert_eq!(Simulation::of_processes(Ring).run(&settings)?.events, 40);
///
/// // Other shapes: to anyone, and to a near neighbour and a far one.
/// let broadcaster = Channels::any().lookahead(0.5);
/// let router = Channels::each([(1, 0.001), (7, 0.030)]);
/// # Ok::<(), getnext::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Channels(pub(crate) DeclaredChannels);

/// What a [`Channels`] says, for engines to read. None can be made of it again.
#[derive(Clone, Debug, PartialEq)]
pub struct DeclaredChannels {
    /// None if the process may send anywhere.
    pub receivers: Option<Vec<Id>>,
    /// The least lookahead on any of them.
    pub least_delay: f64,
    /// See [`Channels::with_outlook`].
    pub has_outlook: bool,
    /// See [`Channels::in_order`].
    pub is_in_order: bool,
    /// Each receiver, ascending, with its own least delay. Empty if all have `least_delay`.
    pub delays: Vec<(Id, f64)>,
    /// Whether a model of this crate makes its sends from this very list, so that they need no
    /// check.
    pub(crate) is_trusted: bool,
}

impl DeclaredChannels {
    /// What these channels say.
    pub fn of(channels: Channels) -> Self {
        channels.0
    }

    /// The receivers that are listed: none, if the process may send anywhere.
    pub fn listed(&self) -> &[Id] {
        self.receivers.as_deref().unwrap_or(&[])
    }

    /// The same with only some of the listed receivers, which must ascend.
    pub fn only_to(&self, receivers: Vec<Id>) -> Self {
        let mut delays = Vec::new();
        if !self.delays.is_empty() {
            delays.extend(receivers.iter().map(|to| (*to, self.delay_to(*to))));
        }
        Self { receivers: self.receivers.is_some().then_some(receivers), delays, ..*self }
    }

    /// The lookahead of the channel to one receiver.
    pub fn delay_to(&self, receiver: Id) -> f64 {
        let own = self.delays.binary_search_by_key(&receiver, |(to, _)| *to);
        own.map_or(self.least_delay, |place| self.delays[place].1.max(self.least_delay))
    }
}

impl Channels {
    /// To any process.
    pub fn any() -> Self {
        Self(DeclaredChannels {
            receivers: None,
            least_delay: 0.0,
            has_outlook: false,
            is_in_order: false,
            delays: Vec::new(),
            is_trusted: false,
        })
    }

    /// To these processes only. Every engine checks it.
    pub fn to(receivers: impl IntoIterator<Item = Id>) -> Self {
        Self(DeclaredChannels { receivers: Some(receivers.into_iter().collect()), ..Self::any().0 })
    }

    /// To these processes only, each with the least delay of a message to it. Only the channels
    /// that cross between partitions then limit an engine. Every engine checks them.
    pub fn each(channels: impl IntoIterator<Item = (Id, f64)>) -> Self {
        Self::with_delays(channels.into_iter().collect())
    }

    fn with_delays(mut delays: Vec<(Id, f64)>) -> Self {
        delays.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let mut least_delay = f64::INFINITY;
        for &(_, delay) in &delays {
            // A NaN is kept, for the engine to refuse.
            if delay < least_delay || delay.is_nan() {
                least_delay = delay;
            }
        }
        delays.dedup_by_key(|(to, _)| *to);
        let listed = Self::to(delays.iter().map(|(to, _)| *to));
        Self(DeclaredChannels { least_delay, delays, ..listed.0 })
    }

    /// Promises that every message has at least this delay. Every engine checks it.
    pub fn lookahead(self, least_delay: f64) -> Self {
        Self(DeclaredChannels { least_delay, ..self.0 })
    }

    /// Promises that [`ProcessModel::outlook`](crate::ProcessModel::outlook) always gives a
    /// reaction above zero, as a server can by drawing its next service time ahead. It counts only
    /// with [`Channels::to`].
    pub fn with_outlook(self) -> Self {
        Self(DeclaredChannels { has_outlook: true, ..self.0 })
    }

    /// Promises that no message overtakes an earlier one to the same receiver: its time is no
    /// earlier, and at the same time its priority is no more urgent. The last message is then the
    /// channel's clock, so a process that sends ahead has its whole backlog as lookahead. Every
    /// engine checks it. It needs [`Channels::to`].
    pub fn in_order(self) -> Self {
        Self(DeclaredChannels { is_in_order: true, ..self.0 })
    }
}

/// How soon a process may next send, given its state. A message counts as sent at its own time less
/// the lookahead, so a process that sends ahead may count the wait that it adds.
///
/// A server that draws each service time before its job comes knows how long it will stay silent:
///
/// ```
/// use getnext::Outlook;
///
/// struct Server {
///     /// When the job in service leaves, if there is one.
///     departure: Option<f64>,
///     next_service: f64,
/// }
///
/// // What `ProcessModel::outlook` gives for it.
/// fn outlook(server: &Server) -> Outlook {
///     match server.departure {
///         // An arrival would only wait.
///         Some(time) => Outlook::new(time, f64::INFINITY),
///         None => Outlook::new(f64::INFINITY, server.next_service),
///     }
/// }
///
/// let idle = outlook(&Server { departure: None, next_service: 2.5 });
/// assert_eq!((idle.planned, idle.reaction), (f64::INFINITY, 2.5));
/// ```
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
