//! The conformance kit: a verdict on any structure.
//!
//! ```
//! use getnext_queues::catalog::SeqBinary;
//! use getnext_queues::conformance::Kit;
//!
//! Kit::new().rounds(8).check::<SeqBinary>().unwrap();
//! ```
//!
//! Each round plays a random script on the structure's sequential form against a sorted set, plays
//! another on its concurrent form against the specification of Jones's section 3.1, and runs
//! threads on it. The checks are order, that nothing is lost or duplicated, that `get_next` never
//! passes an unreleased head or yields two current events, and that each payload is dropped once.
//! The sequential form is also filled with thousands of events, and emptied.
//!
//! A push-pop form gets scripts too, and threads whose history must be linearisable. A relaxed
//! structure need only give out each event once, and a monotone one never gets a key before its
//! last pop.

mod concurrent;
mod flags;
mod push_pop;
mod script;
mod sequential;
mod specification;
mod stress;
mod subject;
mod supervisor;
mod token;

use crate::Queue;
use crate::library::Library;
use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;
use script::{Delays, Move};
use std::fmt;
use std::iter::repeat;
use std::sync::Arc;
use std::time::{Duration, Instant};
use subject::Subject;
use supervisor::{Supervisor, catching};
use token::Mint;

/// Script lengths, set sizes and thread counts. The counts share no factor with each other or with
/// the number of kinds of delay, so consecutive seeds try every combination.
const SCRIPT_LENGTHS: [usize; 5] = [12, 60, 300, 1500, 6000];
const STRESS_SIZES: [usize; 7] = [1, 2, 3, 8, 40, 150, 500];
const STRESS_THREADS: [usize; 3] = [2, 3, 8];
const STRESS_EVENTS: usize = 4000;
/// Each is tried if the last took less than `LARGE_SET_TIME`, which spares linear structures.
const LARGE_SIZES: [usize; 3] = [5000, 20_000, Mint::CAPACITY];
const LARGE_SET_TIME: Duration = Duration::from_millis(100);
const SHRINKING_TIME: Duration = Duration::from_secs(5);

/// The kit's settings.
#[derive(Clone, Debug)]
pub struct Kit {
    seed: u64,
    rounds: u64,
    patience: Duration,
}

/// How a structure failed.
#[derive(Clone)]
#[non_exhaustive]
pub struct Violation {
    /// Which part of the kit failed.
    pub check: &'static str,
    /// What went wrong.
    pub problem: String,
    /// Starting the kit at this seed repeats the round.
    pub seed: u64,
    /// The calls that led to it, shrunk unless the structure hung. Empty for threaded stress.
    pub operations: Vec<String>,
}

impl Default for Kit {
    fn default() -> Self {
        Self { seed: 1, rounds: 120, patience: Duration::from_secs(10) }
    }
}

impl Kit {
    /// 120 rounds from seed 1, allowing an operation 10 seconds.
    pub fn new() -> Self {
        Self::default()
    }

    /// The first round's seed. Later rounds count up from it.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// How many rounds to run.
    pub fn rounds(self, rounds: u64) -> Self {
        Self { rounds, ..self }
    }

    /// How long without progress counts as a hang. A hung thread is left behind.
    pub fn patience(self, patience: Duration) -> Self {
        Self { patience, ..self }
    }

    /// Checks the structure `Q`.
    pub fn check<Q: Queue>(&self) -> Result<(), Violation> {
        self.supervise(Subject::of::<Q>())
    }

    #[doc(hidden)]
    pub fn check_library(&self, library: &'static Library) -> Result<(), Violation> {
        self.supervise(Subject::of_library(library)).map_err(|mut violation| {
            flags::explain(&mut violation, library.flags);
            violation
        })
    }

    fn supervise(&self, subject: Subject) -> Result<(), Violation> {
        let supervisor = Arc::new(Supervisor::default());
        let kit = self.clone();
        let shared = Arc::clone(&supervisor);
        let verdict = supervisor.heart.supervise(self.patience, move || kit.run(subject, &shared));
        verdict.unwrap_or_else(|| {
            let hint = if supervisor.journal().operations.is_empty() {
                "an event was lost, or the threads are deadlocked"
            } else {
                "the last call did not return"
            };
            Err(violation(&supervisor, format!("no progress for {:?}: {hint}", self.patience)))
        })
    }

    fn probe(
        &self,
        subject: Subject,
        mint: Mint,
        supervisor: &Supervisor,
    ) -> Result<(), Violation> {
        for flags::Probe { check, run, advice } in flags::PROBES {
            subject.announce(check, &format!(". {advice}"));
            supervisor.begin(check, self.seed);
            catching(|| run(subject, mint, supervisor))
                .map_err(|problem| violation(supervisor, format!("{problem}. {advice}")))?;
        }
        Ok(())
    }

    fn run(&self, subject: Subject, supervisor: &Supervisor) -> Result<(), Violation> {
        let mint = Mint::new();
        if subject.library.is_some() {
            self.probe(subject, mint, supervisor)?;
        }
        let seeds = || (0..self.rounds).map(|round| self.seed.wrapping_add(round));
        let sequential: (_, Player) =
            ("sequential script", &|steps| sequential::play(subject, steps, mint, supervisor));
        let concurrent: (_, Player) =
            ("concurrent script", &|steps| concurrent::play(subject, steps, mint, supervisor));
        let free: (_, Player) =
            ("push-pop script", &|steps| push_pop::play(subject, steps, mint, supervisor));
        let jones: (_, Stress) = ("threaded stress", stress::run);
        let history: (_, Stress) = (push_pop::THREADED, push_pop::stress);
        // The structure's own form goes first, so that a failure is told in its own terms.
        let (forms, stresses): (&[_], &[_]) = match (subject.has_push_pop, subject.is_concurrent) {
            _ if subject.is_relaxed => (&[free], &[history]),
            (true, true) => (&[concurrent, free, sequential], &[jones, history]),
            (true, false) => (&[free, sequential, concurrent], &[history, jones]),
            (false, true) => (&[concurrent, sequential], &[jones]),
            (false, false) => (&[sequential, concurrent], &[jones]),
        };
        for &(check, play) in forms {
            for seed in seeds() {
                let rng = &mut Pcg64Mcg::seed_from_u64(seed);
                let length = pick(&SCRIPT_LENGTHS, seed);
                let delays = Delays::kind(seed as u32);
                let steps = script::generate(rng, delays, length);
                let what = delays.describe();
                subject.announce(check, &format!(" (seed {seed}): {length} calls, with {what}"));
                try_script(check, play, steps, seed, mint, supervisor)?;
            }
        }
        for size in LARGE_SIZES {
            let rng = &mut Pcg64Mcg::seed_from_u64(self.seed);
            subject.announce("large set", &format!(": {size} events"));
            let began = Instant::now();
            try_script(
                "large set",
                if subject.is_relaxed { free.1 } else { sequential.1 },
                script::filling(rng, size),
                self.seed,
                mint,
                supervisor,
            )?;
            if began.elapsed() > LARGE_SET_TIME {
                break;
            }
        }
        for (seed, (check, run)) in stresses.iter().flat_map(|stress| seeds().zip(repeat(stress))) {
            supervisor.begin(check, seed);
            let plan = stress::StressPlan {
                seed,
                threads: pick(&STRESS_THREADS, seed),
                delays: Delays::kind(seed as u32),
                size: pick(&STRESS_SIZES, seed),
                events: STRESS_EVENTS,
            };
            let what = format!("{} threads, with {}", plan.threads, plan.delays.describe());
            subject.announce(check, &format!(" (seed {seed}): {what}"));
            catching(|| run(subject, &plan, mint, supervisor))
                .map_err(|problem| violation(supervisor, problem))?;
        }
        Ok(())
    }
}

type Player<'a> = &'a dyn Fn(&[Move]) -> Result<(), String>;
type Stress = fn(Subject, &stress::StressPlan, Mint, &Supervisor) -> Result<(), String>;

fn pick(choices: &[usize], seed: u64) -> usize {
    choices[(seed % choices.len() as u64) as usize]
}

fn try_script(
    check: &'static str,
    play: Player,
    steps: Vec<Move>,
    seed: u64,
    mint: Mint,
    supervisor: &Supervisor,
) -> Result<(), Violation> {
    let attempt = |steps: &[Move]| {
        supervisor.begin(check, seed);
        catching(|| play(steps))
            .inspect_err(|_| mint.reset(1 + steps.len() * concurrent::EVENTS_PER_STEP))
    };
    let Err(problem) = attempt(&steps) else { return Ok(()) };
    let mut smallest = violation(supervisor, problem);
    let start = Instant::now();
    script::shrink(steps, |steps| {
        start.elapsed() < SHRINKING_TIME
            && attempt(steps).map_err(|problem| smallest = violation(supervisor, problem)).is_err()
    });
    Err(smallest)
}

fn violation(supervisor: &Supervisor, problem: String) -> Violation {
    let journal = supervisor.journal();
    let operations = journal.operations.iter().map(supervisor::Operation::describe).collect();
    Violation { check: journal.check, problem, seed: journal.seed, operations }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const MOST_SHOWN: usize = 60;
        write!(f, "{} (seed {}): {}", self.check, self.seed, self.problem)?;
        let hidden = self.operations.len().saturating_sub(MOST_SHOWN);
        if hidden > 0 {
            write!(f, "\n    … {hidden} earlier calls")?;
        }
        self.operations[hidden..].iter().try_for_each(|operation| write!(f, "\n    {operation}"))
    }
}

// As readable through `unwrap` in a test as through `?`.
impl fmt::Debug for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Violation {}
