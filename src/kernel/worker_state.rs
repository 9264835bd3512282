//! What one worker has to itself: the context that handlers write in, and its share of the totals.

use super::grain::Grain;
use super::guard::{HandlesEvents, guard_events};
use super::halt::Halt;
use super::pass::Pass;
use super::probe::Probe;
use super::records::{Line, Record};
use super::totals::Totals;
use crate::Error;
use crate::timeline::{Action, Phase};
use getnext_models::internals::{EventContext, Fault, HaltCause, LogEntry, Note, NoteKind};
use getnext_models::{Id, Model, Observed, Tallies};
use getnext_queues::Key;
use std::any::Any;

use std::sync::{Arc, PoisonError};

pub(crate) struct WorkerState<M: Model> {
    pub pass: Arc<Pass>,
    pub model: Arc<M>,
    pub context: EventContext<M>,
    pub grain: Grain,
    pub totals: Totals,
    pub probe: Option<Box<Probe>>,
}

impl<M: Model> WorkerState<M> {
    pub fn new(model: &Arc<M>, pass: &Arc<Pass>) -> Self {
        let mut context =
            EventContext::new(model.entities(), pass.period.warmup, pass.settings.max_chain);
        context.statistics = Arc::clone(&pass.statistics);
        context.last = pass.course.last_event.unwrap_or(Key::MIN);
        context.scrutinise(pass.scrutiny());
        context.observed_in = pass.is_recording().then(Vec::new);
        Self {
            pass: Arc::clone(pass),
            model: Arc::clone(model),
            context,
            grain: Grain::new(&pass.settings),
            totals: Totals::new(&pass.statistics, pass.course.pause.is_some()),
            probe: pass.course.instruments.probe.map(|room| Box::new(Probe::new(pass.began, room))),
        }
    }

    /// Runs `work`, and turns a panic into an error that names the event in hand.
    #[inline]
    pub fn guard<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T, Halt>) -> Result<T, Halt> {
        guard_events(self, work)
    }

    /// The halt of the event in hand, if it broke a rule or stopped the run.
    #[inline]
    pub fn check(&mut self) -> Result<(), Halt> {
        match self.context.halt.take() {
            None => Ok(()),
            Some(cause) => Err(self.halt_for(*cause)),
        }
    }

    #[cold]
    fn halt_for(&self, cause: HaltCause) -> Halt {
        match cause {
            HaltCause::Stop => Halt::Stop(self.context.now),
            HaltCause::Fault(fault) => self.blame(fault).into(),
        }
    }

    /// Whether the event in hand has stopped the run, for an engine that has run none after it.
    #[inline]
    pub fn take_stop(&mut self) -> bool {
        let has_stopped = self.context.halt.take_if(|cause| **cause == HaltCause::Stop).is_some();
        if has_stopped {
            self.totals.stopped_at = Some(self.context.now.time());
        }
        has_stopped
    }

    /// Writes the records and the log of what has run. The caller must be next in event order.
    #[inline]
    pub fn write_records(&mut self) -> Result<(), Error> {
        if !self.pass.is_recording() {
            return Ok(());
        }
        self.context.observed_in.iter_mut().for_each(Vec::clear);
        let is_logged = |note: &mut Note| matches!(note.kind, NoteKind::Logged(_));
        for mut note in self.context.notes.extract_if(.., is_logged) {
            if let Some((key, entity, entry)) = logged(&mut note) {
                self.pass.log(key, entity, entry)?;
            }
        }
        self.pass
            .write(&mut self.context.observed.iter().filter_map(|seen| self.model.record(seen)))
    }

    /// [`WorkerState::guard`] for a worker that runs events in the total order. If one fails, it writes
    /// the records and the log of those before it.
    pub fn guard_in_order<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, Halt>,
    ) -> Result<T, Halt> {
        let result = self.guard(work);
        if let Err(error) = &result
            && let Some(failed) = error.key()
            && let Some(keys) = &self.context.observed_in
        {
            // Every start has the same key, so the receiver tells them apart.
            let is_earlier = |(key, seen): &(&Key, &Observed<_>)| {
                (**key, seen.entity) < (failed, self.context.receiver)
            };
            let earlier = keys.iter().zip(&self.context.observed).take_while(is_earlier).count();
            self.context.observed.truncate(earlier);
            self.write_records()?;
        }
        result
    }

    /// Moves what has been observed into the statistics.
    pub fn tally(&mut self) {
        let (model, period) = (&*self.model, self.pass.period);
        for seen in self.context.observed.iter().filter(|seen| period.has_begun(seen.time)) {
            model.tally(seen, period, &mut self.totals.tallies);
        }
        if self.totals.tallies.take_spoiled() {
            self.find_spoiler();
        }
        self.context.observed.clear();
        if !self.context.notes.is_empty() {
            self.file_notes();
        }
    }

    #[cold]
    fn find_spoiler(&mut self) {
        let period = self.pass.period;
        for seen in self.context.observed.iter().filter(|seen| period.has_begun(seen.time)) {
            let terms = Tallies::terms_of(|tallies| self.model.tally(seen, period, tallies));
            if terms.iter().any(|(_, term)| !term.is_finite()) {
                self.totals.note_spoiler((seen.time, seen.entity));
            }
        }
    }

    #[inline(never)]
    fn file_notes(&mut self) {
        let (Totals { measures, kept, .. }, pass) = (&mut self.totals, &*self.pass);
        for Note { key, entity, kind } in self.context.notes.drain(..) {
            match kind {
                NoteKind::Measured(it) => {
                    measures.add(&pass.statistics, it, entity, key.time(), pass.period.warmup)
                }
                NoteKind::Parked(child) => {
                    let child = child.into_inner().unwrap_or_else(PoisonError::into_inner);
                    kept.get_or_insert_default().parked.push(child);
                }
                NoteKind::Withdrawn(key) => kept.get_or_insert_default().withdrawn.push(key),
                NoteKind::Logged(_) | NoteKind::Held(_) => {}
            }
        }
    }

    #[inline(always)]
    pub fn moved(&mut self, action: Action, key: Key) {
        if let Some(probe) = &mut self.probe {
            probe.moved(action, key);
        }
    }
}

fn logged(note: &mut Note) -> Option<(Key, Id, LogEntry)> {
    let NoteKind::Logged(entry) = &mut note.kind else { return None };
    Some((note.key, note.entity, std::mem::take(entry)))
}

/// A worker's state, for code that is compiled once for all models.
pub(crate) trait AnyWorkerState: HandlesEvents + Any + Send {
    fn totals(&mut self) -> &mut Totals;

    /// Marks the end of setting up.
    fn begin(&mut self);

    /// Gives the time since the last mark to `phase`.
    fn spent(&mut self, phase: Phase);

    /// Takes what has been observed as final, and adds its records to `records`. Returns whether
    /// there was anything.
    fn commit(&mut self, records: &mut Vec<Record>) -> bool;

    /// Drops what an event that failed has left behind.
    fn forget_event(&mut self);

    /// Shows its counters to the pass's gauge, if that wants them.
    fn show_counters(&self, time: f64);

    /// Reports progress, and says whether to go on. A full trace ends the run.
    fn goes_on(&self, time: f64) -> bool;

    fn take_totals(&mut self) -> Totals;
}

impl dyn AnyWorkerState {
    pub fn of<M: Model>(&mut self) -> &mut WorkerState<M> {
        (self as &mut dyn Any).downcast_mut().expect("a run has one model")
    }
}

impl<M: Model> HandlesEvents for WorkerState<M> {
    #[cold]
    fn blame(&self, fault: Fault) -> Error {
        Error::of_fault(&*self.model, self.context.now, self.context.receiver, fault)
    }
}

impl<M: Model> AnyWorkerState for WorkerState<M> {
    fn totals(&mut self) -> &mut Totals {
        &mut self.totals
    }

    fn begin(&mut self) {
        self.probe.iter_mut().for_each(|probe| probe.restart());
    }

    #[inline(always)]
    fn spent(&mut self, phase: Phase) {
        if let Some(probe) = &mut self.probe {
            probe.spent(phase);
        }
    }

    fn commit(&mut self, records: &mut Vec<Record>) -> bool {
        if let Some(keys) = &mut self.context.observed_in {
            for (key, seen) in keys.drain(..).zip(&self.context.observed) {
                let fields =
                    self.pass.settings.recorder.as_ref().and_then(|_| self.model.record(seen));
                records.extend(fields.map(|fields| (key, seen.entity, Line::Fields(fields))));
            }
            let entries = self.context.notes.iter_mut().filter_map(logged);
            records.extend(
                entries.map(|(key, entity, entry)| (key, entity, Line::Logged(entry.into()))),
            );
        }
        let has_observed = self.context.marks()[1..] != [0, 0];
        self.tally();
        has_observed
    }

    fn forget_event(&mut self) {
        self.context.children.clear();
        self.context.halt = None;
    }

    fn show_counters(&self, time: f64) {
        self.pass.gauge.offer(time, self.context.events, &self.totals);
    }

    fn goes_on(&self, time: f64) -> bool {
        self.show_counters(time);
        if self.probe.as_ref().is_some_and(|probe| probe.timeline.filled_at().is_some()) {
            self.pass.interrupt();
        }
        self.pass.goes_on(time)
    }

    fn take_totals(&mut self) -> Totals {
        self.totals.events = std::mem::take(&mut self.context.events);
        self.totals.timelines.extend(self.probe.take().map(|probe| probe.timeline));
        std::mem::take(&mut self.totals)
    }
}
