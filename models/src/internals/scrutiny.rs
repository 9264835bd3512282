//! Runs handlers with more attention than usual: to log them, to compare them, or to pause the run.

use super::{EventContext, Marks, Message, NoteKind, Parked};
use crate::{Context, Id, Model, Period, ProcessModel, Tallies};
use getnext_queues::Key;
use serde::{Deserialize, Serialize};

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

/// An event in the log, or an entity's start.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct LogEntry {
    pub payload: Option<String>,
    pub effects: Vec<Effect>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Effect {
    Sent {
        to: Id,
        time: f64,
        payload: Option<String>,
    },
    /// Anything else, in words.
    Other(String),
}

/// The bytes of an event, for a model that has a codec and does not describe its events.
pub type Encode<E> = fn(&E) -> Option<Vec<u8>>;

pub fn encode<M: ProcessModel>(event: &M::Event) -> Option<Vec<u8>> {
    M::codec()?.append(event, Vec::new()).ok()
}

/// A handler that is being scrutinised, from before it runs.
pub struct Scrutinised<'m, M: Model> {
    model: &'m M,
    encode: Encode<M::Event>,
    payload: Option<String>,
    marks: Marks,
}

impl<'m, M: Model> Scrutinised<'m, M> {
    /// `event` is None for a start.
    pub fn new(
        model: &'m M,
        encode: Encode<M::Event>,
        event: Option<&M::Event>,
        cx: &Context<M>,
    ) -> Self {
        let mut scrutinised = Self { model, encode, payload: None, marks: cx.context.marks() };
        let scrutiny = &cx.context.scrutiny;
        scrutinised.payload =
            event.filter(|_| scrutiny.logs).and_then(|it| scrutinised.text(it, scrutiny));
        scrutinised
    }

    fn text(&self, event: &M::Event, scrutiny: &Scrutiny) -> Option<String> {
        let bytes = || {
            (self.encode)(event).filter(|it| !it.is_empty()).map(|it| format!("bytes {it:02x?}"))
        };
        self.model.describe(event).or_else(|| scrutiny.effects.and_then(|_| bytes()))
    }

    fn effects(&self, context: &EventContext<M>, period: Period) -> Vec<Effect> {
        let Marks { children, observed, notes } = self.marks;
        let mut effects =
            Vec::from_iter(context.children[children..].iter().map(|child| Effect::Sent {
                to: child.payload.to(),
                time: child.key.time(),
                payload: self.text(&child.payload.event, &context.scrutiny),
            }));
        let mut tell = |words: String| effects.push(Effect::Other(words));
        for seen in &context.observed[observed..] {
            for (index, term) in
                Tallies::terms_of(&|tallies| self.model.tally(seen, period, tallies))
            {
                tell(format!("adds {term:?} to sum {index}"));
            }
            self.model
                .record(seen)
                .into_iter()
                .for_each(|fields| tell(format!("records {fields:?}")));
        }
        for note in &context.notes[notes..] {
            let (NoteKind::Measured(it) | NoteKind::Held(it)) = note.kind else { continue };
            let statistic = &context.statistics[it.statistic as usize];
            if statistic.is_level() == matches!(note.kind, NoteKind::Held(_)) {
                let label = it.label.map(|label| format!(" as {}", statistic.label(label)));
                let (name, label) = (statistic.name(), label.unwrap_or_default());
                tell(format!("measures {:?} for {name}{label}", it.value));
            }
        }
        effects
    }

    /// The handler has returned.
    pub fn end(self, cx: &mut Context<M>) {
        let (scrutiny, context) = (cx.context.scrutiny, &mut *cx.context);
        if scrutiny.logs {
            let effects = scrutiny.effects.map(|period| self.effects(context, period));
            let entry = LogEntry { payload: self.payload, effects: effects.unwrap_or_default() };
            context.note(NoteKind::Logged(Box::new(entry)));
        }
        if let Some(pause) = scrutiny.pause {
            for place in (self.marks.children..context.children.len()).rev() {
                if context.children[place].key > pause {
                    let late = context.children.swap_remove(place);
                    context.park(late);
                }
            }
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

/// Calls a process's handler. Its children are left in the event context.
#[inline(always)]
pub fn handle<M: ProcessModel>(
    model: &M,
    state: &mut M::State,
    event: M::Event,
    cx: &mut Context<M>,
) {
    if cx.context.is_scrutinised {
        std::hint::cold_path();
        handle_scrutinised(model, state, event, cx.lend());
    } else {
        model.handle(state, event, cx);
    }
}

/// The same, but one child may be returned instead, which is faster.
#[inline(always)]
pub fn handle_holding<M: ProcessModel>(
    model: &M,
    state: &mut M::State,
    event: M::Event,
    mut cx: Context<M>,
) -> Option<Message<M>> {
    cx.holds_next = true;
    handle(model, state, event, &mut cx);
    cx.held
}

#[inline(never)]
fn handle_scrutinised<M: ProcessModel>(
    model: &M,
    state: &mut M::State,
    event: M::Event,
    mut cx: Context<M>,
) {
    let scrutinised = Scrutinised::new(model, encode::<M>, Some(&event), &cx);
    let mut handle =
        |state: &mut M::State, event, cx: &mut Context<M>| model.handle(state, event, cx);
    // Through a pointer, so that the handler is not compiled twice more.
    let handle = std::hint::black_box(&mut handle as &mut dyn FnMut(&mut _, _, &mut Context<M>));
    if cx.context.scrutiny.rehearses {
        let (saved, header, cancels) = (state.clone(), cx.header.clone(), cx.context.cancels);
        handle(state, event.clone(), &mut cx);
        cx.context.forget_since(scrutinised.marks);
        (*state, *cx.header, cx.context.cancels, cx.context.halt) = (saved, header, cancels, None);
    }
    handle(state, event, &mut cx);
    scrutinised.end(&mut cx);
}
