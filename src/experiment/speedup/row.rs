//! What is to be timed, and what came of it.

use super::portion::Work;
use super::timer::Timer;
use crate::experiment::statistics::{drifting_interval, median};
use crate::simulation::unused_settings;
use crate::text;
use crate::{Engine, Settings};
use serde::Serialize;
use std::collections::BTreeMap;
use std::time::Duration;

/// Which rows give way if the time is short.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Need {
    Asked,
    Wanted,
    Spare,
}

/// One way of running a model.
#[derive(Clone)]
pub(crate) struct Case<'a> {
    pub timer: &'a Timer<'a>,
    pub engine: Engine,
    pub queue: &'a str,
    pub threads: usize,
    pub grain: Duration,
    pub serial_share: f64,
    pub need: Need,
}

impl<'a> Case<'a> {
    /// On two threads and the default queue, with all the grain in the handler.
    pub fn new(timer: &'a Timer, engine: &str, grain_nanos: u64) -> Self {
        let engine = Engine::named(engine);
        let grain = Duration::from_nanos(grain_nanos);
        Self {
            timer,
            engine,
            queue: "seq-ladder",
            threads: 2,
            grain,
            serial_share: 1.0,
            need: Need::Asked,
        }
    }

    pub fn settings(&self) -> Settings {
        let base = self.timer.base.clone().engine(self.engine.clone()).queue(self.queue);
        base.threads(self.threads).grain(self.grain).serial_share(self.serial_share)
    }

    /// A warning for each thing that was asked for, and that its engine does not do.
    pub(super) fn unused_settings(&self) -> Vec<String> {
        // Whether `auto` uses a partition depends on what it chooses.
        let pass = self.timer.simulation.pass(&self.settings()).ok();
        let pass = pass.filter(|pass| pass.engine.name() != "auto");
        pass.map_or(Vec::new(), |pass| unused_settings(&pass))
    }

    /// Whether it matters which phase the grain is in.
    pub fn overlaps_phases(&self) -> bool {
        self.engine.spec.has_phases && self.threads > 1 && !self.grain.is_zero()
    }
}

/// The state of the machine when a sample was taken.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct Conditions {
    /// From the start of the study.
    pub at_seconds: f64,
    pub handoff_ns: Option<f64>,
    pub ceiling: f64,
    /// How long the process was stopped during the pair. The times leave that out.
    pub stalled_seconds: f64,
}

/// Its figures are NaN, and null in JSON, where there are none.
#[derive(Clone, Default, Serialize)]
pub(crate) struct Row {
    pub engine: String,
    pub queue: String,
    pub threads: usize,
    pub grain_ns: u64,
    pub serial_share: f64,
    /// The part of the grain that is in the handler, if where it is makes any difference.
    #[serde(skip)]
    pub handler_share: Option<f64>,
    pub set: BTreeMap<String, String>,
    pub speedup: f64,
    pub low: f64,
    pub high: f64,
    /// Why there is no figure.
    pub reason: Option<String>,
    pub predicted: bool,
    /// Whether a prediction is only the most that the engine could reach.
    pub upper_bound: bool,
    /// The speedup of each pair, in the order taken; for a prediction, of each replay.
    pub samples: Vec<f64>,
    /// The times of each pair: the baseline's, then this row's. A stretch's are scaled to the
    /// whole run, as `until`, `events` and `counters` are.
    pub seconds: Vec<[f64; 2]>,
    pub conditions: Vec<Conditions>,
    pub baseline_queue: String,
    pub work: Work,
    /// The simulated times at which each pair began and ended, if they were stretches.
    pub stretches: Vec<[f64; 2]>,
    pub until: f64,
    pub events: u64,
    /// The share of the workers' time in each phase, from one further run.
    pub phases: BTreeMap<&'static str, f64>,
    pub counters: BTreeMap<String, f64>,
}

impl Row {
    pub(super) fn new(case: &Case) -> Self {
        Self {
            engine: case.engine.to_string(),
            queue: case.queue.to_owned(),
            threads: case.threads,
            grain_ns: case.grain.as_nanos() as u64,
            serial_share: case.serial_share,
            handler_share: case.overlaps_phases().then_some(case.serial_share),
            set: case.timer.set.clone(),
            speedup: f64::NAN,
            low: f64::NAN,
            high: f64::NAN,
            baseline_queue: case.timer.baseline.clone(),
            ..Self::default()
        }
    }

    pub(super) fn add(&mut self, sample: f64) {
        self.samples.push(sample);
        self.speedup = median(&self.samples);
        (self.low, self.high) = drifting_interval(&self.samples).unwrap_or((f64::NAN, f64::NAN));
    }

    pub(super) fn withdraw(&mut self, reason: String) {
        self.speedup = f64::NAN;
        self.low = f64::NAN;
        self.high = f64::NAN;
        self.reason = Some(reason);
    }

    /// Whether the interval is within this share of the figure on both sides.
    pub fn is_within(&self, precision: f64) -> bool {
        self.low >= (1.0 - precision) * self.speedup
            && self.high <= (1.0 + precision) * self.speedup
    }

    /// Whether its interval lies wholly above the other's.
    pub fn beats(&self, other: &Row) -> bool {
        self.low > other.high
    }

    pub fn figure(&self) -> String {
        match self.reason {
            Some(_) => "no figure".into(),
            None if self.low.is_nan() => format!("{:.2}", self.speedup),
            None => format!("{:.2} ({:.2}–{:.2})", self.speedup, self.low, self.high),
        }
    }

    pub fn grain(&self) -> String {
        text::grain(self.grain_ns)
    }

    /// The baseline's time for one event.
    pub fn baseline_nanos(&self) -> f64 {
        1e9 * median(&self.seconds.iter().map(|pair| pair[0]).collect::<Vec<_>>())
            / self.events.max(1) as f64
    }

    /// The simulated time that each of its runs covered in a second, or each of its baseline's.
    pub fn paces(&self, of_baseline: bool) -> Vec<f64> {
        self.seconds.iter().map(|pair| self.until / pair[usize::from(!of_baseline)]).collect()
    }

    /// A counter for each event.
    pub fn rate(&self, counter: &str) -> f64 {
        self.counters.get(counter).map_or(0.0, |count| count / self.events.max(1) as f64)
    }
}
