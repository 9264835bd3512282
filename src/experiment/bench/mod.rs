//! A fixed suite of workloads, timed to say how fast a machine is.

mod case;
mod plan;
mod runs;
mod scores;
mod suite;

pub(crate) use case::{Case, Mode};
pub(crate) use plan::Plan;
pub(crate) use scores::{Figure, Row, Score};
pub(crate) use suite::{BYTES_FOR_EACH_CORE, SUITE, Workload};

use super::Audience;
use super::handoff::{self, HandoffMap};
use super::platform::Platform;
use crate::text::threads;
use crate::{Error, Settings};
use runs::{Builder, Runner};
use std::time::Instant;

pub(crate) struct Benchmark {
    pub plan: Plan,
    pub platform: Platform,
    /// One for each case of the plan. It has no samples if the time ran out, or on an interrupt.
    pub rows: Vec<Row>,
    /// It has no cores unless threads are pinned.
    pub handoffs: HandoffMap,
    pub seconds: f64,
    /// The share of the sequential runs' time in which they had no core.
    pub lost_share: f64,
    pub interrupted: bool,
}

/// The seconds after which a parallel run is taken to crawl, as Time Warp can on crowded cores. It
/// is far beyond any fair run, even on a slow machine.
fn longest_run(rows: &[Row], workload: &Workload) -> f64 {
    let alone = rows.iter().find(|row| row.case.workload.name == workload.name);
    alone.map_or(0.0, |row| 40.0 * row.events as f64 / row.rate()[0]).max(10.0)
}

impl Benchmark {
    /// An interrupt is no error, and leaves the samples so far.
    pub fn run(
        plan: Plan,
        platform: Platform,
        base: Settings,
        build: Builder,
        audience: &dyn Audience,
    ) -> Result<Self, Error> {
        let began = Instant::now();
        let interrupted = audience.interrupted();
        let mut runner = Runner::new(build, base, interrupted);
        let mut rows = Vec::from_iter(plan.cases.iter().copied().map(Row::new));
        let expected_runs: usize = plan.predict().runs.iter().sum();
        let mut runs = 0;
        let is_pinned = platform.placement.is_some();
        let mut handoffs = HandoffMap::new(if is_pinned { &platform.topology } else { &[] });
        let ended = plan.follow(&mut |place| {
            let most_seconds = longest_run(&rows, plan.cases[place].workload);
            let Row { case, until, events, fingerprint, samples } = &mut rows[place];
            let by_time = began.elapsed().div_duration_f64(plan.limit);
            let done = by_time.max(runs as f64 / expected_runs as f64).min(0.99);
            audience
                .progress(done, &format!("{} on {}", case.workload.name, threads(case.threads)));
            let started = Instant::now();
            // Once in each round, since a virtual machine's cores move.
            if place == 0 {
                handoffs.measure(handoff::between);
            }
            let sample = runner.sample(case, *until, most_seconds)?;
            *until = sample.until;
            *events = sample.events;
            *fingerprint = sample.fingerprint;
            samples.push(sample.events_per_second);
            runs += 1;
            Ok(started.elapsed().as_secs_f64())
        });
        let interrupted = interrupted();
        if !interrupted {
            ended?;
        }
        let lost_share = runner.lost_seconds / runner.sequential_seconds.max(1e-9);
        let seconds = began.elapsed().as_secs_f64();
        Ok(Self { plan, platform, rows, handoffs, seconds, lost_share, interrupted })
    }

    /// Those that were finished.
    pub fn rounds(&self) -> usize {
        let workloads = self.plan.suite.workloads.iter();
        let rows = workloads.flat_map(|workload| Score::ALL.map(|score| self.row(workload, score)));
        rows.map(|row| row.samples.len()).min().unwrap_or(0)
    }

    pub fn rows_of(&self, workload: &Workload) -> impl Iterator<Item = &Row> {
        self.rows.iter().filter(|row| row.case.workload.name == workload.name)
    }

    /// The row that stands for a workload in a score.
    pub fn row(&self, workload: &Workload, score: Score) -> &Row {
        let rows = self.rows_of(workload).map(|row| (row.case.mode, row.case.threads, row));
        score.pick(rows).expect("every workload has a row for one core")
    }

    /// In events a second.
    pub fn score(&self, score: Score) -> Figure {
        let scored = self.plan.suite.workloads.iter().filter(|workload| workload.grows());
        scores::score(&Vec::from_iter(scored.map(|workload| self.row(workload, score))))
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::suite::Suite;
    use super::*;
    use crate::{ErrorKind, Registry, Simulation};
    use std::sync::atomic::{AtomicUsize, Ordering};

    const SMALL: Suite = Suite {
        number: 0,
        workloads: &[
            Workload { for_each_core: &[("cells", 3)], until: 2.0, ..SUITE.workloads[0] },
            Workload { for_each_core: &[("lps", 2)], until: 1.0, ..SUITE.workloads[5] },
            Workload { until: 10.0, ..SUITE.workloads[7] },
        ],
    };

    struct Nobody(fn() -> bool);

    impl Audience for Nobody {
        fn progress(&self, _: f64, _: &str) {}

        fn interrupted(&self) -> fn() -> bool {
            self.0
        }
    }

    fn bundled(model: &str, set: &[(&str, &str)]) -> Result<Simulation, Error> {
        Registry::new().simulation(model, set)
    }

    fn small_with(threads: usize, build: Builder, audience: Nobody) -> Result<Benchmark, Error> {
        let platform = Platform::of(crate::machine::here(), false);
        let plan = Plan::new(&SMALL, &platform, &[2.min(threads), threads], None).hurried();
        Benchmark::run(plan, platform, Settings::new().pin(false), build, &audience)
    }

    /// A suite of three tiny workloads, on one thread, on two and on so many.
    pub fn small(threads: usize) -> Benchmark {
        small_with(threads, &bundled, Nobody(|| false)).unwrap()
    }

    #[test]
    fn every_row_has_the_answer_of_its_size_and_the_scores_are_of_those_that_grow() {
        let benchmark = small(6);
        for Row { case, events, fingerprint, .. } in &benchmark.rows {
            let parameters = case.workload.parameters(case.size());
            let set = Vec::from_iter(parameters.iter().map(|(key, value)| (*key, &**value)));
            let settings = Settings::new().until(case.workload.until);
            let alone = bundled(case.workload.model, &set).unwrap().run(&settings).unwrap();
            assert_eq!((*events, *fingerprint), (alone.events, alone.fingerprint));
        }
        let [cells, phold] =
            [0, 1].map(|place| benchmark.row(&SMALL.workloads[place], Score::AllCores));
        assert_eq!(
            (cells.case.threads, cells.case.mode, cells.samples.len()),
            (6, Mode::Parallel, 9)
        );
        let mean = (cells.rate()[0] * phold.rate()[0]).sqrt();
        assert!((benchmark.score(Score::AllCores)[0] / mean - 1.0).abs() < 1e-9);
    }

    #[test]
    fn on_one_core_the_three_scores_are_one() {
        let benchmark = small(1);
        let [one, all, copies] = Score::ALL.map(|score| benchmark.score(score));
        assert!(one == all && one == copies && one[1] > 0.0);
    }

    #[test]
    fn a_wrong_answer_in_any_run_leaves_no_scores() {
        // The first models built are for one core, six threads, their check and six copies.
        for (wrong_build, words) in [
            (2, "but time-warp:partition=block on 5 threads gave"),
            (1, "differ: time-warp:partition=block on 6 threads gave"),
            (7, "differ: sequential on 1 thread gave"),
        ] {
            let builds = AtomicUsize::new(0);
            let build = |model: &str, set: &[(&str, &str)]| {
                let is_wrong = builds.fetch_add(1, Ordering::Relaxed) == wrong_build;
                bundled(model, &[set, if is_wrong { &[("load", "0.7")] } else { &[] }].concat())
            };
            let error = small_with(6, &build, Nobody(|| false)).err().unwrap();
            assert_eq!(error.kind(), ErrorKind::WrongOrder);
            assert!(error.to_string().contains(words), "{error}");
        }
    }

    #[test]
    fn a_run_that_is_interrupted_is_no_sample() {
        let platform = Platform::of(crate::machine::here(), false);
        let plan = Plan::new(&SUITE, &platform, &[1], None);
        let benchmark =
            Benchmark::run(plan, platform, Settings::new(), &bundled, &Nobody(|| true)).unwrap();
        assert!(benchmark.interrupted && benchmark.rows.iter().all(|row| row.samples.is_empty()));
        assert!(benchmark.score(Score::OneCore)[0].is_nan());
    }
}
