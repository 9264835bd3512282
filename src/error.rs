//! Why a run did not happen, or did not finish.

use getnext_models::internals::Fault;
use getnext_models::wording::{printable, quoted};
use getnext_models::{Id, InputError, Model};
use getnext_queues::Key;
use std::fmt;

/// A refused or failed run. Its message names the cause, and the event if there is one.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    event: Option<(Key, Id)>,
}

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A setting, parameter or file is wrong.
    Input,
    /// This engine cannot run this model.
    Unsupported,
    /// The model or the event set panicked.
    Panic,
    /// An event was scheduled in the past.
    PastEvent,
    /// An event was scheduled at a time that is NaN, or a measurement was not finite.
    NotANumber,
    /// A message broke its sender's lookahead, outlook, order or list of channels.
    BrokenPromise,
    /// The model broke another rule, such as by sending to an entity that does not exist.
    Misuse,
    /// Time stopped advancing.
    Stalled,
    /// The memory limit was reached.
    Memory,
    /// An event set or an engine gave a wrong order or a wrong answer.
    WrongOrder,
    /// Output could not be written, a thread could not be started, or a rank could not be reached.
    System,
    /// Stations of a network block each other for ever.
    Deadlock,
}

/// What an error needs to know of a model.
pub(crate) trait Entities: Sync {
    fn count(&self) -> u32;
    fn name_of(&self, entity: Id) -> String;
}

impl<M: Model> Entities for M {
    fn count(&self) -> u32 {
        self.entities()
    }

    fn name_of(&self, entity: Id) -> String {
        self.name(entity)
    }
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details { kind, message: message.into(), event: None }))
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    /// An error in the event at `key`, whose receiver is called `name`. `deed` continues the
    /// sentence "the event … ".
    pub(crate) fn in_event(
        kind: ErrorKind,
        name: &str,
        key: Key,
        receiver: Id,
        deed: &str,
    ) -> Self {
        let name = printable(name);
        let message = if key == Key::MIN {
            format!("the start of {name} {deed}")
        } else {
            format!("the event at time {} for {name} {deed}", key.time())
        };
        Self(Box::new(Details { kind, message, event: Some((key, receiver)) }))
    }

    pub(crate) fn of_fault(model: &dyn Entities, key: Key, receiver: Id, fault: Fault) -> Self {
        let name = |entity| printable(&model.name_of(entity));
        let (kind, deed) = match fault {
            Fault::Past { delay } => (
                ErrorKind::PastEvent,
                format!("scheduled an event in the past, with a delay of {delay}"),
            ),
            Fault::NotANumber => {
                (ErrorKind::NotANumber, "scheduled an event at a time that is NaN".into())
            }
            Fault::NoSuchReceiver { to } => {
                let last = model.count() - 1;
                (ErrorKind::Misuse, format!("sent to entity {to}, but the last entity is {last}"))
            }
            Fault::Lookahead { to, delay, lookahead } => (
                ErrorKind::BrokenPromise,
                format!(
                    "sent to {} with a delay of {delay}, which breaks its lookahead of {lookahead}",
                    name(to)
                ),
            ),
            Fault::NoChannel { to } => (
                ErrorKind::BrokenPromise,
                format!("sent to {}, which is not among its channels", name(to)),
            ),
            Fault::Outlook { to } => (
                ErrorKind::BrokenPromise,
                format!("sent to {} earlier than its outlook allowed", name(to)),
            ),
            Fault::Overtaking { to, time, last } => (
                ErrorKind::BrokenPromise,
                format!(
                    "sent to {} for time {time}, which overtakes its message for time {last}. \
                     Its channels promise to be in order",
                    name(to)
                ),
            ),
            Fault::ForeignTicket { owner } => {
                (ErrorKind::Misuse, format!("cancelled an event that belongs to {}", name(owner)))
            }
            Fault::Deferred(reason) => (ErrorKind::Misuse, format!("failed: {reason}")),
            Fault::Stalled => (
                ErrorKind::Stalled,
                format!(
                    "is the last of {} in a row with no delay between them: time has stopped \
                     advancing. If the chain does end, raise --max-chain",
                    key.depth()
                ),
            ),
            Fault::OutOfOrder { time } => {
                (ErrorKind::WrongOrder, format!("came out before an earlier one, at time {time}"))
            }

            Fault::Misuse(deed) => (ErrorKind::Misuse, deed),
            Fault::NotFinite { statistic, value } => {
                (ErrorKind::NotANumber, format!("measured {value} for {}", quoted(&statistic)))
            }
            Fault::Panic(message) => {
                (ErrorKind::Panic, format!("panicked: {}", printable(&message)))
            }
        };
        Self::in_event(kind, &model.name_of(receiver), key, receiver, &deed)
    }

    /// What kind of error it is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The time and the receiver of the event at fault, if there is one.
    pub fn event(&self) -> Option<(f64, Id)> {
        self.0.event.map(|(key, receiver)| (key.time(), receiver))
    }

    pub(crate) fn key(&self) -> Option<Key> {
        self.0.event.map(|(key, _)| key)
    }

    /// Whether this error comes before `other` in event order, and so may be its cause.
    pub(crate) fn precedes(&self, other: &Error) -> bool {
        self.0.event.zip(other.0.event).is_some_and(|(ours, theirs)| ours < theirs)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {}

impl From<InputError> for Error {
    fn from(error: InputError) -> Self {
        Self::input(error.to_string())
    }
}
