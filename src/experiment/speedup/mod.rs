//! Speedup against the fastest sequential run of the same work.
//!
//! Each row is the median ratio of pairs of runs, which are spread over the whole study. Every
//! run's answer is checked against the sequential one.

mod entry;
mod portion;
mod predict;
mod row;
mod sampling;
mod sizing;
mod stopwatch;
mod survey;
mod timer;

pub(crate) use portion::Work;
pub(crate) use predict::{Costs, Predictor};
pub(crate) use row::{Case, Conditions, Need, Row};
pub(crate) use sampling::{Schedule, sample};
pub(crate) use timer::{Timer, interruption};

use super::Audience;
use super::digest::Digests;
use super::platform::Platform;
use super::statistics::median;
use crate::Error;
use crate::text::distinct;
use getnext_models::sorting;

pub(crate) struct Study {
    pub platform: Platform,
    pub baseline: String,
    /// Of the files that the runs read.
    pub digests: Digests,
    /// The bound that the critical path sets.
    pub parallelism: f64,
    pub rows: Vec<Row>,
    pub precision: Option<f64>,
    /// Where the run ends, and how far into it stretches could start, if that is not far.
    pub end: f64,
    pub reach: Option<f64>,
    /// The default rows for which there was no time.
    pub rows_left_out: usize,
    /// A warning for each thing that was asked for, and that some row's engine does not do.
    pub unused_settings: Vec<String>,
    pub interrupted: bool,
}

impl Study {
    /// A study of the model that `timer` times, with no rows yet.
    pub fn new(timer: &Timer, platform: Platform) -> Result<Self, Error> {
        let parallelism = timer.simulation.parallelism(&timer.base, 300_000)?;
        Ok(Self {
            baseline: timer.baseline.clone(),
            parallelism,
            end: timer.survey.end,
            reach: timer.survey.reach(),
            ..Self::empty(platform)
        })
    }

    pub fn empty(platform: Platform) -> Self {
        Self {
            platform,
            baseline: String::new(),
            digests: Digests::new(),
            parallelism: f64::INFINITY,
            rows: Vec::new(),
            precision: None,
            end: 0.0,
            reach: None,
            rows_left_out: 0,
            unused_settings: Vec::new(),
            interrupted: false,
        }
    }

    /// Adds a row for each case. Rows outlast an error, and an interrupt is none.
    pub fn measure(
        &mut self,
        cases: &[Case],
        schedule: Schedule,
        audience: &dyn Audience,
    ) -> Result<(), Error> {
        let (rows, ended) = sample(cases, schedule, audience);
        if ended.is_ok() {
            self.rows_left_out += cases.len() - rows.len();
        }
        // Measured rows come before predicted ones, whichever were made first.
        self.rows.splice(..0, rows);
        self.precision = schedule.precision;
        self.unused_settings.extend(distinct(cases.iter().flat_map(Case::unused_settings)));
        let middle = |samples: Vec<f64>| (!samples.is_empty()).then(|| median(&samples));
        let conditions = self.conditions();
        self.platform.ceiling =
            middle(conditions.iter().map(|condition| condition.ceiling).collect());
        self.platform.ceiling_copies = Some(sampling::copies(cases));
        let handoff =
            middle(conditions.iter().filter_map(|condition| condition.handoff_ns).collect());
        self.platform.handoff_ns = handoff.or(self.platform.handoff_ns);
        self.unless_interrupted(ended, audience)
    }

    /// Adds a predicted row for `case` on each of these numbers of threads.
    pub fn predict(
        &mut self,
        case: &Case,
        threads: &[usize],
        predictor: &mut Predictor,
        audience: &dyn Audience,
    ) -> Result<(), Error> {
        audience.progress(0.0, "predicting");
        let predicted =
            predictor.rows(case, threads, self.parallelism).map(|rows| self.rows.extend(rows));
        self.unless_interrupted(predicted, audience)
    }

    fn unless_interrupted(
        &mut self,
        ended: Result<(), Error>,
        audience: &dyn Audience,
    ) -> Result<(), Error> {
        self.interrupted = audience.interrupted()();
        if self.interrupted { Ok(()) } else { ended }
    }

    /// Those of every sample, in the order taken.
    pub fn conditions(&self) -> Vec<Conditions> {
        let mut all: Vec<_> = self.rows.iter().flat_map(|row| &row.conditions).copied().collect();
        sorting::sort_by(&mut all, |a, b| a.at_seconds.total_cmp(&b.at_seconds));
        all
    }

    /// The rows that have a measured figure.
    pub fn measured(&self) -> impl Iterator<Item = &Row> + Clone {
        self.rows.iter().filter(|row| !row.predicted && row.reason.is_none())
    }

    /// The most threads measured that each had a core.
    pub fn widest(&self) -> usize {
        let threads = self.measured().map(|row| row.threads);
        threads
            .clone()
            .filter(|count| *count <= self.platform.cores)
            .max()
            .or(threads.min())
            .unwrap_or(1)
    }
}
