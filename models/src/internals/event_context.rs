//! A worker's scratch space: what handlers produce, until the engine collects it.

use super::header::COUNT_STEP;
use super::{Addressed, EntityHeader, Message, Note, NoteKind, Scrutiny, Stock};
use crate::{Context, EventModel, Id, Model, Observed, Statistic, Stream};
use getnext_queues::Key;
use std::sync::Arc;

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
    pub(super) children: usize,
    pub(super) observed: usize,
    pub(super) notes: usize,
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
    /// Events cancelled, since the engine last took the count.
    pub cancels: usize,
    pub children: Vec<Message<M>>,
    pub observed: Vec<Observed<M::Observation>>,
    /// The event behind each observation, if the engine wants to know.
    pub observed_in: Option<Vec<Key>>,
    pub notes: Vec<Note>,
    pub statistics: Arc<[Statistic]>,
    /// The run is known to stop at this event, so that one need not say so.
    pub last: Key,
    pub(super) scrutiny: Scrutiny,
    pub(super) is_scrutinised: bool,
    pub deferred: Option<Deferred<M::Event>>,
    /// Boxed, so that an event loop tests one word.
    pub halt: Option<Box<HaltCause>>,
    pub stock: Stock,
    pub(crate) entities: u32,
    pub(crate) warmup: f64,
    longest_chain: u32,
}

impl<M: Model> EventContext<M> {
    pub fn new(entities: u32, warmup: f64, longest_chain: u32) -> Self {
        Self {
            now: Key::MIN,
            receiver: 0,
            events: 0,
            cancels: 0,
            children: Vec::new(),
            observed: Vec::new(),
            observed_in: None,
            notes: Vec::new(),
            statistics: Arc::default(),
            last: Key::MIN,
            scrutiny: Scrutiny::default(),
            is_scrutinised: false,
            deferred: None,
            halt: None,
            stock: Stock::default(),
            entities,
            warmup,
            longest_chain,
        }
    }

    pub fn scrutinise(&mut self, scrutiny: Scrutiny) {
        (self.scrutiny, self.is_scrutinised) = (scrutiny, scrutiny != Scrutiny::default());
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
    }

    /// The context in which an entity starts.
    pub fn starting<'a>(&'a mut self, header: &'a mut EntityHeader) -> Context<'a, M> {
        (self.now, self.receiver) = (Key::MIN, header.id);
        Context::new(header, self)
    }

    /// The context for the event at `key`, unless it is not to be handled.
    #[inline(always)]
    pub fn open<'a>(
        &'a mut self,
        header: &'a mut EntityHeader,
        key: Key,
    ) -> Option<Context<'a, M>> {
        self.now.assign_word_by_word(key);
        self.receiver = header.id;
        if !header.admit(&self.now) {
            return None;
        }
        if key.depth() > self.longest_chain {
            self.fail(Fault::Stalled);
            return None;
        }
        self.events = self.events.wrapping_add(1);
        Some(Context::new(header, self))
    }

    /// Takes a child out, the last first.
    #[inline(always)]
    pub fn take_child(&mut self) -> Option<Message<M>> {
        let last = self.children.last()?;
        // Word by word, for the reason at `Key::assign_word_by_word`.
        let (key, to) = (last.key.with_count(|same| same), last.payload.to);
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

impl<M: EventModel> EventContext<M> {
    /// Makes the deferred events of the event in hand, in order. It needs no state.
    #[inline]
    pub fn expand(&mut self, model: &M, mut deliver: impl FnMut(Message<M>)) {
        let Some(Deferred { plan, count, mut counts, random }) = self.deferred.take() else {
            return;
        };
        let (mut made, mut previous) = (0, 0.0);
        for (to, delay, event) in model.expand(plan, count, random).take(count as usize + 1) {
            made += 1;
            if let Some(fault) = self.objection(to, delay) {
                return self.fail(fault);
            } else if delay < previous {
                return self.fail(Fault::Deferred("its deferred events are not in time order"));
            } else if made > u64::from(count) {
                break;
            }
            (previous, counts) = (delay, counts.wrapping_add(COUNT_STEP));
            let key = self.now.child(self.now.time() + delay, 0, self.receiver, counts);
            let child = Message::<M> { key, payload: Addressed::new(to, event) };
            if self.is_parked(&key) { self.park(child) } else { deliver(child) }
        }
        if made != u64::from(count) {
            self.fail(Fault::Deferred("`expand` did not make as many events as it deferred"));
        }
    }
}
