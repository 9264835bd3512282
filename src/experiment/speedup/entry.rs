//! One row while it is being measured.

use super::portion::{Portion, Work};
use super::row::{Case, Conditions, Row};
use super::sizing::{self, LEAST_EVENTS, PairCost, RunTimes};
use super::timer::Timed;
use crate::settings::EventOrder;
use crate::timeline::Phase;
use crate::{Error, Outcome, Settings};
use std::collections::BTreeMap;

/// The seconds for which a row is first run, to see what its pairs will cost.
const PILOT: f64 = 0.004;

pub(super) struct Entry<'a> {
    pub case: &'a Case<'a>,
    pub settings: Settings,
    /// By its last pair, or else its pilot.
    pub cost: PairCost,
    /// What the baseline and the row take to set up a whole run, if they time stretches.
    set_ups: [f64; 2],
    has_more_events: bool,
    /// Those that start at the beginning, and count their setting up.
    whole_runs: Vec<[RunTimes; 2]>,
    pub row: Row,
}

impl<'a> Entry<'a> {
    pub fn new(case: &'a Case<'a>) -> Result<Self, Error> {
        let timer = case.timer;
        let settings = case.settings();
        let open = timer.second_half();
        let baseline = timer.run(&timer.sequential(&settings), &open, PILOT)?.run;
        let ours = timer.run(&settings, &open, PILOT)?.run;
        Ok(Self {
            case,
            settings,
            cost: PairCost::of(&[baseline, ours]),
            set_ups: [timer.survey.run.set_up; 2],
            has_more_events: true,
            whole_runs: Vec::new(),
            row: Row::new(case),
        })
    }

    pub fn is_live(&self) -> bool {
        self.row.reason.is_none()
    }

    /// Times one pair. A run that takes more than `most_seconds` withdraws the row.
    pub fn sample(
        &mut self,
        portion: &Portion,
        most_seconds: f64,
        mut conditions: Conditions,
    ) -> Result<(), Error> {
        let timer = self.case.timer;
        let taken = self.row.samples.len();
        // Taking turns to go first cancels any drift.
        let Some(pair) = timer.pair(&self.settings, portion, taken % 2 == 1, most_seconds)? else {
            self.row.withdraw("one of its runs took all of the --time".into());
            return Ok(());
        };
        if taken == 0 {
            self.look_closer(portion, pair[1].run.events)?;
        }
        conditions.stalled_seconds = pair[0].stalled() + pair[1].stalled();
        self.row.conditions.push(conditions);
        self.add(portion, pair);
        Ok(())
    }

    /// Finds what need be found only once.
    fn look_closer(&mut self, portion: &Portion, events: u64) -> Result<(), Error> {
        let timer = self.case.timer;
        self.row.phases = phase_shares(&timer.probe(&self.settings, portion, 0)?.outcome);
        if portion.work == Work::Stretches {
            self.set_ups[1] = timer.run(&self.settings, &Portion::whole(), 0.0)?.run.set_up;
        } else if events < LEAST_EVENTS {
            self.has_more_events = timer.has_more_than(events)?;
        }
        Ok(())
    }

    fn add(&mut self, portion: &Portion, [baseline, ours]: [Timed; 2]) {
        let runs = [baseline.run, ours.run];
        self.cost = PairCost::of(&runs);
        let row = &mut self.row;
        let (whole, seconds) = if portion.work == Work::Stretches {
            let whole = self.case.timer.survey.run;
            row.stretches.push([portion.start.time, ours.run.until]);
            let [baseline, once] =
                [0, 1].map(|side| runs[side].scaled(whole.events, self.set_ups[side]));
            // An engine that may be past a stop runs again up to it, which no stretch shows.
            let runs_twice =
                self.case.timer.survey.stops && ours.outcome.engine.spec.order != EventOrder::Total;
            (whole, [baseline, if runs_twice { 2.0 * once } else { once }])
        } else {
            self.whole_runs.push(runs);
            (ours.run, runs.map(|run| run.seconds))
        };
        row.add(seconds[0] / seconds[1]);
        row.seconds.push(seconds);
        row.work = portion.work;
        row.until = whole.until;
        row.events = whole.events;
        let scale = whole.events.max(1) as f64 / ours.run.events.max(1) as f64;
        let samples = row.samples.len() as f64;
        for (name, count) in ours.outcome.counters {
            let is_a_count = name != "groups" && name != "efficiency" && !name.starts_with("peak");
            let mean = row.counters.entry(name).or_default();
            *mean += (if is_a_count { scale * count } else { count } - *mean) / samples;
        }
    }

    pub fn into_row(mut self) -> Row {
        if let Some(objection) = sizing::objection(&self.whole_runs, self.has_more_events) {
            let is_given = self.case.timer.base.until.is_some();
            self.row.withdraw(
                objection + if is_given { "; raise --until, or leave it out" } else { "" },
            );
        } else if self.is_live() && self.row.samples.is_empty() {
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
