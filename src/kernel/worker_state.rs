//! One worker's own things: the context that handlers write on, and its share of the totals.

use super::grain::Grain;
use super::{Action, Job, Phase, Probe, Totals};
use crate::Error;
use getnext_models::Model;
use getnext_models::kernel::{EventContext, Fault};
use getnext_queues::{Key, panics};
use std::panic::AssertUnwindSafe;

pub(crate) struct WorkerState<'a, M: Model> {
    pub job: &'a Job<'a>,
    pub model: &'a M,
    pub context: EventContext<M>,
    pub grain: Grain,
    pub totals: Totals,
    pub probe: Option<Box<Probe>>,
}

impl<'a, M: Model> WorkerState<'a, M> {
    pub fn new(model: &'a M, job: &'a Job<'a>) -> Self {
        Self {
            job,
            model,
            context: EventContext::new(model.entities(), job.period.warmup, job.settings.max_chain),
            grain: Grain::new(job.settings),
            totals: Totals::default(),
            probe: job.settings.probe.map(|room| Box::new(Probe::new(job.began, room))),
        }
    }

    /// Runs `work`, and turns a panic into an error that names the event in hand.
    #[inline]
    pub fn guard<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        panics::catch(AssertUnwindSafe(|| work(self)))
            .unwrap_or_else(|it| Err(self.blame(Fault::Panic(it))))
    }

    #[cold]
    pub fn blame(&self, fault: Fault) -> Error {
        Error::of_fault(self.model, self.context.now, self.context.receiver, fault)
    }

    /// The error of the event in hand, if it broke a rule.
    #[inline]
    pub fn check(&mut self) -> Result<(), Error> {
        if self.context.fault.is_none() {
            return Ok(());
        }
        self.context.fault.take().map_or(Ok(()), |fault| Err(self.blame(*fault)))
    }

    /// Writes the records of what is on the context. The caller must be next in event order.
    #[inline]
    pub fn write_records(&self) -> Result<(), Error> {
        if !self.job.is_recording() {
            return Ok(());
        }
        self.job.write(self.context.observed.iter().filter_map(|seen| self.model.record(seen)))
    }

    /// Moves the observations from the context into the statistics.
    pub fn tally(&mut self) {
        let period = self.job.period;
        for seen in self.context.observed.iter().filter(|seen| seen.time >= period.warmup) {
            self.model.tally(seen, period, &mut self.totals.tallies);
        }
        self.context.observed.clear();
    }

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

    /// Marks the end of setting up.
    pub fn begin(&mut self) {
        self.probe.iter_mut().for_each(|probe| probe.restart());
    }

    /// Reports progress, and says whether to go on. A full trace ends the run.
    pub fn goes_on(&self, time: f64) -> bool {
        if self.probe.as_ref().is_some_and(|probe| probe.filled_at().is_some()) {
            self.job.cut_short();
        }
        self.job.goes_on(time)
    }

    pub fn take_totals(&mut self) -> Totals {
        self.totals.events = std::mem::take(&mut self.context.events);
        self.totals.probes.extend(self.probe.take().map(|probe| *probe));
        std::mem::take(&mut self.totals)
    }
}
