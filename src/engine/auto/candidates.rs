//! The ways of running a model that `auto` chooses among, and the one that it starts with.
//!
//! `share-everything` stands for `time-warp` and `null-message` too. It speculates as the one does,
//! and keeps clocks on its links as the other does.

use super::judge::{Entrant, Judge, Kind};
use crate::kernel::{Pass, guard};
use crate::runtime::model::AnyModel;
use crate::{Engine, Error, Settings};

/// With no more processes than this for each thread, a parallel engine seldom wins. Such a model is
/// also cheap to hand over, so trials find the exceptions at once.
const FEW_PROCESSES: usize = 16;
/// So many processes are asked for their lookahead.
const SAMPLE: u32 = 64;

pub(super) struct Candidate {
    pub engine: Engine,
    pub threads: usize,
    /// In place of the settings' own.
    queue: Option<&'static str>,
    kind: Kind,
}

impl Candidate {
    pub fn settings(&self, pass: &Pass) -> Settings {
        let mut settings = pass.settings.clone().engine(self.engine.clone()).threads(self.threads);
        settings.partition.take_if(|_| !self.takes_a_partition());
        match self.queue {
            Some(queue) => settings.queue(queue),
            None => settings,
        }
    }

    pub fn takes_a_partition(&self) -> bool {
        self.kind == Kind::Partitioned
    }

    fn name(&self, usual_threads: usize) -> String {
        let engine = self.engine.name();
        match self.queue {
            Some(queue) => format!("{engine} on {queue}"),
            None if [1, usual_threads].contains(&self.threads) => engine.into(),
            None => format!("{engine} on {} threads", self.threads),
        }
    }
}

/// The candidates, in the order of their first trials. The run starts on the first.
pub(super) struct Field {
    pub candidates: Vec<Candidate>,
    threads: usize,
    /// Why the first is first.
    reason: &'static str,
    is_seeded: bool,
}

impl Field {
    pub fn new(processes: Option<&dyn AnyModel>, pass: &Pass) -> Self {
        let (engines, reason) = likely_engines(processes, pass.threads);
        let candidate = |name: &str, threads| {
            let kind = match name {
                "sequential" => Kind::Sequential,
                "share-everything" => Kind::Adaptive,
                "window" => Kind::Partitioned,
                _ => Kind::Concurrent,
            };
            let engine = match pass.schedule() {
                Some(seed) if is_partitioned(name) => format!("{name}:schedule={seed}"),
                _ => name.into(),
            };
            let threads = if kind == Kind::Sequential { 1 } else { threads };
            Candidate { engine: Engine::named(&engine), threads, queue: None, kind }
        };
        let mut candidates =
            Vec::from_iter(engines.iter().map(|name| candidate(name, pass.threads)));
        for threads in [pass.threads / 2, pass.threads / 4].into_iter().filter(|count| *count > 1) {
            let partitioned = engines.iter().filter(|name| is_partitioned(name));
            candidates.extend(partitioned.map(|name| candidate(name, threads)));
        }
        if pass.settings.queue.is_none() {
            candidates.extend(["seq-binary", "seq-calendar", "seq-merge"].map(|queue| Candidate {
                queue: Some(queue),
                kind: Kind::OtherQueue,
                ..candidate("sequential", 1)
            }));
        }
        Self { candidates, threads: pass.threads, reason, is_seeded: pass.schedule().is_some() }
    }

    pub fn entrants(&self) -> Vec<Entrant> {
        self.candidates
            .iter()
            .map(|candidate| Entrant::new(candidate.kind, candidate.threads))
            .collect()
    }

    /// Why this candidate ran most of the run.
    pub fn explain(&self, chosen: usize, judge: &Judge) -> String {
        let name = |place: usize| self.candidates[place].name(self.threads);
        let verdicts = judge.verdicts_on(chosen).into_iter();
        let speeds = Vec::from_iter(
            verdicts.map(|(other, speed)| format!("{speed:.2} for {}", name(other))),
        );
        let why = match judge.takeover {
            _ if self.is_seeded => "the seed of its schedule picked engines at random".into(),
            _ if !speeds.is_empty() => {
                format!("in trials, taking its speed as 1, it measured {}", speeds.join(", "))
            }
            Some((taker, idle)) if taker == chosen => format!(
                "the load is uneven, so that workers with fixed shares waited {:.0}% of the time",
                100.0 * idle
            ),
            _ if chosen == 0 => format!("{}. No trial would have repaid its cost", self.reason),
            _ => "the likelier engines cannot run here".into(),
        };
        format!("auto chose {}: {why}", name(chosen))
    }
}

fn is_partitioned(engine: &str) -> bool {
    ["share-everything", "window"].contains(&engine)
}

/// The likeliest comes first, with the reason.
fn likely_engines(
    processes: Option<&dyn AnyModel>,
    threads: usize,
) -> (&'static [&'static str], &'static str) {
    let Some(model) = processes.filter(|_| threads > 1) else {
        return match threads {
            1 => (&["sequential"], "there is one thread"),
            _ => (&["sequential", "concurrent"], "the model's events share one state"),
        };
    };
    let are_few = model.entities().count() as usize <= FEW_PROCESSES * threads;
    let few = "the model has few processes";
    match (are_few, has_lookahead(model)) {
        (true, true) => (&["sequential", "share-everything", "window", "concurrent"], few),
        (true, false) => (&["sequential", "share-everything", "concurrent"], few),
        (false, true) => (
            &["window", "share-everything", "sequential", "concurrent"],
            "the model has many processes, with lookahead",
        ),
        (false, false) => (
            &["share-everything", "sequential", "concurrent"],
            "the model has many processes, but no fixed lookahead",
        ),
    }
}

/// Whether all of a sample of the processes have some. A panic is for the run itself to report.
fn has_lookahead(model: &dyn AnyModel) -> bool {
    let count = model.entities().count();
    let has_some = |id| {
        let channels = model.channels_of(id);
        let sends = channels.receivers.as_deref() != Some(&[]);
        !sends || (channels.least_delay > 0.0 && !channels.is_in_order)
    };
    let mut sample = (0..count).step_by(count.div_ceil(SAMPLE) as usize);
    guard("the model", || Ok::<_, Error>(sample.all(has_some))).unwrap_or(false)
}
