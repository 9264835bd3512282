//! A worker's scratch space: what handlers produce, until the engine collects it.

use super::{Addressed, ChannelTable, Fault, HaltCause, Message, Note, NoteKind, Parked, Stock};
use crate::statistics::{Counts, Declared, Measurement};
use crate::{Id, Model, Observed, Period, Stream};
use getnext_queues::Key;

/// What is done around each handler, beyond running it. The default is nothing.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Scrutiny {
    pub logs: bool,
    /// Whether the log has what each event did, with the period that `tally` is told.
    pub effects: Option<Period>,
    /// Whether each handler is first run and undone, as Time Warp may do.
    pub rehearses: bool,
    /// Children after this key are parked.
    pub pause: Option<Key>,
}

/// Events that a handler has put off making.
pub struct Deferred<E> {
    pub(crate) plan: E,
    pub(crate) count: u32,
    /// The sender's count before the first of them.
    pub(crate) counts: u64,
    pub(crate) random: Stream,
}

/// How many children, observations and notes a context held at some moment.
#[derive(Clone, Copy)]
pub struct Marks {
    pub(crate) children: usize,
    pub(crate) observed: usize,
    pub(crate) notes: usize,
}

impl Marks {
    pub const NONE: Self = Self { children: 0, observed: 0, notes: 0 };
}

pub struct EventContext<M: Model> {
    /// The event in hand, or the last one.
    pub now: Key,
    pub receiver: Id,
    /// Events handled.
    pub events: u64,
    /// Events cancelled, less those that have come up, since the engine last took the count.
    pub dead_events: isize,
    pub children: Vec<Message<M>>,
    /// Events that came out of a shared set, and proved to be past the end.
    pub overrun: Vec<Message<M>>,
    pub observed: Vec<Observed<M::Observation>>,
    /// The event behind each observation, if the engine wants to know.
    pub observed_in: Option<Vec<Key>>,
    pub notes: Vec<Note>,
    pub statistics: Declared,
    pub counts: Counts,
    /// The run is known to stop at this event, so that one need not say so.
    pub last: Key,
    pub(crate) scrutiny: Scrutiny,
    pub(crate) is_scrutinised: bool,
    pub deferred: Option<Deferred<M::Event>>,
    /// Boxed, so that an event loop tests one word.
    pub halt: Option<Box<HaltCause>>,
    pub stock: Stock,
    pub channels: ChannelTable,
    pub(crate) entities: u32,
    pub(crate) warmup: f64,
    pub(crate) longest_chain: u32,
}

impl<M: Model> EventContext<M> {
    pub fn new(entities: u32, warmup: f64, longest_chain: u32) -> Self {
        Self {
            now: Key::MIN,
            receiver: 0,
            events: 0,
            dead_events: 0,
            overrun: Vec::new(),
            children: Vec::new(),
            observed: Vec::new(),
            observed_in: None,
            notes: Vec::new(),
            statistics: Declared::default(),
            counts: Counts::default(),
            last: Key::MIN,
            scrutiny: Scrutiny::default(),
            is_scrutinised: false,
            deferred: None,
            halt: None,
            stock: Stock::default(),
            channels: ChannelTable::default(),
            entities,
            warmup,
            longest_chain,
        }
    }

    pub fn scrutinise(&mut self, scrutiny: Scrutiny) {
        self.scrutiny = scrutiny;
        self.is_scrutinised = scrutiny != Scrutiny::default();
    }

    #[inline(always)]
    pub fn is_scrutinised(&self) -> bool {
        self.is_scrutinised
    }

    /// Whether an event is due after the run pauses.
    #[inline]
    pub fn is_parked(&self, key: &Key) -> bool {
        self.scrutiny.pause.is_some_and(|pause| *key > pause)
    }

    pub(crate) fn note(&mut self, kind: NoteKind) {
        self.notes.push(Note { key: self.now, entity: self.receiver, kind });
    }

    /// The note is made once there is room, so that it is not copied there through the stack.
    #[inline(always)]
    pub(crate) fn note_measured(&mut self, measurement: Measurement) {
        let Self { notes, now, receiver, .. } = self;
        notes.extend(std::iter::once_with(|| Note {
            key: now.with_count(|same| same),
            entity: *receiver,
            kind: NoteKind::Measured(measurement),
        }));
    }

    pub fn marks(&self) -> Marks {
        Marks {
            children: self.children.len(),
            observed: self.observed.len(),
            notes: self.notes.len(),
        }
    }

    pub fn forget_since(&mut self, Marks { children, observed, notes }: Marks) {
        self.children.truncate(children);
        self.observed.truncate(observed);
        self.notes.truncate(notes);
        if let Some(keys) = &mut self.observed_in {
            keys.truncate(observed);
        }
    }

    /// Takes a child out, the last first.
    #[inline(always)]
    pub fn take_child(&mut self) -> Option<Message<M>> {
        let last = self.children.last()?;
        // Word by word, for the reason at `Key::assign_word_by_word`.
        let key = last.key.with_count(|same| same);
        let to = last.payload.to;
        Some(Message::<M> {
            key,
            payload: Addressed { to, event: self.children.pop()?.payload.event },
        })
    }

    /// Notes the first fault of the event in hand. An event that both stops and fails has failed.
    #[cold]
    pub fn fail(&mut self, fault: Fault) {
        if !matches!(self.halt.as_deref(), Some(HaltCause::Fault(_))) {
            self.halt = Some(Box::new(HaltCause::Fault(fault)));
        }
    }

    #[cold]
    pub(crate) fn stop(&mut self) {
        self.halt.get_or_insert_with(|| Box::new(HaltCause::Stop));
    }

    pub(crate) fn objection(&self, to: Id, delay: f64) -> Option<Fault> {
        if delay.is_nan() {
            Some(Fault::NotANumber)
        } else if delay < 0.0 {
            Some(Fault::Past { delay })
        } else {
            (to >= self.entities).then_some(Fault::NoSuchReceiver { to })
        }
    }
}

impl<M: Model> EventContext<M> {
    pub fn park(&mut self, child: Message<M>) {
        let parked =
            Parked { key: child.key, to: child.payload.to(), event: Box::new(child.payload.event) };
        self.note(NoteKind::Parked(Box::new(parked.into())));
    }
}
