//! The state of a model in the event view. Any event may touch it, so it is only ever run in the
//! total order.

use super::halt::Halt;
use getnext_queues::{Event, Key};
use std::any::Any;

use super::pause::{Paused, Untyped};
use super::state::{ModelState, Payload, WholeState, check_start, typed};
use super::totals::Totals;
use super::worker_state::WorkerState;
use crate::machine::cache::prefetch;
use getnext_models::internals::scrutiny::Scrutinised;
use getnext_models::internals::{Addressed, EntityHeader, EventContext, Message};
use getnext_models::{EventModel, Id, Period};
use getnext_queues::concurrent::Sink;

pub(crate) struct SharedState<M: EventModel> {
    headers: Vec<EntityHeader>,
    pub state: M::State,
}

impl<M: EventModel> ModelState for SharedState<M> {
    type Model = M;

    const IS_WHOLE: bool = true;

    #[inline(always)]
    fn step(
        &mut self,
        model: &M,
        message: Message<M>,
        context: &mut EventContext<M>,
        sink: &mut impl Sink<Payload<Self>>,
    ) {
        let header = &mut self.headers[message.payload.to() as usize];
        let is_scrutinised = context.is_scrutinised();
        if let Some(mut cx) = context.open(header, message.key) {
            let event = message.payload.event;
            let scrutinised =
                is_scrutinised.then(|| Scrutinised::new(model, |_| None, Some(&event), &cx));
            model.handle(&mut self.state, event, &mut cx);
            if let Some(scrutinised) = scrutinised {
                scrutinised.end(&mut cx);
            }
        }
        while let Some(child) = context.take_child() {
            sink.accept(child);
        }
    }

    #[inline(always)]
    fn prefetch(&self, receiver: Id) {
        prefetch(&self.headers, receiver);
    }

    fn headers(&self) -> u32 {
        self.headers.len() as u32
    }

    fn header_at(&mut self, receiver: Id) -> &mut EntityHeader {
        &mut self.headers[receiver as usize]
    }

    #[inline(always)]
    fn expand(model: &M, context: &mut EventContext<M>, deliver: impl FnMut(Message<M>)) {
        if context.deferred.is_some() {
            context.expand(model, deliver);
        }
    }
}

impl<M: EventModel> WholeState for SharedState<M> {
    fn start(worker: &mut WorkerState<M>, sink: &mut dyn FnMut(Message<M>)) -> Result<Self, Halt> {
        if let Some(snapshot) = &worker.books.pass.course.resumed {
            return Ok(Self::resume(&mut snapshot.lock(), worker.books.pass.horizon(), sink));
        }
        let mut state = Self { headers: Vec::new(), state: worker.model.state() };
        for id in 0..worker.model.entities() {
            let header =
                state.headers.push_mut(EntityHeader::new(id, worker.books.pass.settings.seed));
            let mut cx = worker.context.starting(header);
            let scrutinised = Scrutinised::new(&*worker.model, |_| None, None, &cx);
            worker.model.start(&mut state.state, &mut cx);
            scrutinised.end(&mut cx);
            worker.context.expand(&worker.model, &mut *sink);
            check_start(id, worker.context.children.len(), worker)?;
            worker.context.children.drain(..).for_each(&mut *sink);
        }
        Ok(state)
    }

    fn header(&self, entity: Id) -> &EntityHeader {
        &self.headers[entity as usize]
    }

    fn finish(self, model: &M, period: Period, totals: &mut Totals) {
        match &mut totals.kept {
            Some(kept) => kept.states.push((0, Box::new(self))),
            None => self.close(model, period, totals),
        }
    }

    fn close_paused(state: &dyn Any, model: &M, period: Period, totals: &mut Totals) {
        typed::<Self>(state).close(model, period, totals);
    }

    fn carry_over(event: &mut Untyped) -> Untyped {
        take(event)
    }
}

fn take(value: &mut Untyped) -> Untyped {
    std::mem::replace(value, Box::new(()))
}

impl<M: EventModel> SharedState<M> {
    /// Neither the state nor its events can be copied, so they are taken out of the pause.
    fn resume(paused: &mut Paused, horizon: Key, sink: &mut dyn FnMut(Message<M>)) -> Self {
        for parked in &mut paused.pending {
            if parked.key <= horizon {
                let event = take(&mut parked.event).downcast().expect("a run has one model");
                sink(Event { key: parked.key, payload: Addressed::new(parked.to, *event) });
            }
        }
        let state = paused.states.pop().expect("a shared state goes on once");
        *state.downcast().expect("a run has one model")
    }

    fn close(&self, model: &M, period: Period, totals: &mut Totals) {
        model.finish(&self.state, period, &mut totals.tallies);
        for header in &self.headers {
            totals.close(header, period);
        }
    }
}
