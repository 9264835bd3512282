//! The part of the run that a pair times. Rows with the same model and grain time the same.

use super::row::Work;
use super::survey::{SHORTEST_RUN, Start};
use super::timer::Timer;
use crate::{Error, Settings};

/// A whole run may be this much longer than its share of the time, since it is the real thing.
const WHOLE_OVER_SHARE: f64 = 1.2;

#[derive(Clone)]
pub(super) struct Portion {
    pub work: Work,
    pub start: Start,
    /// Unless it is where the settings say.
    until: Option<f64>,
}

impl Portion {
    pub fn whole() -> Self {
        Self { work: Work::Whole, start: Start::default(), until: None }
    }

    /// From `start`, as far as the baseline gets in `length` seconds with the grain of `settings`.
    pub fn stretch(
        timer: &Timer,
        settings: &Settings,
        start: &Start,
        length: f64,
    ) -> Result<Self, Error> {
        let mut stretch =
            Self { work: Work::Stretches, start: start.clone(), until: Some(timer.survey.end) };
        stretch.until = Some(timer.run(&timer.sequential(settings), &stretch, length)?.run.until);
        Ok(stretch)
    }

    /// From the middle of the run, for a look that the clock will cut short. A short run goes on
    /// past its end.
    pub fn open(timer: &Timer) -> Self {
        let until = if timer.survey.is_long() { timer.survey.end } else { timer.far };
        Self { work: Work::Stretches, start: timer.survey.middle().clone(), until: Some(until) }
    }

    /// What every pair should time, if that is not a new stretch each time. The baseline can afford
    /// `length` seconds.
    pub fn fixed(timer: &Timer, settings: &Settings, length: f64) -> Result<Option<Self>, Error> {
        let surveyed = timer.survey.run;
        let whole = surveyed.work() + settings.grain.as_secs_f64() * surveyed.events as f64;
        if surveyed.is_cut || whole > WHOLE_OVER_SHARE * length {
            // Finding a new end in each round would cost such a model one more setting up.
            let start = timer.survey.middle();
            let is_dear = timer.survey.has_one_start() && surveyed.set_up > length / 10.0;
            return is_dear.then(|| Self::stretch(timer, settings, start, length)).transpose();
        } else if whole >= SHORTEST_RUN || timer.base.until.is_some() {
            return Ok(Some(Self::whole()));
        }
        let mut longer =
            Self { work: Work::Lengthened, start: Start::default(), until: Some(timer.far) };
        let reached = timer.run(&timer.sequential(settings), &longer, length)?.run;
        if reached.events <= surveyed.events {
            return Ok(Some(Self::whole()));
        } else if reached.is_cut {
            longer.until = Some(reached.until);
        }
        Ok(Some(longer))
    }

    /// The settings with its end.
    pub fn ending(&self, settings: &Settings) -> Settings {
        match self.until {
            Some(until) => settings.clone().until(until).warmup(0.0),
            None => settings.clone(),
        }
    }

    /// The same up to this time.
    pub fn until(&self, time: f64) -> Self {
        Self { until: Some(time), ..self.clone() }
    }
}
