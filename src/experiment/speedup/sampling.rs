//! Takes the samples of a study in rounds, one pair for each row in each, so that every row meets
//! every state of the machine.

use super::row::{Case, Conditions, Row};
use super::sizing::{self, Budget, LEAST_EVENTS, RunTimes, Size};
use super::timer::Timer;
use crate::experiment::Audience;
use crate::experiment::handoff::handoff_nanos;
use crate::text::nanos;
use crate::timeline::Phase;
use crate::{Error, Outcome, Settings, machine};
use getnext_models::Stream;
use std::collections::BTreeMap;
use std::time::{Duration, Instant};

const SHORTEST_PAIR: f64 = 0.02;
/// The ceiling is measured this many times less than everything else.
const CEILING_RARITY: u32 = 14;

#[derive(Clone, Copy)]
pub(crate) struct Schedule {
    /// The rounds that every row takes part in.
    pub pairs: usize,
    pub time: Duration,
    /// Rows less certain than this go on until the time is up.
    pub precision: Option<f64>,
}

impl Schedule {
    pub(super) fn budget(&self, rows: usize) -> Budget {
        // Sizing and probing cost a row about two pairs.
        let pair = self.time.as_secs_f64() / (self.pairs + 2) as f64;
        let share = if self.precision.is_some() { 0.3 } else { 0.9 };
        Budget { wanted: (share * pair / rows as f64).max(SHORTEST_PAIR), most: pair.max(0.5) }
    }
}

struct Entry<'a> {
    case: &'a Case<'a>,
    /// With the end of its runs.
    settings: Settings,
    has_more_events: bool,
    runs: Vec<[RunTimes; 2]>,
    row: Row,
}

impl<'a> Entry<'a> {
    fn sized(case: &'a Case<'a>, schedule: &Schedule, budget: Budget) -> Result<Self, Error> {
        let settings = case.settings();
        let row = Row::new(case);
        let mut entry = Self { case, settings, has_more_events: true, runs: Vec::new(), row };
        if entry.settings.until.is_none() {
            match case.timer.size(&entry.settings, budget)? {
                Size::Until(until) => entry.settings = Timer::ending(&entry.settings, until),
                Size::Whole => entry.settings = Timer::ending(&entry.settings, case.timer.far),
                Size::TooDear(pair) => entry.row.withdraw(format!(
                    "runs of {LEAST_EVENTS} events that outweigh their setting up need a --time \
                     of at least {}",
                    nanos(1.2e9 * pair * (schedule.pairs + 2) as f64)
                )),
            }
        }
        Ok(entry)
    }

    fn sample(&mut self, mut conditions: Conditions) -> Result<(), Error> {
        let timer = self.case.timer;
        let is_first = self.runs.is_empty();
        // Taking turns to go first cancels any drift.
        let [baseline, ours] = timer.pair(&self.settings, self.runs.len() % 2 == 1)?;
        conditions.stalled_seconds = baseline.stalled() + ours.stalled();
        self.runs.push([baseline.run, ours.run]);
        self.row.add(baseline.run.seconds / ours.run.seconds);
        self.row.seconds.push([baseline.run.seconds, ours.run.seconds]);
        self.row.conditions.push(conditions);
        let Outcome { until, events, counters, .. } = ours.outcome;
        self.row.until = until;
        self.row.events = events;
        self.row.counters = counters;
        if is_first {
            self.has_more_events = events >= LEAST_EVENTS || timer.has_more_than(events)?;
            let probed = timer.probe(&self.settings, 0)?;
            self.row.phases = phase_shares(&probed.outcome);
        }
        Ok(())
    }

    fn into_row(mut self) -> Row {
        if let Some(objection) = sizing::objection(&self.runs, self.has_more_events) {
            let is_given = self.case.timer.base.until.is_some();
            self.row.withdraw(
                objection + if is_given { "; raise --until, or leave it out" } else { "" },
            );
        } else if self.row.reason.is_none() && self.runs.is_empty() {
            self.row.withdraw("the study ended before it was measured".into());
        }
        self.row
    }
}

fn phase_shares(outcome: &Outcome) -> BTreeMap<&'static str, f64> {
    let in_phase = |phase: usize| {
        outcome.timelines.iter().map(|timeline| timeline.totals[phase].0 as f64).sum::<f64>()
    };
    let total: f64 = (0..Phase::NAMES.len()).map(in_phase).sum();
    Phase::NAMES
        .into_iter()
        .zip(0..)
        .map(|(name, phase)| (name, in_phase(phase) / total.max(1.0)))
        .collect()
}

/// How many sequential runs side by side make the ceiling of these cases.
pub(super) fn copies(cases: &[Case]) -> usize {
    cases.iter().map(|case| case.threads).max().unwrap_or(1).clamp(2, machine::cores().max(2))
}

/// The rows, which outlast an error or an interrupt, and how the sampling ended.
pub(crate) fn sample(
    cases: &[Case],
    schedule: Schedule,
    audience: &dyn Audience,
) -> (Vec<Row>, Result<(), Error>) {
    let mut entries = Vec::new();
    let ended = take_rounds(cases, &mut entries, schedule, audience);
    (entries.into_iter().map(Entry::into_row).collect(), ended)
}

fn take_rounds<'a>(
    cases: &'a [Case<'a>],
    entries: &mut Vec<Entry<'a>>,
    schedule: Schedule,
    audience: &dyn Audience,
) -> Result<(), Error> {
    let began = Instant::now();
    let budget = schedule.budget(cases.len());
    let progress = |rounds: f64, doing: &str| {
        let by_time =
            schedule.precision.map_or(1.0, |_| began.elapsed().div_duration_f64(schedule.time));
        audience.progress(by_time.min(rounds / (schedule.pairs + 1) as f64), doing);
    };
    for case in cases {
        progress(entries.len() as f64 / cases.len() as f64, "sizing the runs");
        entries.push(Entry::sized(case, &schedule, budget)?);
    }
    let mut ceiling = f64::NAN;
    let mut ceiling_due = began;
    let mut random = Stream::new(0, 0);
    for round in 1.. {
        let is_over_time = || round > schedule.pairs && began.elapsed() >= schedule.time;
        let is_wanted = |row: &Row| {
            round <= schedule.pairs
                || schedule.precision.is_some_and(|precision| !row.is_within(precision))
        };
        let mut due: Vec<_> = entries
            .iter_mut()
            .filter(|entry| entry.row.reason.is_none() && is_wanted(&entry.row))
            .collect();
        let count = due.len() as f64;
        if due.is_empty() || is_over_time() {
            break;
        }
        // The order is drawn afresh, so that no row keeps step with something periodic.
        while !due.is_empty() && !is_over_time() {
            progress((round + 1) as f64 - due.len() as f64 / count, &format!("round {round}"));
            let now = Instant::now();
            if now >= ceiling_due {
                ceiling = cases[0].timer.ceiling(copies(cases))?;
                ceiling_due = now + CEILING_RARITY * now.elapsed();
            }
            let at_seconds = began.elapsed().as_secs_f64();
            let handoff_ns = handoff_nanos();
            let conditions = Conditions { at_seconds, handoff_ns, ceiling, stalled_seconds: 0.0 };
            due.swap_remove(random.below(due.len() as u32) as usize).sample(conditions)?;
        }
    }
    Ok(())
}
