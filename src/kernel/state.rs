//! A model's changing state, in the one shape that event loops drive, whichever its view.

use super::{Bench, Totals};
use crate::Error;
use getnext_models::kernel::{Desk, Ledger, Letter, Mail};
use getnext_models::{EventModel, Id, Model, Period, ProcessModel};
use getnext_queues::concurrent::Sink;
use std::time::Instant;

/// What an event of the world `W` carries.
pub(crate) type Payload<W> = Letter<<<W as World>::Model as Model>::Event>;

pub(crate) trait World: Send + 'static {
    type Model: Model;

    /// Whether a step may put back events earlier than its own.
    const GOES_BACK: bool = false;

    /// The state phase of one event. Its children go to `sink`.
    fn step(
        &mut self,
        model: &Self::Model,
        mail: Mail<Self::Model>,
        desk: &mut Desk<Self::Model>,
        sink: &mut impl Sink<Payload<Self>>,
    );

    /// Makes the events that the last step deferred, in order, without the state.
    #[inline(always)]
    fn expand(_: &Self::Model, _: &mut Desk<Self::Model>, _: impl FnMut(Mail<Self::Model>)) {}
}

/// A world that holds every entity of its model.
pub(crate) trait Whole: World + Sized {
    /// Starts every entity. Observations are left on the desk.
    fn start(
        bench: &mut Bench<Self::Model>,
        sink: &mut dyn FnMut(Mail<Self::Model>),
    ) -> Result<Self, Error>;

    fn finish(&self, model: &Self::Model, period: Period, totals: &mut Totals);
}

#[derive(Clone)]
#[repr(C, align(64))]
pub(crate) struct Process<S> {
    pub ledger: Ledger,
    pub state: S,
}

impl<S> Process<S> {
    /// Starts a process, and leaves its first events on the desk.
    pub fn start<M: ProcessModel<State = S>>(id: Id, bench: &mut Bench<M>) -> Result<Self, Error> {
        let lookahead = bench.model.channels(id).least_delay;
        if !(0.0..=f64::INFINITY).contains(&lookahead) {
            let name = bench.model.name(id);
            return Err(Error::input(format!(
                "the lookahead of {name} must be 0 or more, not {lookahead}"
            )));
        }
        let mut ledger = Ledger::new(id, bench.job.settings.seed, lookahead);
        let state = bench.model.start(&mut bench.desk.starting(&mut ledger));
        check_start(id, bench).map(|()| Self { ledger, state })
    }

    #[inline(always)]
    pub fn handle<M: ProcessModel<State = S>>(
        &mut self,
        model: &M,
        mail: Mail<M>,
        desk: &mut Desk<M>,
    ) {
        if let Some(mut cx) = desk.open(&mut self.ledger, mail.key) {
            model.handle(&mut self.state, mail.payload.event, &mut cx);
        }
    }

    pub fn finish<M: ProcessModel<State = S>>(
        &self,
        model: &M,
        period: Period,
        totals: &mut Totals,
    ) {
        totals.add_fingerprint(self.ledger.fingerprint());
        model.finish(self.ledger.id(), &self.state, period, &mut totals.tallies);
    }
}

fn check_start(id: Id, bench: &mut Bench<impl Model>) -> Result<(), Error> {
    if id.is_multiple_of(256) || bench.desk.children.len() > 256 {
        bench.job.check_memory(Instant::now(), 0.0)?;
    }
    bench.check()
}

#[inline(always)]
fn hand_over<M: Model>(desk: &mut Desk<M>, sink: &mut impl Sink<Letter<M::Event>>) {
    while let Some(child) = desk.take_child() {
        sink.accept(child);
    }
}

/// The adapter from the process view to the event view: all processes as one shared state.
pub(crate) struct Processes<M: ProcessModel>(pub Vec<Process<M::State>>);

impl<M: ProcessModel> World for Processes<M> {
    type Model = M;

    #[inline(always)]
    fn step(
        &mut self,
        model: &M,
        mail: Mail<M>,
        desk: &mut Desk<M>,
        sink: &mut impl Sink<Payload<Self>>,
    ) {
        self.0[mail.payload.to() as usize].handle(model, mail, desk);
        hand_over(desk, sink);
    }
}

impl<M: ProcessModel> Whole for Processes<M> {
    fn start(bench: &mut Bench<M>, sink: &mut dyn FnMut(Mail<M>)) -> Result<Self, Error> {
        let mut processes = Vec::with_capacity(bench.model.entities() as usize);
        for id in 0..bench.model.entities() {
            processes.push(Process::start(id, bench)?);
            bench.desk.children.drain(..).for_each(&mut *sink);
        }
        Ok(Self(processes))
    }

    fn finish(&self, model: &M, period: Period, totals: &mut Totals) {
        self.0.iter().for_each(|process| process.finish(model, period, totals));
    }
}

pub(crate) struct SharedState<M: EventModel> {
    ledgers: Vec<Ledger>,
    state: M::State,
}

impl<M: EventModel> World for SharedState<M> {
    type Model = M;

    #[inline(always)]
    fn step(
        &mut self,
        model: &M,
        mail: Mail<M>,
        desk: &mut Desk<M>,
        sink: &mut impl Sink<Payload<Self>>,
    ) {
        if let Some(mut cx) = desk.open(&mut self.ledgers[mail.payload.to() as usize], mail.key) {
            model.handle(&mut self.state, mail.payload.event, &mut cx);
        }
        hand_over(desk, sink);
    }

    #[inline(always)]
    fn expand(model: &M, desk: &mut Desk<M>, deliver: impl FnMut(Mail<M>)) {
        if desk.deferred.is_some() {
            desk.expand(model, deliver);
        }
    }
}

impl<M: EventModel> Whole for SharedState<M> {
    fn start(bench: &mut Bench<M>, sink: &mut dyn FnMut(Mail<M>)) -> Result<Self, Error> {
        let mut world = Self { ledgers: Vec::new(), state: bench.model.state() };
        for id in 0..bench.model.entities() {
            let ledger = world.ledgers.push_mut(Ledger::new(id, bench.job.settings.seed, 0.0));
            bench.model.start(&mut world.state, &mut bench.desk.starting(ledger));
            bench.desk.expand(bench.model, &mut *sink);
            check_start(id, bench)?;
            bench.desk.children.drain(..).for_each(&mut *sink);
        }
        Ok(world)
    }

    fn finish(&self, model: &M, period: Period, totals: &mut Totals) {
        self.ledgers.iter().for_each(|ledger| totals.add_fingerprint(ledger.fingerprint()));
        model.finish(&self.state, period, &mut totals.tallies);
    }
}
