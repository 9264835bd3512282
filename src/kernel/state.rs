//! A model's changing state, in the one shape that event loops drive, whichever its view.
//!
//! An entity's header and state change only in its own events. So any engine that gives each entity
//! its events in key order gets the same answer.

use super::halt::Halt;
use crate::error::Entities;
use std::any::Any;

use super::pause::Untyped;
use super::totals::Totals;
use super::worker_state::{AnyWorkerState, WorkerState};
use crate::Error;
use crate::machine::cache::{on_huge_pages, prefetch};
use getnext_models::internals::scrutiny::{self, Scrutinised};
use getnext_models::internals::{
    Addressed, ChannelTable, EntityHeader, EventContext, Message, Parked,
};
use getnext_models::{Id, Model, Period, ProcessModel};
use getnext_queues::Event;
use getnext_queues::concurrent::Sink;
use std::time::Instant;

/// What an event of the state `S` carries.
pub(crate) type Payload<S> = Addressed<<<S as ModelState>::Model as Model>::Event>;

pub(crate) trait ModelState: Send + 'static {
    type Model: Model;

    /// Whether a step may put back events earlier than its own.
    const GOES_BACK: bool = false;

    /// Whether it is a [`WholeState`].
    const IS_WHOLE: bool = false;

    /// The state phase of one event. Its children go to `sink`.
    fn step(
        &mut self,
        model: &Self::Model,
        message: Message<Self::Model>,
        context: &mut EventContext<Self::Model>,
        sink: &mut impl Sink<Payload<Self>>,
    );

    /// How many entities it holds.
    fn headers(&self) -> u32;

    /// The header of a receiver, as its events name it.
    fn header_at(&mut self, receiver: Id) -> &mut EntityHeader;

    /// Starts to fetch what an event for this receiver will need.
    fn prefetch(&self, receiver: Id);

    /// One copy of [`ModelState::step`] for all the loops that are not worth one of their own.
    #[inline(never)]
    fn step_apart(
        &mut self,
        model: &Self::Model,
        message: Message<Self::Model>,
        context: &mut EventContext<Self::Model>,
        sink: &mut dyn Sink<Payload<Self>>,
    ) {
        self.step(model, message, context, &mut Through(sink));
    }

    /// Makes the events that the last step deferred, in order, without the state.
    #[inline(always)]
    fn expand(
        _: &Self::Model,
        _: &mut EventContext<Self::Model>,
        _: impl FnMut(Message<Self::Model>),
    ) {
    }
}

/// Parks every event that `next_event` gives, unless it is cancelled. The state is then kept for
/// the pause as it finishes.
#[inline(never)]
pub(crate) fn hand_over<S: ModelState>(
    state: &mut S,
    next_event: &mut dyn FnMut() -> Option<Message<S::Model>>,
    totals: &mut Totals,
) {
    let parked = &mut totals.kept.get_or_insert_default().parked;
    while let Some(Event { key, payload }) = next_event() {
        let header = state.header_at(payload.to());
        if !header.was_cancelled_before(&key, f64::INFINITY) {
            parked.push(Parked { key, to: header.id(), event: Box::new(payload.event) });
        }
    }
    for place in 0..state.headers() {
        state.header_at(place).forget_cancelled_before(f64::INFINITY);
    }
}

struct Through<'a, T>(&'a mut dyn Sink<T>);

impl<T> Sink<T> for Through<'_, T> {
    #[inline(always)]
    fn accept(&mut self, event: Event<T>) {
        self.0.accept(event);
    }
}

/// A state that holds every entity of its model.
pub(crate) trait WholeState: ModelState + Sized {
    /// Starts every entity. Observations are left in the context.
    fn start(
        worker: &mut WorkerState<Self::Model>,
        sink: &mut dyn FnMut(Message<Self::Model>),
    ) -> Result<Self, Halt>;

    fn header(&self, entity: Id) -> &EntityHeader;

    /// Adds the last statistics and the fingerprint to the totals or, if the run is to pause, the
    /// state.
    fn finish(self, model: &Self::Model, period: Period, totals: &mut Totals);

    /// Adds to the totals what `finish` would for a state that it has kept for a pause.
    fn close_paused(state: &dyn Any, model: &Self::Model, period: Period, totals: &mut Totals);

    /// See [`Paused::gather`](super::pause::Paused::gather).
    fn carry_over(event: &mut Untyped) -> Untyped;
}

#[repr(C, align(64))]
pub(crate) struct Process<S> {
    pub header: EntityHeader,
    pub state: S,
}

impl<S: Clone> Clone for Process<S> {
    fn clone(&self) -> Self {
        Self { header: self.header.clone(), state: self.state.clone() }
    }

    /// A derived one would allocate what the header and the state point to anew.
    #[inline(always)]
    fn clone_from(&mut self, source: &Self) {
        self.header.clone_from(&source.header);
        self.state.clone_from(&source.state);
    }
}

impl<S: Clone + Send + 'static> Process<S> {
    /// Starts a process, and leaves its first events in the context.
    #[inline(never)]
    pub fn start<M: ProcessModel<State = S>>(
        id: Id,
        worker: &mut WorkerState<M>,
    ) -> Result<Self, Halt> {
        if let Some(process) = Self::resume(id, worker) {
            return Ok(process);
        }
        let seed = worker.books.pass.settings.seed;
        let mut header = new_header(id, seed, &worker.context.channels, &*worker.model)?;
        let model = &*worker.model;
        let mut cx = worker.context.starting(&mut header);
        let scrutinised = Scrutinised::new(model, scrutiny::encode::<M>, None, &cx);
        let state = model.start(&mut cx);
        scrutinised.end(&mut cx);
        check_start(id, worker.context.children.len(), worker)?;
        Ok(Self { header, state })
    }

    /// A copy of the paused process, since a trial or a second pass may need it again.
    fn resume<M: ProcessModel<State = S>>(id: Id, worker: &mut WorkerState<M>) -> Option<Self> {
        let paused = worker.books.pass.course.resumed.as_ref()?.lock();
        let mut process = typed::<Self>(&*paused.states[id as usize]).clone();
        worker.context.starting(&mut process.header);
        for parked in paused.pending_for(id) {
            if parked.key <= worker.books.pass.horizon() {
                let payload = Addressed::new(id, typed::<M::Event>(&*parked.event).clone());
                worker.context.children.push(Event { key: parked.key, payload });
            }
        }
        Some(process)
    }

    #[inline(always)]
    pub fn handle<M: ProcessModel<State = S>>(
        &mut self,
        model: &M,
        message: Message<M>,
        context: &mut EventContext<M>,
    ) {
        if let Some(mut cx) = context.open(&mut self.header, message.key) {
            scrutiny::handle(model, &mut self.state, message.payload.event, &mut cx);
        }
    }

    /// Handles an event, and gives each of its children to `deliver`.
    #[inline(always)]
    pub fn step<M: ProcessModel<State = S>>(
        &mut self,
        model: &M,
        message: Message<M>,
        context: &mut EventContext<M>,
        mut deliver: impl FnMut(Message<M>),
    ) {
        let Some(cx) = context.open(&mut self.header, message.key) else { return };
        let mut next = scrutiny::handle_holding(model, &mut self.state, message.payload.event, cx);
        if next.is_none() {
            next = context.take_child();
        }
        while let Some(child) = next {
            deliver(child);
            next = context.take_child();
        }
    }

    pub fn finish<M: ProcessModel<State = S>>(
        &self,
        model: &M,
        period: Period,
        totals: &mut Totals,
    ) {
        if let Some(kept) = &mut totals.kept {
            return kept.states.push((self.header.id(), Box::new(self.clone())));
        }
        model.finish(self.header.id(), &self.state, period, &mut totals.tallies);
        totals.close(&self.header, period);
    }
}

pub(super) fn typed<T: 'static>(value: &dyn Any) -> &T {
    value.downcast_ref().expect("a run has one model")
}

/// The header of a process, unless its channels make no sense.
fn new_header(
    id: Id,
    seed: u64,
    channels: &ChannelTable,
    model: &dyn Entities,
) -> Result<EntityHeader, Error> {
    if let Some(objection) = channels.objection(id, &|| model.name_of(id)) {
        return Err(Error::input(objection));
    }
    let mut header = EntityHeader::new(id, seed);
    header.keep_order(channels.in_order(id));
    Ok(header)
}

/// Checks an entity's start, and now and then the memory.
pub(super) fn check_start(
    id: Id,
    children: usize,
    worker: &mut dyn AnyWorkerState,
) -> Result<(), Halt> {
    if id.is_multiple_of(256) || children > 256 {
        worker.books().pass.memory.check(Instant::now(), 0.0)?;
    }
    worker.check()
}

/// The adapter from the process view to the event view: all processes as one shared state.
pub(crate) struct Processes<M: ProcessModel>(pub Vec<Process<M::State>>);

impl<M: ProcessModel> ModelState for Processes<M> {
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
        let process = &mut self.0[message.payload.to() as usize];
        process.step(
            model,
            message,
            context,
            #[inline(always)]
            |child| sink.accept(child),
        );
    }

    #[inline(always)]
    fn prefetch(&self, receiver: Id) {
        prefetch(&self.0, receiver);
    }

    fn headers(&self) -> u32 {
        self.0.len() as u32
    }

    fn header_at(&mut self, receiver: Id) -> &mut EntityHeader {
        &mut self.0[receiver as usize].header
    }
}

impl<M: ProcessModel> WholeState for Processes<M> {
    fn start(worker: &mut WorkerState<M>, sink: &mut dyn FnMut(Message<M>)) -> Result<Self, Halt> {
        let mut processes = on_huge_pages(worker.model.entities() as usize);
        for id in 0..worker.model.entities() {
            processes.push(Process::start(id, worker)?);
            for child in worker.context.children.drain(..) {
                sink(child);
            }
        }
        Ok(Self(processes))
    }

    fn header(&self, process: Id) -> &EntityHeader {
        &self.0[process as usize].header
    }

    fn finish(self, model: &M, period: Period, totals: &mut Totals) {
        for process in &self.0 {
            process.finish(model, period, totals);
        }
    }

    fn close_paused(process: &dyn Any, model: &M, period: Period, totals: &mut Totals) {
        typed::<Process<M::State>>(process).finish(model, period, totals);
    }

    fn carry_over(event: &mut Untyped) -> Untyped {
        Box::new(typed::<M::Event>(&**event).clone())
    }
}
