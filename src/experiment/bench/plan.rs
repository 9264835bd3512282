//! What `bench` runs on a machine, how often, and in how much memory.
//!
//! The work of a run is fixed. Time decides how often it is repeated.

use super::case::{Case, Mode};
use super::suite::{BYTES_BESIDES, BYTES_FOR_EACH_CORE, Suite};
use crate::Error;
use crate::experiment::platform::Platform;
use crate::text::{bytes, cores};
use std::ops::Range;
use std::time::Duration;

const USUAL_ROUNDS: usize = 9;
/// A shorter study would see too little of the machine's drift, and be surer than it should.
const USUAL_LEAST: Duration = Duration::from_secs(55);
const USUAL_LIMIT: Duration = Duration::from_secs(240);
/// The fewest that give an interval.
const LEAST_ROUNDS: usize = 2;
const MOST_ROUNDS: usize = 1000;
/// The cases between one core and all are run in one round of so many.
const CURVE_RARITY: usize = 3;
/// The central server has three stations, so more threads than this can only wait.
const MOST_THREADS_UNGROWN: usize = 4;

pub(crate) struct Plan {
    pub suite: &'static Suite,
    /// Those above 1, ascending.
    pub thread_counts: Vec<usize>,
    /// First those of every round, and then those that only fill in the curves.
    pub cases: Vec<Case>,
    in_every_round: usize,
    /// After the usual rounds, there are more until this time.
    least: Duration,
    pub limit: Duration,
}

/// What the plan would come to on cores like those that the suite was timed on.
pub(crate) struct Prediction {
    pub seconds: f64,
    pub rounds: usize,
    /// How often each case is run.
    pub runs: Vec<usize>,
}

/// Those above 1: of a list that is `asked` for, or else the usual ones up to a single number.
fn thread_counts(platform: &Platform, asked: &[usize]) -> Vec<usize> {
    let mut counts = match asked {
        [] => platform.thread_counts(platform.cores.min(1024)),
        [most] => platform.thread_counts(*most),
        list => list.to_vec(),
    };
    counts.retain(|count| *count > 1);
    counts.sort_unstable();
    counts.dedup();
    counts
}

impl Plan {
    /// With a `time`, there are as many rounds as fit in it.
    pub fn new(
        suite: &'static Suite,
        platform: &Platform,
        threads: &[usize],
        time: Option<Duration>,
    ) -> Self {
        let thread_counts = thread_counts(platform, threads);
        let mut cases = Vec::new();
        let mut curves = Vec::new();
        for workload in suite.workloads {
            let case = |mode, threads| Case { workload, mode, threads };
            cases.push(case(Mode::OneCore, 1));
            let mut counts = thread_counts.clone();
            if !workload.grows() {
                counts = counts.iter().map(|count| MOST_THREADS_UNGROWN.min(*count)).collect();
                counts.dedup();
            }
            cases.extend(counts.pop().map(|most| case(Mode::Parallel, most)));
            cases.extend(thread_counts.last().map(|most| case(Mode::Copies, *most)));
            curves.extend(counts.into_iter().map(|count| case(Mode::Parallel, count)));
        }
        let in_every_round = cases.len();
        cases.extend(curves);
        let least = time.unwrap_or(USUAL_LEAST);
        let limit = time.unwrap_or(USUAL_LIMIT);
        Self { suite, thread_counts, cases, in_every_round, least, limit }
    }

    /// With the usual rounds and no more, however soon they are over.
    #[cfg(test)]
    pub(super) fn hurried(self) -> Self {
        Self { least: Duration::ZERO, ..self }
    }

    pub fn most_threads(&self) -> usize {
        self.thread_counts.last().copied().unwrap_or(1)
    }

    pub fn bytes(&self) -> u64 {
        BYTES_BESIDES + BYTES_FOR_EACH_CORE * self.most_threads() as u64
    }

    pub fn check_memory(&self, available: u64) -> Result<(), Error> {
        let remedy = match available.saturating_sub(BYTES_BESIDES) / BYTES_FOR_EACH_CORE {
            _ if self.bytes() <= available => return Ok(()),
            0 => "That is too little for even one core".into(),
            fitting => format!("Allow it more, or give --threads {fitting}"),
        };
        Err(Error::input(format!(
            "the suite needs {} of memory on {}: {} for each, and {} besides. This process \
             may use only {}. {remedy}",
            bytes(self.bytes()),
            cores(self.most_threads()),
            bytes(BYTES_FOR_EACH_CORE),
            bytes(BYTES_BESIDES),
            bytes(available),
        )))
    }

    /// Calls `run` with each case's place in turn, round after round. It returns the seconds that
    /// it took. Every round has all the cases behind the scores, so each meets every state of the
    /// machine.
    pub fn follow(&self, run: &mut dyn FnMut(usize) -> Result<f64, Error>) -> Result<(), Error> {
        let limit = self.limit.as_secs_f64();
        let mut elapsed = 0.0;
        let mut curve_seconds = 0.0;
        for round in 1..=MOST_ROUNDS {
            let round_seconds = run_within(0..self.in_every_round, f64::INFINITY, run)?;
            elapsed += round_seconds;
            // The first round draws the curves, and later ones redraw them only with time to spare.
            let rounds_due = if round == 1 { LEAST_ROUNDS } else { USUAL_ROUNDS.max(round) };
            let spare = limit - elapsed - round_seconds * (rounds_due - round) as f64;
            if round == 1 || (round % CURVE_RARITY == 1 && curve_seconds < spare) {
                let seconds = if round == 1 { spare.max(limit / 4.0) } else { spare };
                curve_seconds = run_within(self.in_every_round..self.cases.len(), seconds, run)?;
                elapsed += curve_seconds;
            }
            let is_enough = round >= USUAL_ROUNDS && elapsed >= self.least.as_secs_f64();
            if is_enough || (round >= LEAST_ROUNDS && elapsed + round_seconds > limit) {
                break;
            }
        }
        Ok(())
    }

    pub fn predict(&self) -> Prediction {
        let mut runs = vec![0; self.cases.len()];
        let mut all_seconds = 0.0;
        let followed = self.follow(&mut |place| {
            let case = &self.cases[place];
            let checking = if runs[place] == 0 { case.predicted_checking_seconds() } else { 0.0 };
            runs[place] += 1;
            all_seconds += checking + case.predicted_seconds();
            Ok(checking + case.predicted_seconds())
        });
        followed.expect("no run fails");
        Prediction { seconds: all_seconds, rounds: runs[0], runs }
    }
}

/// Runs cases until they are done or the time is up, and returns the seconds that they took.
fn run_within(
    places: Range<usize>,
    most_seconds: f64,
    run: &mut dyn FnMut(usize) -> Result<f64, Error>,
) -> Result<f64, Error> {
    let mut seconds = 0.0;
    for place in places {
        if seconds >= most_seconds {
            break;
        }
        seconds += run(place)?;
    }
    Ok(seconds)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiment::bench::suite::SUITE;
    use crate::machine::Machine;
    use crate::machine::made_up::{container, laptop, server};
    use crate::machine::topology::Placement::Compact;

    fn plan(machine: &Machine, threads: &[usize], seconds: Option<u64>) -> Plan {
        Plan::new(&SUITE, &Platform::of(machine, true), threads, seconds.map(Duration::from_secs))
    }

    fn cases_of(plan: &Plan, workload: &str) -> Vec<(Mode, usize, usize)> {
        let cases = plan.cases.iter().filter(|case| case.workload.name == workload);
        cases.map(|case| (case.mode, case.threads, case.size())).collect()
    }

    #[test]
    fn the_thread_counts_suit_the_machine() {
        let server = server(Compact);
        assert_eq!(
            plan(&server, &[], None).thread_counts,
            [2, 4, 8, 16, 32, 64, 128, 192, 256, 384]
        );
        assert_eq!(plan(&laptop(Compact), &[], None).thread_counts, [2, 4, 8, 12, 16]);
        assert_eq!(plan(&container(), &[], None).thread_counts, [2, 4]);
        assert_eq!(plan(&server, &[6], None).thread_counts, [2, 4, 6]);
        assert_eq!(plan(&server, &[96, 1, 6], None).thread_counts, [6, 96]);
        assert_eq!(plan(&server, &[1], None).cases.len(), SUITE.workloads.len());
    }

    #[test]
    fn a_model_grows_with_its_threads_unless_it_cannot() {
        use Mode::{Copies, OneCore, Parallel};
        let plan = plan(&laptop(Compact), &[2, 16], None);
        assert_eq!(
            cases_of(&plan, "logic"),
            [(OneCore, 1, 1), (Parallel, 16, 16), (Copies, 16, 1), (Parallel, 2, 2)]
        );
        assert_eq!(
            cases_of(&plan, "central-server"),
            [(OneCore, 1, 1), (Parallel, 4, 1), (Copies, 16, 1), (Parallel, 2, 1)]
        );
    }

    #[test]
    fn every_case_runs_within_four_minutes_on_a_large_machine() {
        for threads in [2, 256, 384] {
            let Prediction { seconds, rounds, runs } =
                plan(&server(Compact), &[threads], None).predict();
            assert!(seconds <= 240.0 && rounds >= 6, "{threads}: {rounds} in {seconds}");
            assert!(!runs.contains(&0), "{threads}");
        }
    }

    #[test]
    fn a_slow_machine_repeats_less_and_a_longer_time_more() {
        let runs = |plan: &Plan, seconds: f64| {
            let mut runs = vec![0; plan.cases.len()];
            let mut count = |place: usize| {
                runs[place] += 1;
                Ok(seconds)
            };
            plan.follow(&mut count).unwrap();
            [runs[0], runs[plan.in_every_round - 1], runs[runs.len() - 1]]
        };
        // A round is 27 runs, and the curves are 9 more.
        let usual = plan(&container(), &[], None);
        assert_eq!(runs(&usual, 0.1), [19, 19, 7]);
        assert_eq!(runs(&usual, 0.5), [9, 9, 3]);
        assert_eq!(runs(&usual, 2.0), [4, 4, 1]);
        assert_eq!(runs(&usual, 100.0), [2, 2, 0]);
        assert_eq!(runs(&plan(&container(), &[], Some(600)), 1.0), [19, 19, 7]);
    }

    #[test]
    fn too_little_memory_is_refused_with_the_threads_that_would_fit() {
        let plan = plan(&server(Compact), &[], None);
        assert!(plan.check_memory(49 << 30).is_ok());
        let said = |available| plan.check_memory(available).unwrap_err().to_string();
        assert!(said(8 << 30).contains("48.1 GiB of memory on 384 cores"), "{}", said(8 << 30));
        assert!(said(8 << 30).ends_with("only 8 GiB. Allow it more, or give --threads 63"));
        assert!(said(100 << 20).ends_with("too little for even one core"));
    }
}
