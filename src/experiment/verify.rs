//! Finds the first event at which two runs of a model part.
//!
//! A sequential run's log is the reference: each start and event, with its payload and all that it
//! sent, observed and measured. Other runs are compared with it as they go. Each differs from the
//! last in one way, so the first that parts points to the cause.

use super::Audience;
use crate::kernel::Course;
use crate::{Engine, Error, ErrorKind, Logged, Outcome, Settings, Simulation};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Trial {
    /// The same run again.
    Repeat,
    /// Processes run out of step, but nothing is undone.
    Reorder,
    /// Each event is run, undone and run again.
    Rehearse,
    Rollback,
    /// The user's own engine, or real threads.
    Chosen,
}

pub(crate) struct Parting {
    pub trial: Trial,
    /// How many events had been the same.
    pub after: usize,
    /// The reference and the other run. None where one had ended.
    pub sides: [Option<Logged>; 2],
    /// How they differ if no event shows it: an error of the other run, or its results.
    pub remark: Option<String>,
}

pub(crate) struct Verdict {
    pub events: usize,
    /// The end of the runs, which is early if the model has more events than are kept.
    pub until: f64,
    /// Each run that was compared, in words. Any parting is in the last.
    pub runs: Vec<String>,
    pub parting: Option<Parting>,
    pub has_payloads: bool,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// With whether the run is to go on.
type Shared<S> = Arc<Mutex<(S, bool)>>;

/// Passes the log to `take` until that returns false.
fn logging<S: Send + 'static>(
    simulation: &Simulation,
    settings: &Settings,
    mut course: Course,
    audience: &dyn Audience,
    state: S,
    take: fn(&mut S, Logged) -> bool,
) -> (Result<Outcome, Error>, Shared<S>) {
    let shared = Arc::new(Mutex::new((state, true)));
    let interrupted = audience.interrupted();
    let logged = Arc::clone(&shared);
    let watched = Arc::clone(&shared);
    let mut settings = settings.clone().watch(move |_| locked(&watched).1 && !interrupted());
    course.instruments.logs_effects = true;
    settings.logger = Some(Arc::new(Mutex::new(move |event| {
        let (state, goes_on) = &mut *locked(&logged);
        *goes_on &= take(state, event);
        Ok(())
    })));
    (simulation.run_course(&settings, &course, None).map(|reached| reached.outcome), shared)
}

struct Comparison {
    reference: Arc<Vec<Logged>>,
    same: usize,
    different: Option<Logged>,
}

impl Comparison {
    fn take(&mut self, event: Logged) -> bool {
        if self.different.is_none() {
            match self.reference.get(self.same) {
                Some(expected) if *expected == event => self.same += 1,
                _ => self.different = Some(event),
            }
        }
        self.different.is_none()
    }
}

fn trials(settings: &Settings, has_processes: bool) -> Vec<(Trial, Settings)> {
    let on =
        |engine: &str, threads| settings.clone().engine(Engine::named(engine)).threads(threads);
    let mut trials = vec![(Trial::Repeat, on("sequential", 1))];
    if has_processes {
        let blocks = if settings.partition.is_some() { "" } else { ":partition=block" };
        trials.extend([
            (Trial::Reorder, on(&format!("window{blocks}:schedule=1"), 4)),
            (Trial::Rehearse, on("sequential", 1)),
            (Trial::Rollback, on(&format!("time-warp{blocks}:schedule=1"), 4)),
        ]);
    }
    let usual = Engine::named(if has_processes { "share-everything" } else { "concurrent" });
    let engine = settings.engine.clone().unwrap_or(usual);
    trials.push((
        Trial::Chosen,
        settings.clone().engine(engine).threads(settings.threads.unwrap_or(2)),
    ));
    trials
}

/// `build` makes the model anew for each run. About `most_events` are compared.
pub(crate) fn verify(
    build: &dyn Fn() -> Result<Simulation, Error>,
    settings: &Settings,
    most_events: usize,
    audience: &dyn Audience,
) -> Result<Verdict, Error> {
    let simulation = build()?;
    let period = simulation.pass(settings)?.period;
    let sequential =
        Settings { queue: None, ..settings.clone() }.engine(Engine::named("sequential"));
    let keep = |(log, most): &mut (Vec<Logged>, usize), event: Logged| {
        *most += usize::from(event.is_start());
        log.push(event);
        log.len() < *most
    };
    let (first, log) = logging(
        &simulation,
        &sequential,
        Course::default(),
        audience,
        (Vec::new(), most_events),
        keep,
    );
    let first = first?;
    let reference = Arc::new(std::mem::take(&mut locked(&log).0.0));
    let events = |log: &[Logged]| log.iter().filter(|event| !event.is_start()).count();
    let has_payloads = reference.iter().any(|event| event.payload.is_some());
    let mut verdict = Verdict {
        events: events(&reference),
        until: first.until,
        runs: Vec::new(),
        parting: None,
        has_payloads,
    };
    let settings = settings.clone().until(period.until);
    let trials = trials(&settings, simulation.processes().is_some());
    for (done, (trial, settings)) in trials.iter().enumerate() {
        let engine = settings.engine.as_ref().map_or(String::new(), Engine::to_string);
        audience.progress(done as f64 / trials.len() as f64, &engine);
        let comparison = Comparison { reference: Arc::clone(&reference), same: 0, different: None };
        let pause = first.interrupted.then_some(first.until);
        let mut course = Course { pause, ..Course::default() };
        course.instruments.rehearses = matches!(trial, Trial::Rehearse);
        let (outcome, comparison) =
            logging(&build()?, settings, course, audience, comparison, Comparison::take);
        let (Comparison { same, different, .. }, _) = &mut *locked(&comparison);
        let remark = match outcome {
            _ if audience.interrupted()() => break,
            _ if different.is_some() => None,
            Err(error) if matches!(error.kind(), ErrorKind::Input | ErrorKind::Unsupported) => {
                return Err(error);
            }
            Err(error) => Some(format!("it failed: {error}")),
            Ok(outcome) if *same == reference.len() && outcome.results != first.results => Some(
                "every event was the same, but the results differ. Look at `finish` and \
                 `results`, and at the part of a state that only they read"
                    .into(),
            ),
            Ok(_) => None,
        };
        verdict.runs.push(match trial {
            Trial::Repeat => "sequential, again".into(),
            Trial::Rehearse => "sequential, with each event run, undone and run again".into(),
            _ => format!("{engine} on {}", crate::text::threads(settings.threads.unwrap_or(1))),
        });
        if different.is_some() || remark.is_some() || *same < reference.len() {
            // A run that fails has not logged all that it ran.
            let sides =
                [reference.get(*same).filter(|_| remark.is_none()).cloned(), different.take()];
            verdict.parting =
                Some(Parting { trial: *trial, after: events(&reference[..*same]), sides, remark });
            break;
        }
    }
    Ok(verdict)
}
