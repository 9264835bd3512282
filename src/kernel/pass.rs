//! One pass of an engine over a model: its checked settings, and the switches that end it. All of
//! its workers share it.
//!
//! A run is usually one pass. One that pauses, or that a handler stops, takes more.

use super::audit::Audit;
use super::channel_reader::ChannelReader;
use super::course::{Course, Instruments};
use super::gauge::Gauge;
use super::halt::Halts;
use super::memory_watch::MemoryWatch;
use super::pace::Pace;
use super::packed::PackedQueue;
use super::refusals;
use crate::{Engine, Error, Settings, machine};
use getnext_models::internals::{self, Declared, Scrutiny};
use getnext_models::{Period, Statistic};
use getnext_queues::Key;
use getnext_queues::crew::Crew;
use getnext_queues::purpose::Purpose;
use getnext_queues::sync::Backoff;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

pub(crate) struct Pass {
    pub settings: Settings,
    pub course: Course,
    /// The run that it is a sample of, if its course says that it is one.
    pub whole_run: Option<Arc<Pass>>,
    pub engine: Engine,
    pub queue: PackedQueue,
    /// The structure that an option of the engine names, if one does.
    pub second_queue: Option<PackedQueue>,
    pub threads: usize,
    /// What its event sets are made for.
    pub purpose: Purpose,
    pub period: Period,
    /// The simulated time from which it goes on.
    pub start_time: f64,
    pub statistics: Declared,
    pub channels: ChannelReader,
    pub began: Instant,
    pub gauge: Gauge,
    pub audit: Arc<Audit>,
    pub halts: Halts,
    pub memory: MemoryWatch,
    /// The workers' threads, which so outlast the pass's event sets.
    pub(super) crew: Crew,
    /// These two only tell workers when to end and start, and publish nothing, so they need no
    /// ordering.
    is_interrupted: AtomicBool,
    arrived: AtomicUsize,
}

/// What the settings name or leave to the model, as a simulation has looked it up.
pub(crate) struct Resolved {
    pub engine: Engine,
    pub queue: PackedQueue,
    pub second_queue: Option<PackedQueue>,
    /// The model's own, which the settings may replace.
    pub period: Period,
    pub statistics: Vec<Statistic>,
    pub channels: ChannelReader,
}

impl Pass {
    pub fn new(settings: &Settings, course: &Course, resolved: Resolved) -> Result<Self, Error> {
        let Resolved { engine, queue, second_queue, period, statistics, channels } = resolved;
        let every_core = || machine::cores().min(refusals::MOST_THREADS);
        let threads = settings.threads.unwrap_or_else(every_core);
        let until = settings.until.unwrap_or(period.until);
        // A run may pause beyond the end that it was given.
        let until = course.pause.filter(|pause| *pause > until).unwrap_or(until);
        let period = Period::new(settings.warmup.unwrap_or(period.warmup), until);
        refusals::check_settings(settings, threads, period)?;
        internals::check_statistics(&statistics, period)?;
        refusals::check_queue(&queue, &engine)?;
        second_queue.as_ref().map_or(Ok(()), refusals::check_second_queue)?;
        super::grain::prepare_grain(settings);
        let mut start_time = 0.0;
        if let Some(resumed) = &course.resumed {
            let paused = resumed.lock();
            channels.adopt(paused.channels.clone());
            start_time = paused.time;
        }
        let (threads, purpose) = match engine.spec.is_parallel {
            true => (threads, Purpose::of(queue.library).for_workers(threads)),
            false => (1, Purpose::of(queue.library)),
        };
        let began = Instant::now();
        Ok(Self {
            settings: settings.clone(),
            course: course.clone(),
            whole_run: None,
            queue,
            second_queue,
            threads,
            purpose,
            // -0.0 has passed the checks, but would sort last.
            period: Period::new(period.warmup.abs(), period.until.abs()),
            start_time,
            statistics: Declared::new(statistics),
            channels,
            began,
            gauge: Gauge::default(),
            audit: Arc::default(),
            halts: Halts::new(engine.spec.holds_back_halts),
            memory: MemoryWatch::new(began, settings.max_memory),
            crew: Crew::default(),
            is_interrupted: AtomicBool::new(false),
            arrived: AtomicUsize::new(0),
            engine,
        })
    }

    /// A pass on a bundled set, with the default settings.
    #[cfg(test)]
    pub fn for_test(engine: Engine, until: f64) -> Arc<Self> {
        let resolved = Resolved {
            engine,
            queue: PackedQueue::bundled::<getnext_queues::catalog::SeqBinary>(),
            second_queue: None,
            period: Period::new(0.0, until),
            statistics: Vec::new(),
            channels: ChannelReader::of_none(),
        };
        Arc::new(Self::new(&Settings::new(), &Course::default(), resolved).unwrap())
    }

    /// The seed of the seeded scheduler, if that runs the workers in place of threads.
    pub fn schedule(&self) -> Option<u32> {
        self.engine.common_options().schedule
    }

    /// Sizes the bursts between looks of the watcher.
    pub fn pace(&self, target: Duration) -> Pace {
        match self.course.leg.as_ref().and_then(|leg| leg.longest_burst) {
            Some(events) => Pace::new(target).at_most(events),
            None => Pace::new(target),
        }
    }

    pub fn is_audited(&self) -> bool {
        self.queue.is_audited || self.second_queue.is_some_and(|queue| queue.is_audited)
    }

    /// Every event up to this key runs.
    #[inline]
    pub fn end(&self) -> Key {
        match self.course.last_event {
            // An engine that speculates marks a key's spare bits.
            Some(key) => internals::with_spare_bits(key, u32::MAX),
            None => Key::end_of(self.course.pause.unwrap_or(self.period.until)),
        }
    }

    /// Events up to this key are given to the engine. Later ones wait for another pass.
    pub fn horizon(&self) -> Key {
        self.course.pause.map_or(Key::MAX, Key::end_of)
    }

    /// Whether a pass that has ended at this time must give up its pending events, because it is a
    /// leg that was called off.
    pub fn hands_over_at(&self, time: f64) -> bool {
        time < self.end().time() && self.course.leg.as_ref().is_some_and(|leg| leg.is_called_off())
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

    /// A trace is so short that the first worker could fill it alone. So in a probed pass, this
    /// returns only once every worker has called it, or the pass is aborted.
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
        if let Some(warn) = &self.settings.warner {
            warn(warning);
        }
    }

    /// Reports progress, and says whether to go on.
    pub fn goes_on(&self, time: f64) -> bool {
        if let Some(go_on) = &self.settings.watcher
            && !go_on(time.max(self.start_time).min(self.end().time()))
        {
            self.interrupt();
        }
        !self.is_interrupted()
    }

    /// Whether anything is to be written in event order.
    pub fn is_recording(&self) -> bool {
        self.settings.recorder.is_some() || self.settings.logger.is_some()
    }
}
