//! Times one case once, and checks its answer.

use super::case::{Case, Mode};
use crate::experiment::own_cores::{on_first_core, on_own_cores};
use crate::experiment::speedup::interruption;
use crate::machine::clock::thread_time;
use crate::text::threads;
use crate::{Engine, Error, ErrorKind, Outcome, Settings, Simulation};
use std::collections::HashMap;
use std::sync::Barrier;

/// Makes the model of this name, with these parameters.
pub(crate) type Builder<'a> =
    &'a (dyn Fn(&str, &[(&str, &str)]) -> Result<Simulation, Error> + Sync);

pub(super) struct Sample {
    /// Of one simulation.
    pub events: u64,
    pub fingerprint: u64,
    /// Of all the copies together.
    pub events_per_second: f64,
}

/// A run, with the processor time that its calling thread had.
struct Timed {
    outcome: Outcome,
    had_seconds: Option<f64>,
}

pub(super) struct Runner<'a> {
    build: Builder<'a>,
    base: Settings,
    /// For each workload and size, the run whose answer all others must give.
    references: HashMap<(&'static str, usize), Outcome>,
    /// The seconds of all sequential runs, and those in which their threads had no core.
    pub sequential_seconds: f64,
    pub lost_seconds: f64,
}

fn time(simulation: &Simulation, settings: &Settings) -> Result<Timed, Error> {
    let before = thread_time();
    let outcome = simulation.run(settings)?;
    let had_seconds = thread_time().zip(before).map(|(after, before)| after - before);
    if outcome.interrupted { Err(interruption()) } else { Ok(Timed { outcome, had_seconds }) }
}

impl<'a> Runner<'a> {
    pub fn new(build: Builder<'a>, base: Settings) -> Self {
        Self { build, base, references: HashMap::new(), sequential_seconds: 0.0, lost_seconds: 0.0 }
    }

    /// A model is built for each run, since together they would take too much memory.
    fn simulation(&self, case: &Case) -> Result<Simulation, Error> {
        let parameters = case.workload.parameters(case.size());
        let set = Vec::from_iter(parameters.iter().map(|(key, value)| (*key, value.as_str())));
        (self.build)(case.workload.model, &set)
    }

    fn settings(&self, case: &Case, threads: usize) -> Settings {
        let engine = if threads == 1 { "sequential" } else { case.workload.engine };
        self.base.clone().until(case.workload.until).engine(Engine::named(engine)).threads(threads)
    }

    fn run(&self, case: &Case, threads: usize) -> Result<Timed, Error> {
        let run = || time(&self.simulation(case)?, &self.settings(case, threads));
        if threads == 1 { on_first_core(self.base.pin, run) } else { run() }
    }

    /// Each builds its own model, in the memory nearest to its core.
    fn run_copies(&self, case: &Case) -> Result<Vec<Timed>, Error> {
        let all_built = Barrier::new(case.threads);
        let copy = |_| {
            let simulation = self.simulation(case);
            all_built.wait();
            time(&simulation?, &self.settings(case, 1))
        };
        on_own_cores(case.threads, self.base.pin, copy).into_iter().collect()
    }

    pub fn sample(&mut self, case: &Case) -> Result<Sample, Error> {
        let key = (case.workload.name, case.size());
        if case.mode != Mode::OneCore && !self.references.contains_key(&key) {
            let reference = self.run(case, case.checking_threads())?.outcome;
            self.references.insert(key, reference);
        }
        let runs = match case.mode {
            Mode::OneCore | Mode::Parallel => vec![self.run(case, case.threads)?],
            Mode::Copies => self.run_copies(case)?,
        };
        let reference = self.references.entry(key).or_insert_with(|| runs[0].outcome.clone());
        let mut events_per_second = 0.0;
        for Timed { outcome, had_seconds } in &runs {
            check_answer(case, reference, outcome)?;
            events_per_second += outcome.events as f64 / outcome.wall_seconds;
            if let Some(had) = had_seconds.filter(|_| case.mode != Mode::Parallel) {
                self.sequential_seconds += outcome.wall_seconds;
                self.lost_seconds += (outcome.wall_seconds - had).max(0.0);
            }
        }
        Ok(Sample {
            events: reference.events,
            fingerprint: reference.fingerprint,
            events_per_second,
        })
    }
}

fn check_answer(case: &Case, reference: &Outcome, found: &Outcome) -> Result<(), Error> {
    if found.has_answer_of(reference) {
        return Ok(());
    }
    let describe = |outcome: &Outcome| {
        let Outcome { engine, events, fingerprint, .. } = outcome;
        let threads = threads(outcome.threads);
        format!("{engine} on {threads} gave {events} events with fingerprint {fingerprint:016x}")
    };
    let message = format!(
        "the answers for {} differ: {}, but {}. Either getnext or this machine has a fault, so \
         there are no scores",
        case.workload.name,
        describe(found),
        describe(reference)
    );
    Err(Error::new(ErrorKind::WrongOrder, message))
}
