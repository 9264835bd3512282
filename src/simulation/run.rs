//! A run that pauses.

use super::Simulation;
use crate::kernel::pause::Paused;
use crate::kernel::shared_state::SharedState;
use crate::kernel::state::Process;
use crate::kernel::{Course, Reached};
use crate::{Error, Outcome, Settings};
use getnext_models::{EventModel, ProcessModel};
use std::any::Any;
use std::sync::{Arc, Mutex, PoisonError};

/// A run that can pause, be looked at, and go on. Its answer is that of one unbroken run, on any engine.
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
    paused: Option<Box<dyn Any + Send>>,
    /// The last outcome, or why the run cannot go on.
    last: Option<Result<Outcome, Error>>,
}

impl<'a> Run<'a> {
    pub(super) fn new(simulation: &'a Simulation, settings: &Settings, end: f64) -> Self {
        Self { simulation, settings: settings.clone(), end, paused: None, last: None }
    }

    /// Runs the events up to and including `time`, and gives the outcome of a run that ended there. Its
    /// counters and `wall_seconds` are this call's own.
    ///
    /// A run that has stopped, failed or been interrupted goes no further, and gives the same again.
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
        course.resumed = self.paused.take().map(|paused| Arc::new(Mutex::new(paused)));
        let reached = self.simulation.run_course(&self.settings, &course, None);
        if let Ok(Reached { paused: Some(snapshot), .. }) = &reached {
            let mut snapshot = snapshot.lock().unwrap_or_else(PoisonError::into_inner);
            self.paused = Some(std::mem::replace(&mut *snapshot, Box::new(())));
        }
        self.last.insert(reached.map(|reached| reached.outcome)).clone()
    }

    /// Runs to the end that the settings or the model give.
    pub fn finish(&mut self) -> Result<Outcome, Error> {
        self.until(self.end)
    }

    /// Each process's state, in order. None before the first pause, or if the model is no `M`.
    pub fn states<M: ProcessModel>(&self) -> Option<Vec<&M::State>> {
        let paused = self.paused.as_ref()?.downcast_ref::<Paused<Process<M::State>, M::Event>>()?;
        Some(paused.states.iter().map(|process| &process.state).collect())
    }

    /// The same for a model in the event view.
    pub fn state<M: EventModel>(&self) -> Option<&M::State> {
        let paused = self.paused.as_ref()?.downcast_ref::<Paused<SharedState<M>, M::Event>>()?;
        paused.states.first().map(|shared| &shared.state)
    }
}
