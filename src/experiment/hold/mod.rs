//! The event-set benchmarks. *Hold* removes the least event and schedules another, in a set of
//! steady size. *Up-down* fills a set and empties it. *Push-pop* is hold with no current event. A
//! *replay* makes the calls that a model's run made.
//!
//! Every trial also checks the set, so that a faulty one gets no figure.

mod alone;
pub(crate) mod increments;
pub(crate) mod library;
mod push_pop;
pub(crate) mod recording;
mod sampling;
mod source;
mod together;

use crate::kernel::audit::faulty;
use crate::{Error, machine};
use getnext_queues::concurrent::Shared;
use getnext_queues::crew::Crew;
use getnext_queues::heartbeat::Heartbeat;
use getnext_queues::history::RankError;
use getnext_queues::purpose::Purpose;
use getnext_queues::{Queue, SequentialSet, panics};
use increments::Increment;
use recording::Recording;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, Barrier, OnceLock};
use std::time::Duration;

/// A set has hung once it has made no progress for this, the patience, or its longest fair pause.
const LEAST_SILENCE: Duration = Duration::from_secs(4);
const PAUSE_PER_EVENT: Duration =
    Duration::from_micros(if cfg!(debug_assertions) { 20 } else { 4 });

#[derive(Clone)]
pub(crate) enum Pattern {
    Hold,
    UpDown,
    PushPop,
    Replay(Arc<Recording>),
}

pub(crate) struct Trial {
    pub size: u64,
    pub threads: usize,
    pub increment: Increment,
    pub pattern: Pattern,
    pub seed: u64,
    pub pin: bool,
    /// The trial is given up once filling the set looks like taking longer than this.
    pub patience: Duration,
    /// Whether it is one of so many that a slow cycle must not be repeated.
    pub is_brief: bool,
    pub interrupted: fn() -> bool,
    /// For one thread.
    pub purpose: Purpose,
    pub monitor: Monitor,
}

#[derive(Default)]
pub(crate) struct Monitor {
    heart: Heartbeat,
    crew: Crew,
    /// What the set did wrong. It continues the sentence "the event set …".
    finding: OnceLock<String>,
}

pub(crate) struct Timing {
    pub fill_nanos: f64,
    /// For each removal with its insertions.
    pub nanos: f64,
    pub samples: Vec<f64>,
    pub rank_error: Option<RankError>,
}

pub(crate) struct Failure {
    pub error: Error,
    /// A thread that is left behind may spin, and so spoil any later figure.
    pub has_hung: bool,
}

const OUT_OF_ORDER: &str = "gave out an event twice or out of order";
const LOST: &str = "lost an event";

impl Trial {
    fn is_over(&self) -> bool {
        (self.interrupted)()
            || self.monitor.finding.get().is_some()
            || self.monitor.heart.abandoned()
    }

    /// Notes a sign of life, and says whether to go on.
    fn goes_on(&self) -> Option<()> {
        self.monitor.heart.beat();
        (!self.is_over()).then_some(())
    }

    fn require(&self, holds: bool, deed: &str) -> Option<()> {
        if !holds && !self.is_over() {
            self.monitor.finding.get_or_init(|| deed.into());
        }
        holds.then_some(())
    }

    fn require_count(&self, found: u64, expected: u64) -> Option<()> {
        self.require(found >= expected, LOST)?;
        self.require(found == expected, "gave out more events than it was given")
    }

    fn guard<T>(&self, work: impl FnOnce() -> Option<T>) -> Option<T> {
        panics::catch(AssertUnwindSafe(work))
            .unwrap_or_else(|panic| self.require(false, &format!("panicked: {panic}")).and(None))
    }

    fn on_threads<T: Send>(&self, work: impl Fn(usize) -> Option<T> + Sync) -> Option<Vec<T>> {
        let start = Barrier::new(self.threads);
        let on_thread = |thread| {
            start.wait();
            self.guard(|| work(thread))
        };
        self.monitor.crew.each(0..self.threads, on_thread).into_iter().collect()
    }

    fn pin_threads(&self) {
        if !self.pin || self.threads > machine::cores() {
            return;
        }
        self.monitor.crew.each(0..self.threads, |thread| machine::here().pin(thread));
        // A lone thread gets no faster a core than several do.
        if self.threads == 1 {
            machine::here().pin(0);
        }
    }

    /// None if it was skipped as too slow, or interrupted. A thread that hangs is left behind.
    pub fn run(
        self,
        name: &str,
        time: fn(&Trial) -> Option<Timing>,
    ) -> Result<Option<Timing>, Failure> {
        let silence = self.patience.max(LEAST_SILENCE).max(PAUSE_PER_EVENT * self.size as u32);
        let trial = Arc::new(self);
        let own = Arc::clone(&trial);
        let timing = trial.monitor.heart.supervise(silence, move || {
            own.pin_threads();
            own.guard(|| time(&own))
        });
        let has_hung = timing.is_none();
        let deed = match (trial.monitor.finding.get(), timing) {
            (None, Some(timing)) => return Ok(timing),
            (Some(deed), _) => deed.clone(),
            (None, None) => format!(
                "made no progress for {silence:?}: it has hung, lost an event, or never released \
                 one"
            ),
        };
        let case = format!("size {}, {}", trial.size, crate::text::threads(trial.threads));
        Err(Failure { error: faulty(name, &format!("{deed} ({case})")), has_hung })
    }
}

pub(crate) fn time<Q: Queue>(trial: &Trial) -> Option<Timing> {
    if matches!(trial.pattern, Pattern::PushPop) {
        let new_set = || Box::new(Q::push_pop(trial.threads)) as _;
        push_pop::time(trial, [&new_set, &new_set], Q::RELAXED)
    } else if const { Q::RELAXED } {
        None
    } else if trial.threads == 1 {
        alone::time(
            trial,
            &|| Box::new(Q::Sequential::<u64>::made_for(&trial.purpose)),
            Q::MONOTONE,
        )
    } else {
        let purpose = &trial.purpose.clone().for_workers(trial.threads);
        together::time(trial, &|fill| {
            Box::new(Shared::<Q::Concurrent<u64>>::made_for(purpose, fill))
        })
    }
}
