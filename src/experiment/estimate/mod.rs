//! A model's results with their intervals: from one run, so many replications, or enough for a
//! precision.

mod goal;
mod pilot;
mod precision;
mod settling;
mod tails;

pub(crate) use goal::Goal;

use super::Audience;
use super::replications::{self, Summary};
use super::statistics::students_t_at;
use crate::{Engine, Error, Outcome, Settings, Simulation, machine};
use serde_json::Value;
use std::time::Instant;

#[derive(Clone, Copy)]
pub(crate) enum Effort {
    Once,
    Replications(usize),
    Precision(Goal),
}

impl Effort {
    /// How many runs an estimate can have under way at once.
    pub fn runs_at_once(self) -> usize {
        match self {
            Self::Once => 1,
            Self::Replications(count) => count,
            Self::Precision(_) => pilot::RUNS,
        }
    }
}

pub(crate) struct Estimate {
    /// For replications, their means, and their events and fingerprints added up.
    pub outcome: Outcome,
    pub warmup: f64,
    pub replications: usize,
    /// Of 95% intervals, shaped like the results. Null for a single run.
    pub half_widths: Value,
    /// How many replications stopped themselves, and when on average.
    pub stops: Option<(u64, f64)>,
    /// Whether the precision was reached, if one was asked for.
    pub is_precise: Option<bool>,
    /// Whether a warning says that some interval cannot be believed, however narrow it is.
    pub is_doubtful: bool,
}

/// The settings of one replication, and how many run at once. A parallel engine takes all the
/// threads for each in turn.
pub(crate) fn sharing(settings: &Settings) -> (Settings, usize) {
    match settings.engine.as_ref().map(Engine::name) {
        None | Some("sequential" | "auto") => (
            settings.clone().engine(Engine::named("sequential")),
            settings.threads.unwrap_or_else(machine::cores),
        ),
        Some(_) => (settings.clone(), 1),
    }
}

/// Adds replications to a summary, until it has `count`.
fn replicate(
    simulation: &Simulation,
    settings: &Settings,
    (summary, count): (&mut Summary, usize),
    audience: &dyn Audience,
) -> Result<(), Error> {
    let (each, at_once) = sharing(settings);
    let numbers = Vec::from_iter(summary.count..count);
    replications::run(simulation, &each, &numbers, at_once, audience, &mut |replication| {
        summary.add(replication)
    })
}

impl Estimate {
    pub fn make(
        simulation: &Simulation,
        settings: &Settings,
        effort: Effort,
        audience: &dyn Audience,
    ) -> Result<Self, Error> {
        let began = Instant::now();
        let interrupted = audience.interrupted();
        match effort {
            Effort::Once => {
                let each = sharing(settings).0.watch(move |_| !interrupted());
                Ok(Self::of_run(simulation.run(&each)?, simulation.pass(&each)?.period.warmup))
            }
            Effort::Replications(count) => {
                let mut summary = Summary::default();
                replicate(simulation, settings, (&mut summary, count), audience)?;
                let mut estimate =
                    Self::of_summary(simulation, settings, (&summary, count), began)?;
                settling::check(simulation, settings, &mut estimate, audience)?;
                Ok(estimate)
            }
            Effort::Precision(goal) => precision::reach(simulation, settings, goal, audience),
        }
    }

    pub fn of_run(outcome: Outcome, warmup: f64) -> Self {
        Self {
            outcome,
            warmup,
            replications: 1,
            half_widths: Value::Null,
            stops: None,
            is_precise: None,
            is_doubtful: false,
        }
    }

    /// It was interrupted unless it has the replications that were `wanted`.
    pub fn of_summary(
        simulation: &Simulation,
        settings: &Settings,
        (summary, wanted): (&Summary, usize),
        began: Instant,
    ) -> Result<Self, Error> {
        let (each, at_once) = sharing(settings);
        let pass = simulation.pass(&each)?;
        let interrupted = summary.count != wanted;
        let mut warnings = summary.warnings.clone();
        warnings.extend(summary.survivors());
        if interrupted {
            warnings.push(format!(
                "interrupted: these are the results of the first {} replications",
                summary.count
            ));
        }
        let outcome = Outcome {
            engine: pass.engine.clone(),
            choice: None,
            queue: pass.queue.name.into(),
            threads: pass.threads * at_once,
            until: pass.period.until,
            interrupted,
            events: summary.events,
            fingerprint: summary.fingerprint,
            wall_seconds: began.elapsed().as_secs_f64(),
            counters: summary.counters.clone(),
            results: summary.means(),
            warnings,
            stopped: summary.stops.count() > 0,
            timelines: Vec::new(),
        };
        let mut estimate = Self {
            replications: summary.count,
            half_widths: summary.half_widths(),
            stops: summary.stops.mean().map(|mean| (summary.stops.count(), mean)),
            ..Self::of_run(outcome, pass.period.warmup)
        };
        if let Some(network) = simulation.network() {
            estimate.allow_for_tails(network);
        }
        Ok(estimate)
    }

    /// Warns that some interval cannot be believed.
    fn doubt(&mut self, warning: String) {
        self.outcome.warnings.push(warning);
        self.is_doubtful = true;
        self.is_precise = self.is_precise.and(Some(false));
    }

    /// How many times as wide as a 95% interval one at this level is.
    pub fn widening(&self, confidence: f64) -> f64 {
        let reach = |level| students_t_at(self.replications as u64, level).unwrap_or(f64::NAN);
        reach(confidence) / reach(0.95)
    }
}
