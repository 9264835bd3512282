//! One pass of an engine over a model: its checked settings, and the switches that end it.
//!
//! A run is usually one pass. One that pauses, or that a handler stops, takes more.

use super::audit::Audit;
use super::course::{Course, Instruments};
use super::gauge::Gauge;
use super::halt::Halts;
use super::packed::PackedQueue;
use crate::{Engine, Error, ErrorKind, Logged, Settings, machine};
use getnext_models::internals::{self, LogEntry, SPARE_BITS, Scrutiny};
use getnext_models::{Field, Id, Period, Statistic};
use getnext_queues::Key;
use getnext_queues::sync::Backoff;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, PoisonError};
use std::time::{Duration, Instant};

const MOST_THREADS: usize = 1024;
const MEMORY_CHECK_MS: u64 = 25;

pub(crate) struct Pass {
    pub settings: Settings,
    pub course: Course,
    pub engine: Engine,
    pub queue: PackedQueue,
    /// The structure that an option of the engine names, if one does.
    pub second_queue: Option<PackedQueue>,
    pub threads: usize,
    pub period: Period,
    pub statistics: Arc<[Statistic]>,
    pub began: Instant,
    pub gauge: Gauge,
    pub audit: Arc<Audit>,
    pub halts: Halts,
    /// These two only tell workers when to start and end, and publish nothing, so they need no
    /// ordering.
    is_interrupted: AtomicBool,
    arrived: AtomicUsize,

    /// When memory is next checked, in milliseconds from the beginning.
    memory_check: AtomicU64,
}

fn require(holds: bool, complaint: impl FnOnce() -> String) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::input(complaint())) }
}

fn check_queue(queue: &PackedQueue, engine: &Engine) -> Result<(), Error> {
    let (name, engine_name) = (queue.name, engine.name());
    let reason = if queue.is_relaxed {
        format!(
            "{name} is relaxed, and an engine needs its events in order. It runs in `hold --pattern push-pop`, and as `--engine share-everything:ready={name}`"
        )
    } else if queue.is_monotone && engine.spec.goes_back {
        format!(
            "{name} is monotone, and {engine_name} puts back events that are earlier than the last one popped. Every other engine can run on it"
        )
    } else {
        return Ok(());
    };
    Err(Error::new(ErrorKind::Unsupported, reason))
}

impl Pass {
    /// `defaults` is the model's own period.
    pub fn new(
        settings: &Settings,
        course: &Course,
        engine: Engine,
        (queue, second_queue): (PackedQueue, Option<PackedQueue>),
        defaults: Period,
        statistics: Vec<Statistic>,
    ) -> Result<Self, Error> {
        let threads = settings.threads.unwrap_or_else(|| machine::cores().min(MOST_THREADS));
        let until = settings.until.unwrap_or(defaults.until);
        let until = course.pause.filter(|pause| *pause > until).unwrap_or(until);
        let warmup = settings.warmup.unwrap_or(defaults.warmup);
        let Settings { serial_share, max_chain, .. } = *settings;
        require((1..=MOST_THREADS).contains(&threads), || {
            format!("threads must be from 1 to {MOST_THREADS}, not {threads}")
        })?;
        require((0.0..=1e300).contains(&until), || {
            format!("until must be a time from 0 to 1e300, not {until}")
        })?;
        require(warmup == 0.0 || (0.0..until).contains(&warmup), || {
            format!("warmup must be 0 or more, and before until ({until}), not {warmup}")
        })?;
        require((0.0..=1.0).contains(&serial_share), || {
            format!("the serial share must be from 0 to 1, not {serial_share}")
        })?;
        require(settings.grain <= Duration::from_secs(1), || {
            "the grain must be at most 1s".into()
        })?;
        require((1..Key::MAX_DEPTH).contains(&max_chain), || {
            format!("max-chain must be from 1 to {}, not {max_chain}", Key::MAX_DEPTH - 1)
        })?;
        require(!settings.patience.is_zero(), || "the patience must be more than 0".into())?;
        internals::check_statistics(&statistics, Period::new(warmup, until))?;
        check_queue(&queue, &engine)?;
        if !settings.grain.is_zero() {
            super::grain::calibrate();
        }
        Ok(Self {
            settings: settings.clone(),
            course: course.clone(),
            queue,
            second_queue,
            threads: if engine.spec.is_parallel { threads } else { 1 },
            halts: Halts::new(engine.spec.holds_back_halts),
            engine,
            period: Period::new(warmup.abs(), until.abs()),
            statistics: statistics.into(),
            began: Instant::now(),
            gauge: Gauge::default(),
            audit: Arc::default(),

            is_interrupted: AtomicBool::new(false),
            arrived: AtomicUsize::new(0),

            memory_check: AtomicU64::new(MEMORY_CHECK_MS),
        })
    }

    /// The seed of the seeded scheduler, if that runs the workers in place of threads.
    pub fn schedule(&self) -> Option<u32> {
        self.engine.common_options().schedule
    }

    pub fn is_audited(&self) -> bool {
        self.queue.is_audited || self.second_queue.is_some_and(|queue| queue.is_audited)
    }

    /// Every event up to this key runs.
    pub fn end(&self) -> Key {
        match self.course.last_event {
            // An engine that goes back marks a key's spare bits.
            Some(key) if self.engine.spec.goes_back => {
                key.with_count(|it| it | ((1 << SPARE_BITS) - 1))
            }
            Some(key) => key,
            None => Key::end_of(self.course.pause.unwrap_or(self.period.until)),
        }
    }

    pub fn scrutiny(&self) -> Scrutiny {
        let Instruments { logs_effects, rehearses, .. } = self.course.instruments;
        Scrutiny {
            logs: self.settings.logger.is_some(),
            effects: logs_effects.then_some(self.period),
            rehearses,
            pause: self.course.pause.map(Key::end_of),
        }
    }

    pub fn is_probed(&self) -> bool {
        self.course.instruments.probe.is_some()
    }

    /// A trace is so short that the first worker could fill it alone. So in a probed pass, this returns
    /// only once every worker has called it, or the pass is aborted.
    pub fn await_workers_if_probed(&self) {
        if !self.is_probed() {
            return;
        }
        let mut backoff = Backoff::default();
        self.arrived.fetch_add(1, Ordering::Relaxed);
        while self.arrived.load(Ordering::Relaxed) < self.threads && !self.halts.is_aborted() {
            backoff.wait();
        }
    }

    pub fn interrupt(&self) {
        self.is_interrupted.store(true, Ordering::Relaxed);
    }

    pub fn is_interrupted(&self) -> bool {
        self.is_interrupted.load(Ordering::Relaxed)
    }

    pub fn warn(&self, warning: &str) {
        self.settings.warner.iter().for_each(|warn| warn(warning));
    }

    /// Reports progress, and says whether to go on.
    pub fn goes_on(&self, time: f64) -> bool {
        if self.settings.watcher.as_ref().is_some_and(|go_on| !go_on(time.min(self.end().time()))) {
            self.interrupt();
        }
        !self.is_interrupted()
    }

    pub fn memory_limit(&self) -> u64 {
        self.settings.max_memory.unwrap_or_else(machine::memory::default_limit)
    }

    /// Any worker may call this at any rate; one of them looks now and then.
    #[inline]
    pub fn check_memory(&self, now: Instant, time: f64) -> Result<(), Error> {
        let (due, elapsed) =
            (self.memory_check.load(Ordering::Relaxed), (now - self.began).as_millis() as u64);
        if elapsed < due
            || self.memory_check.swap(elapsed + MEMORY_CHECK_MS, Ordering::Relaxed) != due
        {
            return Ok(());
        }
        let limit = self.memory_limit();
        if machine::memory::resident_bytes() <= limit {
            return Ok(());
        }
        Err(Error::new(
            ErrorKind::Memory,
            format!(
                "memory passed the limit of {} MiB at the event at time {time}. A queue may be growing without bound; if the model needs the room, raise --max-memory",
                limit >> 20
            ),
        ))
    }

    /// Whether anything is to be written in event order.
    pub fn is_recording(&self) -> bool {
        self.settings.recorder.is_some() || self.settings.logger.is_some()
    }

    pub fn log(&self, key: Key, receiver: Id, entry: LogEntry) -> Result<(), Error> {
        let Some(logger) = &self.settings.logger else { return Ok(()) };
        logger.lock().unwrap_or_else(PoisonError::into_inner)(Logged::new(key, receiver, entry))
            .map_err(|cause| {
                Error::new(ErrorKind::System, format!("cannot write the log: {cause}"))
            })
    }

    pub fn write(&self, mut records: &mut dyn Iterator<Item = Vec<Field>>) -> Result<(), Error> {
        let Some(recorder) = &self.settings.recorder else { return Ok(()) };
        let mut write = recorder.lock().unwrap_or_else(PoisonError::into_inner);
        (&mut records).try_for_each(|record| write(&record)).map_err(|cause| {
            Error::new(ErrorKind::System, format!("cannot write the records: {cause}"))
        })
    }
}
