//! `auto`: the run in [legs](crate::kernel::Leg), each on the engine that seems fastest then.
//!
//! It starts on the [candidate](candidates) that suits the model. Now and then the [`judge`] hands
//! the run to another for a trial, and keeps whichever is faster. A trial is a part of the real
//! run, so no event is run twice.

mod candidates;
mod judge;
mod umpire;

use crate::kernel::pause::Snapshot;
use crate::kernel::{Course, Pass, Reached};
use crate::runtime::model::AnyModel;
use crate::settings::Spec;
use crate::{Error, ErrorKind, Outcome, Settings};
use candidates::Field;
use judge::Judge;
use std::collections::BTreeMap;
use std::sync::Arc;
use umpire::Umpire;

pub(crate) const SPEC: Spec = Spec {
    options: |reader| reader.schedule(),
    // Each candidate answers for itself.
    needs_many_sets: false,
    has_phases: true,
    ..Spec::new("auto", "whichever is fastest, by trials within the run")
};

/// What `auto` chooses for.
pub(crate) trait Runnable {
    fn run(&self, settings: &Settings, course: &Course) -> Result<Reached, Error>;

    /// The model, if it is in the process view.
    fn processes(&self) -> Option<&dyn AnyModel>;
}

/// What one candidate's legs have added up to.
#[derive(Clone, Default)]
struct Share {
    seconds: f64,
    counters: BTreeMap<String, f64>,
}

impl Share {
    fn add(&mut self, leg: &Outcome) {
        self.seconds += leg.wall_seconds;
        for (name, count) in &leg.counters {
            let sum = self.counters.entry(name.clone()).or_default();
            // Every other counter adds up.
            *sum = if name == "groups" { *count } else { *sum + count };
        }
    }
}

pub(crate) fn choose_and_run(simulation: &dyn Runnable, pass: &Pass) -> Result<Reached, Error> {
    let field = Field::new(simulation.processes(), pass);
    let umpire = Umpire::new(Judge::new(field.entrants(), pass.end().time()), pass);
    let mut shares = vec![Share::default(); field.candidates.len()];
    let mut course = pass.course.clone();
    let mut reached = loop {
        let leg = Arc::new(umpire.new_leg());
        let place = umpire.judge().running();
        let settings = umpire.watching(field.candidates[place].settings(pass), &leg);
        course.leg = Some(Arc::clone(&leg));
        let mut reached = match simulation.run(&settings, &course) {
            // An engine refuses before it starts, so nothing is lost.
            Err(error) if error.kind() == ErrorKind::Unsupported && umpire.judge().rule_out() => {
                continue;
            }
            reached => reached?,
        };
        shares[place].add(&reached.outcome);
        if !(reached.outcome.interrupted && leg.is_called_off()) {
            break reached;
        }
        if reached.outcome.until >= pass.end().time() {
            reached.outcome.interrupted = false;
            break reached;
        }
        course.resumed = reached.paused.map(Snapshot::new);
    };
    let longest =
        (0..shares.len()).max_by(|a, b| shares[*a].seconds.total_cmp(&shares[*b].seconds));
    let chosen = longest.expect("there is a candidate");
    let candidate = &field.candidates[chosen];
    let judge = umpire.judge();
    let outcome = &mut reached.outcome;
    outcome.engine = candidate.engine.clone();
    outcome.threads = candidate.threads;
    outcome.queue = candidate.settings(pass).queue.unwrap_or_else(|| pass.queue.name.into());
    if pass.settings.partition.is_some() && !candidate.takes_a_partition() {
        let engine = candidate.engine.name();
        outcome.warnings.push(format!("the partition was not used, since {engine} takes none"));
    }
    outcome.choice = Some(field.explain(chosen, &judge));
    outcome.counters = std::mem::take(&mut shares[chosen].counters);
    outcome.counters.insert("trials".into(), judge.trials.into());
    outcome.counters.insert("trial_seconds".into(), judge.lost);
    outcome.wall_seconds = pass.began.elapsed().as_secs_f64();
    Ok(reached)
}
