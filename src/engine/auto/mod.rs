//! `auto`: short trials of the likely engines, then the whole run on the fastest.
//!
//! A trial is the start of the real run, cut short. Its speed is the simulated time it covers in a
//! second, measured after it has set up and warmed its caches.
//!
//! A start says nothing of where the load will go. So the engine that follows it is preferred to
//! any that is only a little faster, and takes over from one whose run slows greatly.

mod slowdown;

use crate::kernel::{Course, Pass, Reached};
use crate::settings::Spec;
use crate::{Engine, Error, ErrorKind, Settings};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

pub(crate) const SPEC: Spec =
    Spec { has_phases: true, ..Spec::new("auto", "the fastest in short trials") };

/// What `auto` chooses for.
pub(crate) trait Runnable {
    fn run(&self, settings: &Settings, course: &Course) -> Result<Reached, Error>;
    fn has_processes(&self) -> bool;
}

/// The part of the projected run that trials may take.
const TRIAL_SHARE: f64 = 0.05;
const SHORTEST_TRIAL: f64 = 0.002;
const LONGEST_TRIAL: f64 = 0.25;
/// A trial must beat the best so far by this much, since short trials are noisy.
const MARGIN: f64 = 1.04;
/// A winner with less than this over `sequential` may have been lucky, and must win a rematch.
const CLEAR_LEAD: f64 = 1.5;
/// The engine that adapts to a load that moves, and by how much any other must beat it.
const ADAPTIVE: &str = "share-everything";
const MARGIN_OVER_ADAPTIVE: f64 = 1.25;
/// Its trial must outlast its first regroupings.
const TIME_TO_ADAPT: f64 = 0.014;

#[derive(Default)]
struct TrialClock {
    set_up: Option<Instant>,
    /// The clock and the simulated time when measuring began.
    warm: Option<(Instant, f64)>,
    speed: Option<f64>,
}

impl TrialClock {
    /// The speed, once the trial has lasted `seconds`.
    fn read(&mut self, time: f64, seconds: f64) -> Option<f64> {
        if self.speed.is_none() {
            let now = Instant::now();
            let elapsed = (now - *self.set_up.get_or_insert(now)).as_secs_f64();
            match self.warm {
                None if elapsed >= seconds / 4.0 => self.warm = Some((now, time)),
                Some((then, earlier)) if elapsed >= seconds => {
                    self.speed = Some((time - earlier) / (now - then).as_secs_f64());
                }
                _ => {}
            }
        }
        self.speed
    }
}

enum Trial {
    /// It reached the end, or the user stopped it.
    Ended(Box<Reached>),
    Cut {
        speed: f64,
    },
}

/// The trial carries on to the end of the run if that is less than `carry_on` times its length
/// away.
fn trial(
    simulation: &dyn Runnable,
    settings: &Settings,
    pass: &Pass,
    seconds: f64,
    carry_on: f64,
) -> Result<Trial, Error> {
    let until = pass.end().time();
    let clock = Arc::new(Mutex::new((TrialClock::default(), None)));
    let shared = Arc::clone(&clock);
    let watcher = settings.watcher.clone();
    let began = Instant::now();
    let settings = settings.unseen().watch(move |time| {
        let (clock, cut) = &mut *shared.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(speed) = clock.read(time, seconds) {
            cut.get_or_insert_with(|| {
                (until - time) / speed > carry_on * began.elapsed().as_secs_f64()
            });
        }
        *cut != Some(true) && watcher.as_ref().is_none_or(|go_on| go_on(time))
    });
    let reached = simulation.run(&settings, &pass.course)?;
    Ok(match &*clock.lock().unwrap_or_else(PoisonError::into_inner) {
        (TrialClock { speed: Some(speed), .. }, Some(true)) if reached.outcome.interrupted => {
            Trial::Cut { speed: *speed }
        }
        _ => Trial::Ended(Box::new(reached)),
    })
}

fn candidates(simulation: &dyn Runnable, pass: &Pass, base: &Settings) -> Vec<Settings> {
    let with = |engine, threads| base.clone().engine(Engine::named(engine)).threads(threads);
    let engines: &[&str] = match simulation.has_processes() {
        _ if pass.threads == 1 => &[],
        true => &[ADAPTIVE, "null-message", "window", "concurrent", "time-warp"],
        false => &["concurrent"],
    };
    let mut candidates: Vec<Settings> =
        engines.iter().map(|engine| with(engine, pass.threads)).collect();
    if pass.settings.queue.is_none() {
        candidates.extend(
            ["seq-calendar", "seq-binary", "seq-merge"]
                .map(|queue| with("sequential", 1).queue(queue)),
        );
    }
    for threads in [pass.threads / 4, pass.threads / 2, 2]
        .into_iter()
        .filter(|count| (2..pass.threads).contains(count))
    {
        candidates.extend(engines.iter().map(|engine| with(engine, threads)));
    }
    candidates
}

/// The settings with a watcher that, having said stop in one trial, says so in every later run.
fn latched(settings: &Settings) -> Settings {
    let Some(go_on) = settings.watcher.clone() else { return settings.clone() };
    // It publishes nothing, so it needs no ordering.
    let stopped = AtomicBool::new(false);
    settings.clone().watch(move |time| {
        let stop = stopped.load(Ordering::Relaxed) || !go_on(time);
        stopped.fetch_or(stop, Ordering::Relaxed);
        !stop
    })
}

fn is_adaptive(settings: &Settings) -> bool {
    settings.engine.as_ref().is_some_and(|engine| engine.name() == ADAPTIVE)
}

struct Contest<'a> {
    simulation: &'a dyn Runnable,
    pass: &'a Pass,
    /// The length of a trial.
    seconds: f64,
    tried: u32,
    /// A trial that reached the end of the run, after which no other is made.
    ended: Option<(Settings, Reached)>,
    /// Whether a run was stopped for slowing down.
    has_slowed: Arc<AtomicBool>,
    /// Whether the adaptive engine could take over: it runs the model, and no trial showed it far
    /// behind.
    can_adapt: bool,
}

impl Contest<'_> {
    /// The settings for a run that may go on to the end. Records cannot be written a second time.
    fn watched(&self, settings: &Settings) -> Settings {
        if !self.can_adapt || is_adaptive(settings) || self.pass.is_recording() {
            return settings.clone();
        }
        slowdown::watched(settings, self.pass.end().time(), &self.has_slowed)
    }

    /// 0 if the settings cannot run the model, or if the contest has ended.
    fn speed(&mut self, settings: &Settings, carry_on: f64) -> Result<f64, Error> {
        if self.ended.is_some() {
            return Ok(0.0);
        }
        let seconds = self.seconds.max(if is_adaptive(settings) { TIME_TO_ADAPT } else { 0.0 });
        match trial(self.simulation, settings, self.pass, seconds, carry_on) {
            Ok(Trial::Cut { speed }) => {
                self.tried += 1;
                return Ok(speed);
            }
            Ok(Trial::Ended(reached)) => {
                self.tried += 1;
                self.ended = Some((settings.clone(), *reached));
            }
            Err(error)
                if self.tried > 0
                    && matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::Memory) => {}
            Err(error) => return Err(error),
        }
        Ok(0.0)
    }

    fn winner(&mut self, base: &Settings) -> Result<Settings, Error> {
        let pass = self.pass;
        let sequential = base.clone().engine(Engine::named("sequential"));
        let candidates = candidates(self.simulation, pass, base);
        let allowance = |speed: f64| TRIAL_SHARE * pass.end().time() / speed;
        let carry_on = if pass.is_recording() { 0.0 } else { 3.0 / TRIAL_SHARE };
        let seconds = allowance(self.speed(&self.watched(&sequential), carry_on)?)
            / (2 * candidates.len() + 6) as f64;
        self.seconds = seconds.clamp(SHORTEST_TRIAL, LONGEST_TRIAL);
        // The first trial was the shortest and the coldest, so the baseline gets a fair one too.
        let baseline = self.speed(&sequential, 0.0)?;
        let mut best = None;
        let mut best_speed = baseline;
        for candidate in candidates {
            let speed = self.speed(&candidate, 0.0)?;
            if is_adaptive(&candidate) && candidate.threads == Some(pass.threads) {
                self.can_adapt = speed > baseline / 2.0;
            }
            let displaces_adaptive =
                best.as_ref().is_some_and(is_adaptive) && !is_adaptive(&candidate);
            let margin = if displaces_adaptive { MARGIN_OVER_ADAPTIVE } else { MARGIN };
            if speed > margin * best_speed {
                best = Some(candidate);
                best_speed = speed;
            }
            if pass.began.elapsed().as_secs_f64() > allowance(best_speed) + TIME_TO_ADAPT {
                break;
            }
        }
        let Some(best) = best else { return Ok(sequential) };
        let lead = if is_adaptive(&best) { MARGIN_OVER_ADAPTIVE } else { CLEAR_LEAD };
        let stands = best_speed > lead * baseline
            || self.speed(&best, 0.0)? > self.speed(&sequential, 0.0)?;
        Ok(if stands { best } else { sequential })
    }
}

pub(crate) fn choose_and_run(simulation: &dyn Runnable, pass: &Pass) -> Result<Reached, Error> {
    let run = |settings: &Settings| simulation.run(settings, &pass.course);
    // A paused state that is shared cannot be copied for trials.
    if pass.course.resumed.is_some() && !simulation.has_processes() {
        return run(&pass.settings.clone().engine(Engine::named("sequential")));
    }
    let mut contest = Contest {
        simulation,
        pass,
        seconds: SHORTEST_TRIAL,
        tried: 0,
        ended: None,
        has_slowed: Arc::default(),
        can_adapt: pass.threads > 1 && simulation.has_processes(),
    };
    let base = latched(&pass.settings);
    let winner = match contest.winner(&base) {
        // A trial writes nothing, and the records and the log of a run that fails are wanted.
        Err(error) if error.key().is_some() && pass.is_recording() => {
            return run(&base.engine(Engine::named("sequential"))).and(Err(error));
        }
        winner => winner?,
    };
    let mut trial_seconds = pass.began.elapsed().as_secs_f64();
    let mut reached = match contest.ended.take() {
        None => run(&contest.watched(&winner))?,
        // A trial keeps no records.
        Some((settings, _)) if pass.is_recording() => run(&settings)?,
        Some((_, reached)) => reached,
    };
    let is_wanted = || base.watcher.as_ref().is_none_or(|go_on| go_on(reached.outcome.until));
    if reached.outcome.interrupted && contest.has_slowed.load(Ordering::Relaxed) && is_wanted() {
        trial_seconds = pass.began.elapsed().as_secs_f64();
        reached = run(&base.engine(Engine::named(ADAPTIVE)).threads(pass.threads))?;
    }
    let outcome = &mut reached.outcome;
    let wall_seconds = pass.began.elapsed().as_secs_f64();
    let trial_seconds = trial_seconds.min(wall_seconds - outcome.wall_seconds);
    outcome.counters.insert("trials".into(), contest.tried.into());
    outcome.counters.insert("trial_seconds".into(), trial_seconds);
    outcome.wall_seconds = wall_seconds;
    Ok(reached)
}
