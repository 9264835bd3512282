//! One sequential run through the model, which finds how long that is, and leaves places across it
//! from which other runs can start.

use super::sizing::RunTimes;
use crate::kernel::pause::Snapshot;
use crate::kernel::{Course, Leg, Reached};
use crate::{Error, Outcome, Settings, Simulation, machine};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

/// Of twice so many starts, every other is dropped.
const STARTS: usize = 9;
/// A leg lasts so many seconds at least, and so many times its setting up.
const SHORTEST_LEG: f64 = 0.002;
const LEG_IN_SET_UPS: f64 = 6.0;
/// Starts are kept only while the process holds less than this part of its limit.
const MEMORY_SHARE: f64 = 0.125;
/// A run of fewer seconds than this is mostly the starting of threads.
pub(super) const SHORTEST_RUN: f64 = 0.02;
const QUICK_START: f64 = 0.002;

/// A place in the run. The default is its beginning.
#[derive(Clone, Default)]
pub(super) struct Start {
    pub course: Course,
    pub time: f64,
    /// Those before it.
    pub events: u64,
}

pub(crate) struct Survey {
    /// They are about equally far apart in the time that `sequential` takes.
    starts: Vec<Start>,
    /// As far as it got. Its times leave out the pauses.
    pub(super) run: RunTimes,
    /// Where the whole run ends.
    pub end: f64,
    /// Whether a handler stopped it before that.
    pub(super) stops: bool,
}

impl Survey {
    /// Runs for about `seconds` at most.
    pub(super) fn make(
        simulation: &Simulation,
        settings: &Settings,
        seconds: f64,
        interrupted: fn() -> bool,
    ) -> Result<Self, Error> {
        let began = Instant::now();
        let pass = simulation.pass(settings)?;
        let has_room = || {
            (machine::memory::resident_bytes() as f64) < MEMORY_SHARE * pass.memory.limit() as f64
        };
        let sample = Course { sample_of_run_to: Some(pass.period.until), ..Course::default() };
        let mut starts = vec![Start { course: sample.clone(), time: 0.0, events: 0 }];
        let mut run = RunTimes { until: 0.0, events: 0, seconds: 0.0, set_up: 0.0, is_cut: true };
        let mut length = SHORTEST_LEG;
        loop {
            // A shared state cannot be copied, so its runs all start at the beginning.
            let may_pause = simulation.processes().is_some() && has_room();
            let clock = LegClock::new(if may_pause { length } else { f64::INFINITY });
            let from = starts[starts.len() - 1].course.clone();
            let course = Course { leg: Some(Arc::clone(&clock.leg)), ..from };
            let watched = Arc::clone(&clock);
            let watcher =
                move |_| watched.tick(began.elapsed().as_secs_f64() > seconds || interrupted());
            let Reached { outcome, paused } =
                simulation.run_course(&settings.clone().watch(watcher), &course, None)?;
            let (set_up, work) = clock.times(&outcome);
            if run.seconds == 0.0 {
                run.set_up = set_up;
                run.seconds = set_up;
            }
            run.seconds += work;
            run.until = outcome.until;
            run.events = outcome.events;
            run.is_cut = outcome.interrupted && outcome.until < pass.period.until;
            let Some(paused) = paused.filter(|_| run.is_cut) else {
                // A stretch from there would be cut short.
                starts.pop_if(|last| last.events > 0 && work < length / 2.0);
                return Ok(Self { starts, run, end: pass.period.until, stops: outcome.stopped });
            };
            length = length.max(work);
            let course = Course { resumed: Some(Snapshot::new(paused)), ..sample.clone() };
            starts.push(Start { course, time: run.until, events: run.events });
            if starts.len() > 2 * STARTS {
                starts = starts.into_iter().step_by(2).collect();
                length *= 2.0;
            }
        }
    }

    /// Where the sample of this number starts, if `count` of them are to span the run. Any further
    /// ones go round again.
    pub(super) fn start(&self, number: usize, count: usize) -> &Start {
        &self.starts[(2 * (number % count) + 1) * self.starts.len() / (2 * count)]
    }

    pub(super) fn middle(&self) -> &Start {
        self.start(0, 1)
    }

    pub(super) fn has_one_start(&self) -> bool {
        self.starts.len() == 1
    }

    pub fn seconds_per_event(&self) -> f64 {
        self.run.seconds_per_event()
    }

    /// Whether the run is long enough to be timed as it is.
    pub fn is_long(&self) -> bool {
        self.run.is_cut || self.run.work() >= SHORTEST_RUN
    }

    /// Whether the model has so few first events that a sorted list can take them.
    pub fn starts_at_once(&self) -> bool {
        self.run.set_up < QUICK_START
    }

    /// The time of the last start, if that leaves much of the run unseen.
    pub fn reach(&self) -> Option<f64> {
        let last = &self.starts[self.starts.len() - 1];
        let is_early = match self.run.is_cut {
            true => self.run.until < 0.8 * self.end,
            false => 2 * last.events < self.run.events,
        };
        is_early.then_some(last.time)
    }
}

/// Times one leg of the survey, and calls it off when it is long enough.
struct LegClock {
    leg: Arc<Leg>,
    length: f64,
    began: Instant,
    ticks: Mutex<Option<Ticks>>,
}

/// The ages of a leg at its watcher's first call and at its last.
#[derive(Clone, Copy)]
struct Ticks {
    first: f64,
    last: f64,
    is_ending: bool,
}

impl LegClock {
    fn new(length: f64) -> Arc<Self> {
        Arc::new(Self {
            leg: Arc::default(),
            length,
            began: Instant::now(),
            ticks: Mutex::new(None),
        })
    }

    /// Returns whether the leg goes on. It does not if the survey `is_over`.
    fn tick(&self, is_over: bool) -> bool {
        let age = self.began.elapsed().as_secs_f64();
        let mut ticks = self.ticks.lock().unwrap_or_else(PoisonError::into_inner);
        let ticks = ticks.get_or_insert(Ticks { first: age, last: age, is_ending: false });
        ticks.last = age;
        ticks.is_ending |= is_over;
        if !ticks.is_ending && age - ticks.first > self.length.max(LEG_IN_SET_UPS * ticks.first) {
            ticks.is_ending = true;
            self.leg.call_off();
        }
        !ticks.is_ending
    }

    /// What the leg took to set up, and to simulate. The pause at its end is neither.
    fn times(&self, outcome: &Outcome) -> (f64, f64) {
        match *self.ticks.lock().unwrap_or_else(PoisonError::into_inner) {
            Some(Ticks { first, last, .. }) => (first, last - first),
            None => (outcome.wall_seconds, 0.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::partitioning::{Coupling, partitions};
    use crate::runtime::plan::read_channels;
    use crate::{Engine, Registry};
    use std::time::Duration;

    #[test]
    fn a_run_from_any_start_has_the_answer_of_an_unbroken_one() {
        let simulation = Registry::new().simulation("pcs", &[("cells", "7")]).unwrap();
        // The grain makes it last for many legs on any machine.
        let plain = Settings::new().until(30.0).warmup(0.0);
        let slow = plain.clone().grain(Duration::from_micros(100));
        let survey = Survey::make(&simulation, &slow, f64::INFINITY, || false).unwrap();
        let whole = simulation.run(&plain).unwrap();
        assert_eq!((survey.run.events, survey.run.is_cut), (whole.events, false));
        assert!(survey.start(0, 9).events < survey.start(8, 9).events);
        for start in &survey.starts {
            let rest = simulation.run_course(&plain, &start.course, None).unwrap().outcome;
            assert!(rest.has_answer_of(&whole), "from {}", start.time);
        }
    }

    #[test]
    fn a_stretch_has_the_partitions_of_the_whole_run_though_the_load_has_moved() {
        let moving = [("lps", "64"), ("hot", "0.2"), ("drift", "2"), ("remote", "1")];
        let simulation = Registry::new().simulation("phold", &moving).unwrap();
        let plain = Settings::new().until(16.0);
        let slow = plain.clone().grain(Duration::from_micros(10));
        let survey = Survey::make(&simulation, &slow, f64::INFINITY, || false).unwrap();
        let window = plain.clone().engine(Engine::named("window")).threads(2);
        let partitions_over = |course: &Course| {
            let model = simulation.processes().unwrap();
            let pass = simulation.pass_over(&window, course).unwrap();
            let channels = read_channels(model, &pass).unwrap();
            partitions(model, &pass, &channels, 2, Coupling::Rounds).unwrap()
        };
        let whole = partitions_over(&Course::default());
        assert!(survey.starts.iter().all(|start| partitions_over(&start.course) == whole));
        // Where the starts are depends on the clock, so the load's move is shown at a fixed pause.
        let to_the_middle = Course { pause: Some(8.0), ..Course::default() };
        let paused = simulation.run_course(&plain, &to_the_middle, None).unwrap().paused;
        let resumed = paused.map(Snapshot::new);
        let middle = Course { resumed, ..survey.starts[0].course.clone() };
        assert_eq!(partitions_over(&middle), whole);
        assert_ne!(partitions_over(&Course { sample_of_run_to: None, ..middle }), whole);
    }
}
