//! The state of a model in the event view.

use super::course::Snapshot;
use super::halt::Halt;
use super::pass::Pass;
use super::pause::Paused;
use super::state::{ModelState, Payload, WholeState, check_start};
use super::totals::Totals;
use super::worker_state::WorkerState;
use crate::machine::cache::prefetch;
use getnext_models::internals::scrutiny::Scrutinised;
use getnext_models::internals::{EntityHeader, EventContext, Message};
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
        let (header, is_scrutinised) =
            (&mut self.headers[message.payload.to() as usize], context.is_scrutinised());
        if let Some(mut cx) = context.open(header, message.key) {
            let event = message.payload.event;
            let scrutinised =
                is_scrutinised.then(|| Scrutinised::new(model, |_| None, Some(&event), &cx));
            model.handle(&mut self.state, event, &mut cx);
            scrutinised.into_iter().for_each(|scrutinised| scrutinised.end(&mut cx));
        }
        while let Some(child) = context.take_child() {
            sink.accept(child);
        }
    }

    #[inline(always)]
    fn prefetch(&self, receiver: Id) {
        prefetch(&self.headers, receiver);
    }

    fn each_header(&mut self, visit: &mut dyn FnMut(&mut EntityHeader)) {
        self.headers.iter_mut().for_each(visit);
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
        let resume = |paused: &mut Paused<Self, M::Event>| {
            paused
                .pending
                .extract_if(.., |event| event.key <= worker.pass.end())
                .for_each(&mut *sink);
            paused.states.pop().expect("a shared state goes on once")
        };
        if let Some(state) = Paused::with(&worker.pass, resume) {
            return Ok(state);
        }
        let mut state = Self { headers: Vec::new(), state: worker.model.state() };
        for id in 0..worker.model.entities() {
            let header =
                state.headers.push_mut(EntityHeader::new(id, worker.pass.settings.seed, 0.0));
            let mut cx = worker.context.starting(header);
            let scrutinised = Scrutinised::new(&*worker.model, |_| None, None, &cx);
            worker.model.start(&mut state.state, &mut cx);
            scrutinised.end(&mut cx);
            worker.context.expand(&worker.model, &mut *sink);
            check_start(id, worker)?;
            worker.context.children.drain(..).for_each(&mut *sink);
        }
        Ok(state)
    }

    fn finish(self, model: &M, period: Period, totals: &mut Totals) {
        match &mut totals.kept {
            Some(kept) => kept.states.push(Box::new(self)),
            None => self.close(model, period, totals),
        }
    }

    fn pause(model: &M, pass: &Pass, period: Period, totals: &mut Totals) -> Snapshot {
        let paused = Paused::<Self, M::Event>::gather(pass, totals, |last| {
            std::mem::take(&mut last.pending)
        });
        paused.states.iter().for_each(|state| state.close(model, period, totals));
        paused.into_snapshot()
    }
}

impl<M: EventModel> SharedState<M> {
    fn close(&self, model: &M, period: Period, totals: &mut Totals) {
        model.finish(&self.state, period, &mut totals.tallies);
        self.headers.iter().for_each(|header| totals.close(header, period));
    }
}
