//! The part of the run that a pair times.

use super::survey::Start;
use crate::Settings;
use serde::Serialize;

/// What a row's pairs have timed.
#[derive(Clone, Copy, Default, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Work {
    #[default]
    Whole,
    /// A run past the model's own end, which comes too soon.
    Lengthened,
    /// Each pair has a stretch of its own.
    Stretches,
}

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

    pub fn lengthened(until: f64) -> Self {
        Self { work: Work::Lengthened, start: Start::default(), until: Some(until) }
    }

    pub fn stretch(start: &Start, until: f64) -> Self {
        Self { work: Work::Stretches, start: start.clone(), until: Some(until) }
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
