//! What one worker has to itself: the context that handlers write in, and its share of the totals.
//!
//! What handlers have observed and noted stays in the context until the engine knows that their
//! events stand. Only then does it reach the totals, by `tally` or `commit`. Plain counts need not
//! wait in an event that cannot be undone, since a pass that runs too far gives no results.
//!
//! [`WorkerState`] is compiled for each model, so it holds only what needs the model's types.
//! Engines see it as an [`AnyWorkerState`], and are compiled once.

use super::grain::Grain;
use super::guard::{HandlesEvents, guard_events};
use super::halt::Halt;
use super::leg::Headway;
use super::pass::Pass;
use super::probe::Probe;
use super::records::{self, Record, RecordLine};
use super::totals::Totals;
use crate::Error;
use crate::error::Entities;
use crate::timeline::{Action, Phase};
use getnext_models::internals::{self, Counts, EventContext, Fault, HaltCause, Marks, Stock};
use getnext_models::{Id, Model};
use getnext_queues::Key;
use std::any::Any;
use std::sync::Arc;

pub(crate) struct WorkerState<M: Model> {
    pub model: Arc<M>,
    pub context: EventContext<M>,
    pub books: WorkerBooks,
}

/// The part of a worker's state that is the same for every model.
pub(crate) struct WorkerBooks {
    pub pass: Arc<Pass>,
    pub grain: Grain,
    pub totals: Totals,
    pub probe: Option<Box<Probe>>,
    /// What it last told the pass's leg.
    reported: Headway,
}

impl WorkerBooks {
    fn new(pass: &Arc<Pass>) -> Self {
        let probe = pass.course.instruments.probe;
        Self {
            pass: Arc::clone(pass),
            grain: Grain::new(&pass.settings),
            totals: Totals::new(&pass.statistics.all, pass.course.pause.is_some()),
            probe: probe.map(|room| Box::new(Probe::new(pass.began, room))),
            reported: Headway::default(),
        }
    }

    /// Gives the time since the last mark to `phase`.
    #[inline(always)]
    pub fn spent(&mut self, phase: Phase) {
        if let Some(probe) = &mut self.probe {
            probe.spent(phase);
        }
    }

    #[inline(always)]
    pub fn moved(&mut self, action: Action, key: Key) {
        if let Some(probe) = &mut self.probe {
            probe.moved(action, key);
        }
    }
}

/// Makes a model's workers, for code that is compiled once for all models.
pub(crate) trait WorkerMaker: Sync {
    fn new_worker(&self, pass: &Arc<Pass>) -> Box<dyn AnyWorkerState>;
}

impl<M: Model> WorkerMaker for Arc<M> {
    fn new_worker(&self, pass: &Arc<Pass>) -> Box<dyn AnyWorkerState> {
        let mut context =
            EventContext::new(self.entities(), pass.period.warmup, pass.settings.max_chain);
        context.statistics = pass.statistics.clone();
        context.channels = pass.channels.table();
        context.last = pass.course.last_event.unwrap_or(Key::MIN);
        context.scrutinise(pass.scrutiny());
        if !context.is_scrutinised() {
            context.counts = Counts::new(&pass.statistics.all);
        }
        context.observed_in = pass.is_recording().then(Vec::new);
        Box::new(WorkerState { model: Arc::clone(self), context, books: WorkerBooks::new(pass) })
    }
}

/// A worker's state, whatever its model.
pub(crate) trait AnyWorkerState: HandlesEvents + Any + Send {
    fn books(&mut self) -> &mut WorkerBooks;

    /// The events that it has handled.
    fn events(&self) -> u64;

    /// The key and the receiver of the event in hand, or of the last one.
    fn event_in_hand(&self) -> (Key, Id);

    /// The halt of the event in hand, if it broke a rule or stopped the run.
    fn check(&mut self) -> Result<(), Halt>;

    /// Has it draw exponential variates ahead, in its acquisition phase.
    fn keep_a_stock(&mut self);

    /// Moves what has been observed and noted into the totals.
    fn tally(&mut self);

    /// What it counts with no note. They must be taken away while events may be undone.
    fn counts(&mut self) -> &mut Counts;

    /// Moves what has been counted with no note into the totals.
    fn close_counts(&mut self);

    /// Writes the records and the log of what has run. The caller must be next in event order.
    fn write_records(&mut self) -> Result<(), Error>;

    /// Takes what has been observed as final, and adds its records to `records`. Returns whether
    /// there was anything.
    fn commit(&mut self, records: &mut Vec<Record>) -> bool;

    /// Drops the children and the halt of an event that has failed or stopped the run.
    fn forget_event(&mut self);

    /// Drops all that has not been tallied.
    fn forget_all(&mut self);

    /// Drops what was observed in the event at `key` and after it.
    fn forget_observed_from(&mut self, key: Key);
}

impl dyn AnyWorkerState {
    pub fn of<M: Model>(&mut self) -> &mut WorkerState<M> {
        (self as &mut dyn Any).downcast_mut().expect("a run has one model")
    }

    pub fn totals(&mut self) -> &mut Totals {
        &mut self.books().totals
    }

    /// Marks the end of setting up.
    pub fn begin(&mut self) {
        if let Some(probe) = &mut self.books().probe {
            probe.restart();
        }
    }

    /// Gives the time since the last mark to `phase`.
    #[inline]
    pub fn spent(&mut self, phase: Phase) {
        self.books().spent(phase);
    }

    /// Shows its counters to the pass's gauge, if that wants them.
    pub fn show_counters(&mut self, time: f64) {
        let events = self.events();
        let WorkerBooks { pass, totals, .. } = self.books();
        pass.gauge.offer(time, events, totals);
    }

    /// Tells the pass's leg how it is getting on, if the pass is one.
    pub fn report_headway(&mut self) {
        let events = self.events();
        let WorkerBooks { pass, totals, reported, .. } = self.books();
        if let Some(leg) = &pass.course.leg {
            let idle_nanos = (1e9 * totals.counter("blocked_seconds")) as u64;
            let now = Headway { events, idle_nanos };
            leg.hear(now, std::mem::replace(reported, now));
        }
    }

    /// Reports progress, and says whether to go on. A full trace ends the run.
    pub fn goes_on(&mut self, time: f64) -> bool {
        self.show_counters(time);
        self.report_headway();
        let WorkerBooks { pass, probe, .. } = self.books();
        if probe.as_ref().is_some_and(|probe| probe.timeline.filled_at().is_some()) {
            pass.interrupt();
        }
        pass.goes_on(time)
    }

    /// Its share of the totals, once it has done all its work.
    pub fn take_totals(&mut self) -> Totals {
        self.close_counts();
        let events = self.events();
        let WorkerBooks { totals, probe, .. } = self.books();
        totals.events = events;
        totals.timelines.extend(probe.take().map(|probe| probe.timeline));
        std::mem::take(totals)
    }

    /// [`guard_events`] for a worker that runs events in the total order. If one fails, it writes
    /// the records and the log of those before it.
    pub fn guard_in_order<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, Halt>,
    ) -> Result<T, Halt> {
        let result = guard_events(self, work);
        if let Some(failed) = result.as_ref().err().and_then(Halt::key) {
            self.forget_observed_from(failed);
            self.write_records()?;
        }
        result
    }
}

impl<M: Model> HandlesEvents for WorkerState<M> {
    #[cold]
    fn blame(&self, fault: Fault) -> Error {
        Error::of_fault(&*self.model, self.context.now, self.context.receiver, fault)
    }
}

/// Takes the cause, which must be there.
#[cold]
fn halt_for(
    cause: &mut Option<Box<HaltCause>>,
    model: &dyn Entities,
    key: Key,
    receiver: Id,
) -> Halt {
    match *cause.take().expect("the event has halted") {
        HaltCause::Stop => Halt::Stop(key),
        HaltCause::Fault(fault) => Error::of_fault(model, key, receiver, fault).into(),
    }
}

impl<M: Model> WorkerState<M> {
    /// Finds the first observation that added NaN or infinity to a sum.
    #[cold]
    fn find_spoiler(&mut self) {
        let period = self.books.pass.period;
        for seen in &self.context.observed {
            if internals::is_measured(seen.time, period)
                && internals::spoils(&|tallies| self.model.tally(seen, period, tallies))
            {
                self.books.totals.note_spoiler((seen.time, seen.entity));
            }
        }
    }
}

impl<M: Model> AnyWorkerState for WorkerState<M> {
    fn books(&mut self) -> &mut WorkerBooks {
        &mut self.books
    }

    fn events(&self) -> u64 {
        self.context.events
    }

    fn event_in_hand(&self) -> (Key, Id) {
        (self.context.now, self.context.receiver)
    }

    #[inline]
    fn check(&mut self) -> Result<(), Halt> {
        let EventContext { halt, now, receiver, .. } = &mut self.context;
        if halt.is_some() { Err(halt_for(halt, &*self.model, *now, *receiver)) } else { Ok(()) }
    }

    fn keep_a_stock(&mut self) {
        self.context.stock = Stock::for_entities(self.model.entities());
    }

    #[inline(never)]
    fn tally(&mut self) {
        let model = &*self.model;
        let period = self.books.pass.period;
        let tallies = &mut self.books.totals.tallies;
        for seen in &self.context.observed {
            if internals::is_measured(seen.time, period) {
                model.tally(seen, period, tallies);
            }
        }
        if internals::take_spoiled(tallies) {
            self.find_spoiler();
        }
        self.context.observed.clear();
        if !self.context.notes.is_empty() {
            self.books.totals.file_notes(&mut self.context.notes, period.warmup);
        }
    }

    fn counts(&mut self) -> &mut Counts {
        &mut self.context.counts
    }

    fn close_counts(&mut self) {
        self.context.counts.move_to(&mut self.books.totals.measures, &self.context.statistics.all);
    }

    #[inline(never)]
    fn write_records(&mut self) -> Result<(), Error> {
        let Some(keys) = &mut self.context.observed_in else { return Ok(()) };
        keys.clear();
        let pass = &self.books.pass;
        records::write_log(&mut self.context.notes, pass)?;
        let mut made = self.context.observed.iter().filter_map(|seen| self.model.record(seen));
        records::write_fields(&mut made, pass)
    }

    fn commit(&mut self, records: &mut Vec<Record>) -> bool {
        if let Some(keys) = &mut self.context.observed_in {
            if self.books.pass.settings.recorder.is_some() {
                for (key, seen) in keys.iter().zip(&self.context.observed) {
                    if let Some(fields) = self.model.record(seen) {
                        records.push((*key, seen.entity, RecordLine::Fields(fields)));
                    }
                }
            }
            keys.clear();
            records::take_log(&mut self.context.notes, records);
        }
        if self.context.observed.is_empty() && self.context.notes.is_empty() {
            return false;
        }
        self.tally();
        true
    }

    fn forget_event(&mut self) {
        self.context.children.clear();
        self.context.halt = None;
    }

    fn forget_all(&mut self) {
        self.context.forget_since(Marks::NONE);
    }

    fn forget_observed_from(&mut self, key: Key) {
        let EventContext { observed, observed_in: Some(keys), receiver, .. } = &mut self.context
        else {
            return;
        };
        // Every start has the same key, so the receiver tells them apart.
        let made = keys.iter().zip(observed.iter());
        let earlier =
            made.take_while(|(made_in, seen)| (**made_in, seen.entity) < (key, *receiver));
        observed.truncate(earlier.count());
    }
}
