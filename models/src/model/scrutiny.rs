//! Runs handlers with more attention than usual: to log them, to compare them, or to pause the run.

use super::bookkeeping::{
    Effect, EventContext, Held, LogEntry, Marks, Message, NoteKind, Scrutiny,
};
use super::effects::{Effects, bytes_as_text};
use crate::{Context, Model, Period, ProcessModel};

/// The bytes of an event, for a model that has a codec and does not describe its events.
pub type Encode<E> = fn(&E) -> Option<Vec<u8>>;

/// The [`Encode`] of a model in the process view.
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
    #[inline(never)]
    pub fn new(
        model: &'m M,
        encode: Encode<M::Event>,
        event: Option<&M::Event>,
        cx: &Context<M>,
    ) -> Self {
        let mut scrutinised = Self { model, encode, payload: None, marks: cx.context.marks() };
        if let Some(event) = event
            && cx.context.scrutiny.logs
        {
            scrutinised.payload = scrutinised.text(event, &cx.context.scrutiny);
        }
        scrutinised
    }

    #[inline(never)]
    fn text(&self, event: &M::Event, scrutiny: &Scrutiny) -> Option<String> {
        match self.model.describe(event) {
            None if scrutiny.effects.is_some() => bytes_as_text((self.encode)(event)),
            described => described,
        }
    }

    #[inline(never)]
    fn effects(&self, context: &EventContext<M>, period: Period) -> Vec<Effect> {
        let mut effects = Effects::default();
        for child in &context.children[self.marks.children..] {
            let payload = self.text(&child.payload.event, &context.scrutiny);
            effects.add_sent(child.payload.to(), child.key.time(), payload);
        }
        for seen in &context.observed[self.marks.observed..] {
            effects.add_tallied(&|tallies| self.model.tally(seen, period, tallies));
            effects.add_recorded(self.model.record(seen));
        }
        effects.add_measured(&context.notes[self.marks.notes..], &context.statistics.all);
        effects.0
    }

    /// The handler has returned.
    #[inline(never)]
    pub fn end(self, cx: &mut Context<M>) {
        let scrutiny = cx.context.scrutiny;
        let context = &mut *cx.context;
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
    // Engines take the last first. Ties that reach a set in order need no sorting there.
    if let [.., one, other] = &cx.context.children[..]
        && one.key.time() == other.key.time()
    {
        std::hint::cold_path();
        cx.context.children.reverse();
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
    cx.held.map(Held::into_message)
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
        let saved = state.clone();
        let header = cx.header.clone();
        let dead_events = cx.context.dead_events;
        handle(state, event.clone(), &mut cx);
        cx.context.forget_since(scrutinised.marks);
        *state = saved;
        *cx.header = header;
        cx.context.dead_events = dead_events;
        cx.context.halt = None;
    }
    handle(state, event, &mut cx);
    scrutinised.end(&mut cx);
}
