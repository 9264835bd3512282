//! A run that pauses.

use super::Simulation;
use crate::kernel::pause::{Paused, Snapshot};
use crate::kernel::shared_state::SharedState;
use crate::kernel::state::Process;
use crate::kernel::{Course, Reached};
use crate::{Error, Outcome, Settings};
use getnext_models::{EventModel, Model, ProcessModel};

use std::sync::Arc;

/// A run that can pause, be looked at, and go on. Its answer is that of one unbroken run, on any
/// engine.
///
/// ```
/// use getnext::{Registry, Settings};
///
/// let phold = Registry::new().simulation("phold", &[("lps", "8")])?;
/// let mut run = phold.start(&Settings::new().until(50.0))?;
/// assert!(run.until(20.0)?.events > 0);
/// assert_eq!(run.finish()?.fingerprint, phold.run(&Settings::new().until(50.0))?.fingerprint);
/// # Ok::<(), getnext::Error>(())
/// ```
pub struct Run<'a> {
    simulation: &'a Simulation,
    settings: Settings,
    end: f64,
    paused: Option<Paused>,
    /// The last outcome, or why the run cannot go on.
    last: Option<Result<Outcome, Error>>,
}

impl<'a> Run<'a> {
    pub(super) fn new(simulation: &'a Simulation, settings: &Settings, end: f64) -> Self {
        Self { simulation, settings: settings.clone(), end, paused: None, last: None }
    }

    /// Runs the events up to and including `time`, and gives the outcome of a run that ended there.
    /// Its counters and `wall_seconds` are this call's own.
    ///
    /// A run that has stopped, failed or been interrupted goes no further, and gives the same
    /// again.
    pub fn until(&mut self, time: f64) -> Result<Outcome, Error> {
        let reached = match &self.last {
            None => 0.0,
            Some(Ok(outcome)) if !outcome.stopped && !outcome.interrupted => outcome.until,
            Some(last) => return last.clone(),
        };
        if !(reached..=1e300).contains(&time) {
            return Err(Error::input(format!(
                "the run is at time {reached}, and cannot go to {time}"
            )));
        }
        let mut course = Course { pause: Some(time.abs()), ..Course::default() };
        // A time that the settings refuse must not cost the run.
        self.simulation.pass_over(&self.settings, &course)?;
        course.resumed = self.paused.take().map(Snapshot::new);
        let reached = self.simulation.run_course(&self.settings, &course, None);
        let outcome = reached.map(|Reached { outcome, paused }| {
            self.paused = paused;
            outcome
        });
        self.last.insert(outcome).clone()
    }

    /// Runs to the end that the settings or the model give.
    pub fn finish(&mut self) -> Result<Outcome, Error> {
        self.until(self.end)
    }

    /// Each process's state, in order. None before the first pause, or if the model is no `M`.
    pub fn states<M: ProcessModel>(&self) -> Option<Vec<&M::State>> {
        let mut states = Vec::new();
        for process in &self.paused_as::<M>()?.states {
            states.push(&process.downcast_ref::<Process<M::State>>()?.state);
        }
        Some(states)
    }

    /// The same for a model in the event view.
    pub fn state<M: EventModel>(&self) -> Option<&M::State> {
        let shared = self.paused_as::<M>()?.states.first()?;
        Some(&shared.downcast_ref::<SharedState<M>>()?.state)
    }

    fn paused_as<M: Model>(&self) -> Option<&Paused> {
        self.paused.as_ref().filter(|_| self.simulation.subject.model().is::<Arc<M>>())
    }
}
