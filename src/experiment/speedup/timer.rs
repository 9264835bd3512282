//! Timed runs of one model.

use super::sizing::{self, Budget, RunTimes, Size};
use super::stopwatch::Stopwatch;
use crate::experiment::Audience;
use crate::experiment::own_cores::{on_first_core, on_own_cores};
use crate::experiment::statistics::median;
use crate::kernel::Course;
use crate::machine::clock::processor_time;
use crate::{Engine, Error, ErrorKind, Outcome, Settings, Simulation, machine};
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

/// The seconds of a run that chooses the baseline or measures the ceiling.
const BRIEF: f64 = 0.006;

pub(crate) struct Timer<'a> {
    pub simulation: &'a Simulation,
    /// What `--set` gave the model.
    pub set: BTreeMap<String, String>,
    /// What all runs share. If it sets `until`, runs are not sized.
    pub base: Settings,
    /// The queue of the sequential baseline.
    pub baseline: String,
    /// The end of a brief sequential run.
    brief: f64,
    /// An end that only a model which runs out of events reaches.
    pub(super) far: f64,
    pub(super) interrupted: fn() -> bool,
}

pub(super) struct Timed {
    pub outcome: Outcome,
    pub run: RunTimes,
}

impl Timed {
    /// How long the process was stopped, which `run.seconds` leaves out.
    pub fn stalled(&self) -> f64 {
        self.outcome.wall_seconds - self.run.seconds
    }
}

/// The error with which an interrupt ends a measurement.
pub(crate) fn interruption() -> Error {
    Error::input("interrupted")
}

impl<'a> Timer<'a> {
    /// Finds the fastest sequential queue among the usual winners and `others`.
    pub fn new(
        simulation: &'a Simulation,
        base: Settings,
        others: &[&str],
        audience: &dyn Audience,
    ) -> Result<Self, Error> {
        let far = (simulation.pass(&base)?.period.until.max(1.0) * 1e6).min(1e300);
        let set = BTreeMap::new();
        let baseline = "seq-ladder".into();
        let interrupted = audience.interrupted();
        let mut timer = Self { simulation, set, base, baseline, brief: far, far, interrupted };
        let sequential = timer.sequential(&timer.base);
        let pilot = timer.run(&Self::ending(&sequential, far), BRIEF)?.run;
        let longer = timer.run(&Self::ending(&sequential, far), BRIEF.max(3.0 * pilot.set_up))?.run;
        timer.brief = pilot.until.max(longer.until);
        // Filling a list takes quadratic time, so it is tried only on what starts at once.
        let list = (pilot.set_up.min(longer.set_up) < 2e-4).then_some("seq-list");
        let mut queues = vec!["seq-ladder", "seq-calendar", "seq-binary", "seq-merge"];
        queues.extend(list.iter().chain(others));
        queues.sort_unstable();
        queues.dedup();
        let mut times = vec![Vec::new(); queues.len()];
        for _ in 0..if longer.seconds < 0.05 { 7 } else { 3 } {
            for (queue, times) in queues.iter().zip(&mut times) {
                let settings = Self::ending(&sequential, timer.brief).queue(queue);
                let RunTimes { seconds, is_cut, .. } =
                    timer.run(&settings, 10.0 * longer.seconds)?.run;
                times.push(if is_cut { f64::MAX } else { seconds });
            }
        }
        let fastest = queues.iter().zip(&times).min_by(|a, b| median(a.1).total_cmp(&median(b.1)));
        timer.baseline = fastest.map_or("seq-ladder", |timed| timed.0).to_owned();
        Ok(timer)
    }

    /// The baseline that does the same work.
    pub(super) fn sequential(&self, settings: &Settings) -> Settings {
        settings.clone().engine(Engine::named("sequential")).queue(&self.baseline).threads(1)
    }

    pub(super) fn ending(settings: &Settings, until: f64) -> Settings {
        settings.clone().until(until).warmup(0.0)
    }

    /// Runs to the end, or for `most_seconds` after setting up.
    pub(super) fn run(&self, settings: &Settings, most_seconds: f64) -> Result<Timed, Error> {
        self.run_course(settings, &Course::default(), most_seconds)
    }

    /// A run with a probe that has room for so many phases.
    pub(super) fn probe(&self, settings: &Settings, room: usize) -> Result<Timed, Error> {
        self.run_course(settings, &Course::probed(room), f64::INFINITY)
    }

    fn run_course(
        &self,
        settings: &Settings,
        course: &Course,
        most_seconds: f64,
    ) -> Result<Timed, Error> {
        let run = || self.run_on_this_thread(settings, course, most_seconds);
        if settings.threads == Some(1) { on_first_core(settings.pin, run) } else { run() }
    }

    fn run_on_this_thread(
        &self,
        settings: &Settings,
        course: &Course,
        most_seconds: f64,
    ) -> Result<Timed, Error> {
        let threads = settings.threads.unwrap_or(1).min(machine::cores());
        let stopwatch = Arc::new(Mutex::new(Stopwatch::new(threads, processor_time())));
        let watched = Arc::clone(&stopwatch);
        let interrupted = self.interrupted;
        let began = Instant::now();
        let watcher = move |_| {
            // Another worker is reading the clock.
            let Ok(mut stopwatch) = watched.try_lock() else { return true };
            let had = stopwatch.tick(began.elapsed().as_secs_f64(), processor_time);
            had - stopwatch.set_up.unwrap_or(had) < most_seconds && !interrupted()
        };
        let settings = settings.clone().watch(watcher);
        let outcome = self.simulation.run_course(&settings, course, None)?.outcome;
        let mut stopwatch = stopwatch.lock().unwrap_or_else(PoisonError::into_inner);
        let seconds =
            stopwatch.tick(began.elapsed().as_secs_f64(), processor_time).min(outcome.wall_seconds);
        let set_up = stopwatch.set_up.unwrap_or(seconds).min(seconds);
        let run = RunTimes {
            until: outcome.until,
            events: outcome.events,
            seconds,
            set_up,
            is_cut: outcome.interrupted,
        };
        if interrupted() { Err(interruption()) } else { Ok(Timed { outcome, run }) }
    }

    pub(super) fn size(&self, settings: &Settings, budget: Budget) -> Result<Size, Error> {
        let sides = [self.sequential(settings), settings.clone()];
        let trial = &mut |side: usize, until, seconds| {
            Ok(self.run(&Self::ending(&sides[side], until), seconds)?.run)
        };
        sizing::size(trial, budget, self.far)
    }

    /// Whether the model has more than so many events in all.
    pub(super) fn has_more_than(&self, events: u64) -> Result<bool, Error> {
        let run = self.run(&Self::ending(&self.sequential(&self.base), self.far), BRIEF)?.run;
        Ok(run.is_cut || run.events > events)
    }

    /// The baseline's run and the other's, once their answers are seen to agree.
    pub(super) fn pair(&self, settings: &Settings, ours_first: bool) -> Result<[Timed; 2], Error> {
        let mut sides = [&self.sequential(settings), settings];
        sides.rotate_left(usize::from(ours_first));
        let mut pair = [self.run(sides[0], f64::INFINITY)?, self.run(sides[1], f64::INFINITY)?];
        pair.rotate_left(usize::from(ours_first));
        check_answer(&pair[0].outcome, &pair[1].outcome).map(|()| pair)
    }

    /// One sample of the speedup of `copies` sequential runs side by side.
    pub(super) fn ceiling(&self, copies: usize) -> Result<f64, Error> {
        let settings = Self::ending(&self.sequential(&self.base), self.brief);
        let seconds =
            |threads| Ok(self.run(&settings.clone().threads(threads), f64::INFINITY)?.run.seconds);
        let alone = seconds(1)?;
        let together = on_own_cores(copies, settings.pin, |_| seconds(copies));
        together.into_iter().map(|copy: Result<f64, Error>| Ok(alone / copy?)).sum()
    }
}

fn check_answer(baseline: &Outcome, ours: &Outcome) -> Result<(), Error> {
    if ours.has_answer_of(baseline) {
        return Ok(());
    }
    let describe = |outcome: &Outcome| {
        format!(
            "{} on {} gave {} events with fingerprint {:016x}",
            outcome.engine, outcome.queue, outcome.events, outcome.fingerprint
        )
    };
    let message = format!(
        "the answers differ: {}, but {}. Either the event set is wrong, or the model depends on \
         something besides its state and streams. `getnext verify` finds the first event at \
         which runs part",
        describe(ours),
        describe(baseline)
    );
    Err(Error::new(ErrorKind::WrongOrder, message))
}
