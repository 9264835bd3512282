//! One sequential run through the model, which finds how long that is, and leaves places across it
//! from which other runs can start.

use super::sizing::RunTimes;
use crate::kernel::pause::Snapshot;
use crate::kernel::{Course, Leg};
use crate::{Error, Settings, Simulation, machine};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

/// Of twice so many starts, every other is dropped.
const STARTS: usize = 9;
/// A leg lasts so many seconds at least, and so many times the handover before it.
const SHORTEST_LEG: f64 = 0.002;
const LEG_IN_HANDOVERS: f64 = 3.0;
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
        let mut starts = vec![Start::default()];
        let mut run = RunTimes { until: 0.0, events: 0, seconds: 0.0, set_up: 0.0, is_cut: true };
        let mut length = SHORTEST_LEG;
        loop {
            // A shared state cannot be copied, so its runs all start at the beginning.
            let may_pause = simulation.processes().is_some() && has_room();
            let leg = Arc::new(Leg::default());
            let course =
                Course { leg: Some(Arc::clone(&leg)), ..starts[starts.len() - 1].course.clone() };
            let leg_began = Instant::now();
            let ticks = Arc::new(Ticks::default());
            let watcher = {
                let ticks = Arc::clone(&ticks);
                move |_| {
                    let age = leg_began.elapsed().as_secs_f64();
                    let set_up = *ticks.first.get_or_init(|| age);
                    let is_over = began.elapsed().as_secs_f64() > seconds || interrupted();
                    // Pausing costs about as much again as going on does.
                    let is_due =
                        may_pause && age - set_up > length.max(LEG_IN_HANDOVERS * 2.0 * set_up);
                    if (is_over || is_due) && ticks.last.set(age).is_ok() && !is_over {
                        leg.call_off();
                    }
                    ticks.last.get().is_none()
                }
            };
            let reached = simulation.run_course(&settings.clone().watch(watcher), &course, None)?;
            let outcome = &reached.outcome;
            let set_up = ticks.first.get().copied().unwrap_or(0.0);
            let work = ticks.last.get().copied().unwrap_or(outcome.wall_seconds) - set_up;
            if run.seconds == 0.0 {
                run.set_up = set_up;
                run.seconds = set_up;
            }
            run.seconds += work;
            run.until = outcome.until;
            run.events = outcome.events;
            run.is_cut = outcome.interrupted;
            let Some(paused) = reached.paused.filter(|_| run.is_cut) else {
                // A stretch from there would be cut short.
                starts.pop_if(|last| last.events > 0 && work < length / 2.0);
                return Ok(Self { starts, run, end: pass.period.until });
            };
            length = length.max(work);
            let course = Course { resumed: Some(Snapshot::new(paused)), ..Course::default() };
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

    /// The time up to which stretches can start, if that leaves much of the run unseen.
    pub fn reach(&self) -> Option<f64> {
        match &self.starts[..] {
            [_] => Some(0.0),
            _ => Some(self.run.until).filter(|until| self.run.is_cut && *until < 0.8 * self.end),
        }
    }
}

/// The ages of a leg when it had set up, and when it was told to end.
#[derive(Default)]
struct Ticks {
    first: OnceLock<f64>,
    last: OnceLock<f64>,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Registry;
    use std::time::Duration;

    #[test]
    fn a_run_from_any_start_has_the_answer_of_an_unbroken_one() {
        let simulation = Registry::new().simulation("pcs", &[("cells", "7")]).unwrap();
        // The grain makes it last for many legs on any machine.
        let plain = Settings::new().until(30.0).warmup(0.0);
        let slow = plain.clone().grain(Duration::from_micros(100));
        let survey = Survey::make(&simulation, &slow, f64::INFINITY, || false).unwrap();
        let whole = simulation.run(&plain).unwrap();
        assert_eq!((survey.run.events, survey.reach()), (whole.events, None));
        assert!(survey.start(0, 9).events < survey.start(8, 9).events);
        for start in &survey.starts {
            let rest = simulation.run_course(&plain, &start.course, None).unwrap().outcome;
            assert!(rest.has_answer_of(&whole), "from {}", start.time);
        }
    }
}
