//! Times one case once, and checks its answer.

use super::case::{Case, Mode};
use crate::experiment::own_cores::{on_first_core, on_own_cores};
use crate::experiment::speedup::interruption;
use crate::machine::clock::thread_time;
use crate::machine::memory;
use crate::text::threads;
use crate::{Engine, Error, ErrorKind, Outcome, Settings, Simulation};
use std::collections::HashMap;
use std::sync::{Barrier, OnceLock};
use std::time::Instant;

/// Makes the model of this name, with these parameters.
pub(crate) type Builder<'a> =
    &'a (dyn Fn(&str, &[(&str, &str)]) -> Result<Simulation, Error> + Sync);

pub(super) struct Sample {
    /// The end of the run, which is earlier than asked if it was cut short.
    pub until: f64,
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
    interrupted: fn() -> bool,
    /// For each workload, size and the bits of an end, the run whose answer all others must give.
    references: HashMap<(&'static str, usize, u64), Outcome>,
    /// The seconds of all sequential runs, and those in which their threads had no core.
    pub sequential_seconds: f64,
    pub lost_seconds: f64,
}

impl<'a> Runner<'a> {
    pub fn new(build: Builder<'a>, base: Settings, interrupted: fn() -> bool) -> Self {
        let references = HashMap::new();
        Self { build, base, interrupted, references, sequential_seconds: 0.0, lost_seconds: 0.0 }
    }

    fn time(&self, simulation: &Simulation, settings: &Settings) -> Result<Timed, Error> {
        let before = thread_time();
        let outcome = simulation.run(settings)?;
        let had_seconds = thread_time().zip(before).map(|(after, before)| after - before);
        if (self.interrupted)() { Err(interruption()) } else { Ok(Timed { outcome, had_seconds }) }
    }

    /// A model is built for each run, since together they would take too much memory.
    fn simulation(&self, case: &Case) -> Result<Simulation, Error> {
        let parameters = case.workload.parameters(case.size());
        let set = Vec::from_iter(parameters.iter().map(|(key, value)| (*key, value.as_str())));
        (self.build)(case.workload.model, &set)
    }

    /// The run is cut short `most_seconds` after it has been set up.
    fn settings(&self, case: &Case, threads: usize, until: f64, most_seconds: f64) -> Settings {
        let interrupted = self.interrupted;
        let set_up = OnceLock::new();
        let goes_on = move |_| {
            set_up.get_or_init(Instant::now).elapsed().as_secs_f64() < most_seconds
                && !interrupted()
        };
        let engine = if threads == 1 { "sequential" } else { case.workload.engine };
        self.base.clone().engine(Engine::named(engine)).threads(threads).until(until).watch(goes_on)
    }

    fn run(&self, case: &Case, settings: &Settings) -> Result<Timed, Error> {
        let run = || self.time(&self.simulation(case)?, settings);
        if settings.threads == Some(1) { on_first_core(settings.pin, run) } else { run() }
    }

    /// Each builds its own model, in the memory nearest to its core.
    fn run_copies(&self, case: &Case, settings: &Settings) -> Result<Vec<Timed>, Error> {
        let all_built = Barrier::new(case.threads);
        let copy = |_| {
            let simulation = self.simulation(case);
            all_built.wait();
            self.time(&simulation?, settings)
        };
        on_own_cores(case.threads, settings.pin, copy).into_iter().collect()
    }

    /// A parallel run that takes over `most_seconds` is cut short there.
    pub fn sample(&mut self, case: &Case, until: f64, most_seconds: f64) -> Result<Sample, Error> {
        // Each run then gets its memory as a new process would, whatever ran before it.
        memory::release_freed();
        let sequential = self.settings(case, 1, until, f64::INFINITY);
        let parallel = self.settings(case, case.threads, until, most_seconds);
        let runs = match case.mode {
            Mode::OneCore => vec![self.run(case, &sequential)?],
            Mode::Parallel => vec![self.run(case, &parallel)?],
            Mode::Copies => self.run_copies(case, &sequential)?,
        };
        let until = runs[0].outcome.until;
        let key = (case.workload.name, case.size(), until.to_bits());
        if !self.references.contains_key(&key) {
            memory::release_freed();
            let checking = self.settings(case, case.checking_threads(), until, f64::INFINITY);
            let reference = match case.mode {
                Mode::OneCore => runs[0].outcome.clone(),
                _ => self.run(case, &checking)?.outcome,
            };
            self.references.insert(key, reference);
        }
        let reference = &self.references[&key];
        let mut events_per_second = 0.0;
        for Timed { outcome, had_seconds } in &runs {
            check_answer(case, reference, outcome)?;
            events_per_second += outcome.events as f64 / outcome.wall_seconds;
            if let Some(had) = had_seconds.filter(|_| case.mode != Mode::Parallel) {
                self.sequential_seconds += outcome.wall_seconds;
                self.lost_seconds += (outcome.wall_seconds - had).max(0.0);
            }
        }
        let Outcome { events, fingerprint, .. } = *reference;
        Ok(Sample { until, events, fingerprint, events_per_second })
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Registry;
    use crate::experiment::bench::SUITE;

    #[test]
    fn a_run_that_is_cut_short_is_checked_as_far_as_it_went_and_can_be_repeated() {
        let build = |model: &str, set: &[(&str, &str)]| Registry::new().simulation(model, set);
        let mut runner = Runner::new(&build, Settings::new().pin(false), || false);
        let case = Case { workload: &SUITE.workloads[4], mode: Mode::Parallel, threads: 2 };
        let cut = runner.sample(&case, 1e12, 0.01).unwrap();
        let again = runner.sample(&case, cut.until, f64::INFINITY).unwrap();
        assert!(cut.until < 1e12 && cut.events > 0);
        assert_eq!((again.until, again.fingerprint), (cut.until, cut.fingerprint));
        assert_eq!(Vec::from_iter(runner.references.values().map(|run| run.threads)), [1]);
    }
}
