//! Speedup against the fastest sequential run of the same work.
//!
//! Each row is the median ratio of interleaved pairs of runs. A pilot sizes the row's runs, and every
//! run's answer is checked against the sequential one.

mod predict;

use super::Audience;
use super::platform::{Platform, side_by_side};
use super::statistics::{median, median_interval};
use crate::timeline::Phase;
use crate::{Engine, Error, ErrorKind, Outcome, Settings, Simulation};
use serde::Serialize;
use std::collections::BTreeMap;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

/// An engine on an event set.
#[derive(Clone, PartialEq)]
pub(crate) struct Contender {
    pub engine: Engine,
    pub queue: String,
}

impl Contender {
    pub fn new(engine: &str, queue: &str) -> Self {
        Self { engine: Engine::named(engine), queue: queue.to_owned() }
    }

    pub fn settings(&self, base: &Settings, threads: usize, grain: Duration) -> Settings {
        base.clone().engine(self.engine.clone()).queue(&self.queue).threads(threads).grain(grain)
    }
}

#[derive(Clone, Serialize)]
pub(crate) struct Row {
    pub engine: String,
    pub queue: String,
    pub threads: usize,
    pub grain_ns: u64,
    pub speedup: f64,
    pub low: f64,
    pub high: f64,
    pub predicted: bool,
    /// The speedup of each pair; for a prediction, of each replay.
    pub samples: Vec<f64>,
    /// The wall times of each pair: the baseline's, then this row's.
    pub seconds: Vec<[f64; 2]>,
    pub until: f64,
    pub events: u64,
    /// The share of the workers' time in each phase, from one further run.
    pub phases: BTreeMap<&'static str, f64>,
    pub counters: BTreeMap<String, f64>,
}

impl Row {
    fn new(contender: &Contender, threads: usize, grain: Duration, samples: Vec<f64>) -> Self {
        let (low, high) = median_interval(&samples);
        Self {
            engine: contender.engine.to_string(),
            queue: contender.queue.clone(),
            threads,
            grain_ns: grain.as_nanos() as u64,
            speedup: median(&samples),
            low,
            high,
            predicted: false,
            samples,
            seconds: Vec::new(),
            until: 0.0,
            events: 0,
            phases: BTreeMap::new(),
            counters: BTreeMap::new(),
        }
    }

    pub fn label(&self) -> String {
        format!("{}, {}", self.engine, self.queue)
    }

    /// The baseline's time for one event.
    pub fn baseline_nanos(&self) -> f64 {
        1e9 * median(&self.seconds.iter().map(|it| it[0]).collect::<Vec<_>>())
            / self.events.max(1) as f64
    }
}

/// Times runs of one model.
pub(crate) struct Timer<'a> {
    pub simulation: &'a Simulation,
    /// What all runs share. If it sets `until`, runs are not sized.
    pub base: Settings,
    /// The queue of the sequential baseline.
    pub baseline: String,
    pub run_time: Duration,
    pub pairs: usize,
    pub interrupted: fn() -> bool,
}

impl<'a> Timer<'a> {
    /// Finds the fastest sequential queue among the usual winners and `others`.
    pub fn new(
        simulation: &'a Simulation,
        base: Settings,
        others: &[&str],
        run_time: Duration,
        audience: &dyn Audience,
    ) -> Result<Self, Error> {
        let mut timer = Self {
            simulation,
            base,
            baseline: "seq-ladder".into(),
            run_time,
            pairs: 9,
            interrupted: audience.interrupted(),
        };
        let sequential = timer.sequential(Duration::ZERO);
        let sized = timer.sized(&sequential)?;
        let start = simulation.run(&sequential.until(0.0).warmup(0.0))?;
        // Filling a list takes quadratic time, so it is tried only on what starts at once.
        let list = (start.wall_seconds < 2e-4).then_some("seq-list");
        let mut queues: Vec<&str> = ["seq-ladder", "seq-calendar", "seq-binary"]
            .into_iter()
            .chain(list)
            .chain(others.iter().copied())
            .collect();
        queues.sort_unstable();
        queues.dedup();
        let mut times = vec![Vec::new(); queues.len()];
        for _ in 0..3 {
            for (queue, times) in queues.iter().zip(&mut times) {
                times.extend(
                    timer.run(&sized.clone().queue(queue))?.map(|outcome| outcome.wall_seconds),
                );
            }
        }
        let finished = queues.iter().zip(&times).filter(|(_, times)| !times.is_empty());
        if let Some((fastest, _)) = finished.min_by(|a, b| median(a.1).total_cmp(&median(b.1))) {
            timer.baseline = fastest.to_string();
        }
        Ok(timer)
    }

    fn sequential(&self, grain: Duration) -> Settings {
        Contender::new("sequential", &self.baseline).settings(&self.base, 1, grain)
    }

    /// None if interrupted.
    fn run(&self, settings: &Settings) -> Result<Option<Outcome>, Error> {
        let interrupted = self.interrupted;
        Ok(Some(self.simulation.run(&settings.clone().watch(move |_| !interrupted()))?)
            .filter(|_| !interrupted()))
    }

    /// The settings with an end that gives a run of about `run_time`, and of more than its setting up.
    fn sized(&self, settings: &Settings) -> Result<Settings, Error> {
        if settings.until.is_some() {
            return Ok(settings.clone());
        }
        let settings = settings.clone().warmup(0.0);
        let own_end = self.simulation.job(&settings)?.period.until;
        let (run_time, interrupted) = (self.run_time, self.interrupted);
        let pilot = || {
            let (began, set_up) = (Instant::now(), OnceLock::new());
            let pilot = self.simulation.run(
                &settings.clone().until((own_end * 1e6).min(1e300)).watch(move |_| {
                    let set_up = *set_up.get_or_init(|| began.elapsed());
                    let enough = (run_time + set_up)
                        .max(5 * set_up)
                        .min(set_up + 10 * run_time + Duration::from_secs(1));
                    began.elapsed() < enough && !interrupted()
                }),
            )?;
            Ok::<_, Error>(if pilot.interrupted { pilot.until } else { own_end })
        };
        // One pilot that lost its core would make every run too short.
        let until = pilot()?.max(pilot()?);
        Ok(settings.until(until))
    }

    /// None if interrupted.
    pub fn measure(
        &self,
        contender: &Contender,
        threads: usize,
        grain: Duration,
    ) -> Result<Option<Row>, Error> {
        let settings = self.sized(&contender.settings(&self.base, threads, grain))?;
        let sides = [
            Settings { until: settings.until, warmup: settings.warmup, ..self.sequential(grain) },
            settings,
        ];
        let (mut seconds, mut last) = (Vec::new(), None);
        for pair in 0..self.pairs {
            // Taking turns to go first cancels any drift.
            let (first, second) = (self.run(&sides[pair % 2])?, self.run(&sides[1 - pair % 2])?);
            let Some((baseline, ours)) =
                (if pair % 2 == 0 { first.zip(second) } else { second.zip(first) })
            else {
                return Ok(None);
            };
            check_answer(&baseline, &ours)?;
            seconds.push([baseline.wall_seconds, ours.wall_seconds]);
            last = Some(ours);
        }
        let Some((last, probed)) =
            last.zip(self.run(&Settings { probe: Some(0), ..sides[1].clone() })?)
        else {
            return Ok(None);
        };
        let samples = seconds.iter().map(|[baseline, ours]| baseline / ours).collect();
        let row = Row::new(contender, threads, grain, samples);
        Ok(Some(Row {
            seconds,
            until: last.until,
            events: last.events,
            phases: phase_shares(&probed),
            counters: last.counters,
            ..row
        }))
    }

    /// The speedup of `copies` sequential runs side by side. None if interrupted.
    pub fn ceiling(&self, copies: usize) -> Result<Option<f64>, Error> {
        let settings = self.sized(&self.sequential(Duration::ZERO))?;
        let mut ratios = Vec::new();
        for _ in 0..7 {
            let alone = self.run(&settings)?;
            let together: Result<Option<Vec<Outcome>>, Error> =
                side_by_side(copies, settings.pin, |_| self.run(&settings)).into_iter().collect();
            let Some((alone, together)) = alone.zip(together?) else { return Ok(None) };
            ratios.push(together.iter().map(|copy| alone.wall_seconds / copy.wall_seconds).sum());
        }
        Ok(Some(median(&ratios)))
    }
}

fn check_answer(baseline: &Outcome, ours: &Outcome) -> Result<(), Error> {
    if (baseline.events, baseline.fingerprint, &baseline.results)
        == (ours.events, ours.fingerprint, &ours.results)
    {
        return Ok(());
    }
    let describe = |it: &Outcome| {
        format!(
            "{} on {} gave {} events with fingerprint {:016x}",
            it.engine, it.queue, it.events, it.fingerprint
        )
    };
    let message = format!(
        "the answers differ: {}, but {}. Either the event set is wrong, or the model depends on something besides its state and streams",
        describe(ours),
        describe(baseline)
    );
    Err(Error::new(ErrorKind::WrongOrder, message))
}

fn phase_shares(outcome: &Outcome) -> BTreeMap<&'static str, f64> {
    let in_phase = |phase: usize| {
        outcome.timelines.iter().map(|probe| probe.totals[phase].0 as f64).sum::<f64>()
    };
    let total: f64 = (0..Phase::NAMES.len()).map(in_phase).sum();
    Phase::NAMES
        .into_iter()
        .zip(0..)
        .map(|(name, phase)| (name, in_phase(phase) / total.max(1.0)))
        .collect()
}

/// Every combination to be timed.
pub(crate) struct Sweep {
    pub contenders: Vec<Contender>,
    pub threads: Vec<usize>,
    pub grains: Vec<Duration>,
    pub predicts: bool,
}

pub(crate) struct Study {
    pub platform: Platform,
    pub baseline: String,
    /// The bound that the critical path sets.
    pub parallelism: f64,
    pub rows: Vec<Row>,
    pub interrupted: bool,
}

impl Sweep {
    fn cells(&self) -> impl Iterator<Item = (Duration, &Contender, usize)> {
        let cells =
            self.grains.iter().flat_map(|grain| self.contenders.iter().map(move |it| (*grain, it)));
        cells.flat_map(|(grain, contender)| {
            let threads = if !contender.engine.spec.is_parallel { &[1] } else { &self.threads[..] };
            threads.iter().map(move |threads| (grain, contender, *threads))
        })
    }

    pub fn rows(&self) -> usize {
        self.cells().count()
    }

    /// Adds rows to `study` as they finish, so that they outlast an interrupt or an error.
    pub fn run(
        &self,
        timer: &Timer,
        study: &mut Study,
        audience: &dyn Audience,
    ) -> Result<(), Error> {
        let copies =
            self.threads.iter().copied().max().unwrap_or(1).clamp(2, study.platform.cores.max(2));
        audience.progress(0.0, "measuring the machine");
        study.platform.ceiling = timer.ceiling(copies)?;
        study.platform.ceiling_copies = Some(copies);
        for (done, (grain, contender, threads)) in self.cells().enumerate() {
            audience.progress(
                done as f64 / self.rows() as f64,
                &format!("{} on {}, {threads} threads", contender.engine, contender.queue),
            );
            let Some(row) = timer.measure(contender, threads, grain)? else { break };
            study.rows.push(row);
            if self.predicts
                && contender.engine.name() == "concurrent"
                && Some(&threads) == self.threads.last()
            {
                study.rows.extend(timer.predict(contender, &self.threads, grain)?);
            }
        }
        study.interrupted = (timer.interrupted)();
        Ok(())
    }
}

impl Study {
    pub fn new(timer: &Timer, platform: Platform) -> Result<Self, Error> {
        let parallelism = timer.simulation.parallelism(&timer.base, 300_000)?;
        Ok(Self {
            platform,
            baseline: timer.baseline.clone(),
            parallelism,
            rows: Vec::new(),
            interrupted: false,
        })
    }

    pub fn measured(&self) -> impl Iterator<Item = &Row> + Clone {
        self.rows.iter().filter(|row| !row.predicted)
    }

    /// The most threads measured that each had a core.
    pub fn widest(&self) -> usize {
        let threads = self.measured().map(|row| row.threads);
        threads.clone().filter(|it| *it <= self.platform.cores).max().or(threads.min()).unwrap_or(1)
    }
}
