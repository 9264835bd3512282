//! Timed runs of one model.

use super::portion::Portion;
use super::sizing::RunTimes;
use super::stopwatch::Stopwatch;
use super::survey::{Start, Survey};
use crate::experiment::Audience;
use crate::experiment::own_cores::{on_first_core, on_own_cores};
use crate::experiment::statistics::median;
use crate::kernel::{Course, prepare_grain};
use crate::machine::clock::processor_time;
use crate::text::distinct;
use crate::{Engine, Error, ErrorKind, Outcome, Settings, Simulation, machine};
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// The seconds of a run that chooses the baseline or measures the ceiling.
const BRIEF: f64 = 0.006;
/// The parts of a study's time that may go to the survey, and to choosing the baseline.
const FOR_THE_SURVEY: f64 = 0.35;
const FOR_THE_BASELINE: f64 = 0.05;
/// The default queue is the baseline unless another is faster by more than noise would make it.
const MARGIN: f64 = 1.03;

pub(crate) struct Timer<'a> {
    pub simulation: &'a Simulation,
    /// What `--set` gave the model.
    pub set: BTreeMap<String, String>,
    /// What all runs share.
    pub base: Settings,
    /// The queue of the sequential baseline.
    pub baseline: String,
    pub survey: Survey,
    /// A short stretch from the middle of the run.
    brief: Portion,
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
    /// Surveys the run, for a study of so much `time`. It also finds the fastest sequential queue
    /// among the usual winners and `others`.
    pub fn new(
        simulation: &'a Simulation,
        base: Settings,
        others: &[&str],
        time: Duration,
        audience: &dyn Audience,
    ) -> Result<Self, Error> {
        audience.progress(0.0, "running the model once");
        let interrupted = audience.interrupted();
        let sequential = base.clone().engine(Engine::named("sequential")).threads(1).warmup(0.0);
        let seconds = FOR_THE_SURVEY * time.as_secs_f64();
        let survey = || Survey::make(simulation, &sequential, seconds, interrupted);
        let survey = on_first_core(base.pin, survey)?;
        let mut timer = Self {
            simulation,
            set: BTreeMap::new(),
            base,
            baseline: "seq-ladder".into(),
            far: (survey.end.max(1.0) * 1e6).min(1e300),
            survey,
            brief: Portion::whole(),
            interrupted,
        };
        timer.choose_baseline(others, time.mul_f64(FOR_THE_BASELINE))?;
        Ok(timer)
    }

    fn choose_baseline(&mut self, others: &[&str], time: Duration) -> Result<(), Error> {
        let sequential = self.sequential(&self.base);
        let open = self.second_half();
        let mut pilot = self.run(&sequential, &open, BRIEF)?.run;
        if pilot.set_up > BRIEF {
            pilot = self.run(&sequential, &open, pilot.set_up)?.run;
        }
        self.brief = open.until(pilot.until);
        // Filling a list takes quadratic time, so it is tried only on what starts at once.
        let list = (pilot.set_up < 2e-4).then_some("seq-list");
        let usual = ["seq-ladder", "seq-calendar", "seq-binary", "seq-merge"].into_iter();
        let queues = distinct(usual.chain(list).chain(others.iter().copied()));
        let mut times = vec![Vec::new(); queues.len()];
        let affordable = time.as_secs_f64().max(0.3) / (pilot.seconds * queues.len() as f64);
        // Fewer rounds than this say too little to displace the default.
        if affordable < 2.0 && others.is_empty() {
            return Ok(());
        }
        for _ in 0..(affordable as usize).clamp(2, 7) {
            for (queue, times) in queues.iter().zip(&mut times) {
                let run = self
                    .run(&sequential.clone().queue(queue), &self.brief, 2.0 * pilot.work())?
                    .run;
                times.push(run.seconds_per_event());
            }
        }
        let to_beat = &times[0];
        let fastest = queues.iter().zip(&times).min_by(|a, b| median(a.1).total_cmp(&median(b.1)));
        if let Some((queue, _)) =
            fastest.filter(|(_, times)| MARGIN * median(times) < median(to_beat))
        {
            self.baseline = (*queue).to_owned();
        }
        Ok(())
    }

    /// From the middle of the run, for a look that the clock will cut short. A short run goes on
    /// past its end.
    pub(super) fn second_half(&self) -> Portion {
        let until = if self.survey.is_long() { self.survey.end } else { self.far };
        Portion::stretch(self.survey.middle(), until)
    }

    /// From `start`, as far as the baseline gets in `length` seconds with the grain of `settings`.
    pub(super) fn stretch(
        &self,
        settings: &Settings,
        start: &Start,
        length: f64,
    ) -> Result<Portion, Error> {
        let rest = Portion::stretch(start, self.survey.end);
        Ok(rest.until(self.run(&self.sequential(settings), &rest, length)?.run.until))
    }

    /// The baseline that does the same work.
    pub(super) fn sequential(&self, settings: &Settings) -> Settings {
        settings.clone().engine(Engine::named("sequential")).queue(&self.baseline).threads(1)
    }

    /// Runs to the portion's end, or for `most_seconds` after setting up.
    pub(super) fn run(
        &self,
        settings: &Settings,
        portion: &Portion,
        most_seconds: f64,
    ) -> Result<Timed, Error> {
        self.run_course(settings, portion, &portion.start.course, most_seconds)
    }

    /// A run with a probe that has room for so many phases.
    pub(super) fn probe(
        &self,
        settings: &Settings,
        portion: &Portion,
        room: usize,
    ) -> Result<Timed, Error> {
        let instruments = Course::probed(room).instruments;
        let course = Course { instruments, ..portion.start.course.clone() };
        self.run_course(settings, portion, &course, f64::INFINITY)
    }

    fn run_course(
        &self,
        settings: &Settings,
        portion: &Portion,
        course: &Course,
        most_seconds: f64,
    ) -> Result<Timed, Error> {
        let settings = portion.ending(settings);
        let run = || self.run_on_this_thread(&settings, course, most_seconds);
        let mut timed =
            if settings.threads == Some(1) { on_first_core(settings.pin, run) } else { run() }?;
        timed.run.events -= portion.start.events;
        Ok(timed)
    }

    fn run_on_this_thread(
        &self,
        settings: &Settings,
        course: &Course,
        most_seconds: f64,
    ) -> Result<Timed, Error> {
        let threads = settings.threads.unwrap_or(1).min(machine::cores());
        prepare_grain(settings);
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

    /// Whether the model has more than so many events in all.
    pub(super) fn has_more_than(&self, events: u64) -> Result<bool, Error> {
        let endless = Portion::lengthened(self.far);
        let run = self.run(&self.sequential(&self.base), &endless, BRIEF)?.run;
        Ok(run.is_cut || run.events > events)
    }

    /// The baseline's run and the other's, once their answers are seen to agree. None if either
    /// takes more than `most_seconds`.
    pub(super) fn pair(
        &self,
        settings: &Settings,
        portion: &Portion,
        ours_first: bool,
        most_seconds: f64,
    ) -> Result<Option<[Timed; 2]>, Error> {
        let mut sides = [&self.sequential(settings), settings];
        sides.rotate_left(usize::from(ours_first));
        let run = |side: usize| self.run(sides[side], portion, most_seconds);
        let mut pair = [run(0)?, run(1)?];
        pair.rotate_left(usize::from(ours_first));
        if pair.iter().any(|timed| timed.run.is_cut) {
            return Ok(None);
        }
        check_answer(&pair[0].outcome, &pair[1].outcome).map(|()| Some(pair))
    }

    /// One sample of the speedup of `copies` sequential runs side by side.
    pub(super) fn ceiling(&self, copies: usize) -> Result<f64, Error> {
        let settings = self.sequential(&self.base);
        let seconds = |threads| {
            Ok(self.run(&settings.clone().threads(threads), &self.brief, f64::INFINITY)?.run.work())
        };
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
