//! Trials in which each thread pops an event and pushes a later one, with no regard to the others.

use super::sampling::{joined, per_event, sample, summarise};
use super::source::{Source, Sources};
use super::{Timing, Trial};
use getnext_queues::Key;
use getnext_queues::history::{Clock, History, Noting, RankError};
use getnext_queues::push_pop::{Access, AnySet};
use getnext_queues::sync::SpinLock;
use std::time::{Duration, Instant};

/// The pass that finds the rank error ends after so many holds in all, or so long.
const RANKED_HOLDS: u64 = 400_000;
const RANKED_TIME: Duration = Duration::from_millis(300);
const STRETCHES: usize = 15;
/// A relaxed set that gives nothing to every thread so many times in a row is taken to be empty.
const MOST_MISSES: usize = 1000;

type NewSet = fn(usize) -> Box<dyn AnySet<u64>>;
type Accesses<'a> = Vec<SpinLock<Box<dyn Access<u64> + 'a>>>;

/// Each thread's access, once each has pushed a share of a full set.
fn filled<'a>(
    trial: &Trial,
    set: &'a dyn AnySet<u64>,
    source: &mut Source,
    mut note: impl FnMut(Key),
) -> Option<Accesses<'a>> {
    let mut accesses = Vec::from_iter((0..trial.threads).map(|thread| set.access(thread)));
    source.fill(0, 1, &mut |source, ties| {
        for tie in ties {
            let event = source.after(1.0, tie);
            note(event.key);
            accesses[tie as usize % trial.threads].push(event);
        }
    })?;
    Some(accesses.into_iter().map(SpinLock::new).collect())
}

/// Returns how many of its tries got an event.
#[inline]
fn hold(set: &mut dyn Access<u64>, source: &mut Source, tries: u64) -> u64 {
    let mut holds = 0;
    for _ in 0..tries {
        if let Some(event) = set.pop() {
            set.push(source.after(event.key.time(), event.payload));
            holds += 1;
        }
    }
    holds
}

pub(super) fn time(trial: &Trial, new_set: NewSet, is_relaxed: bool) -> Option<Timing> {
    let sources = Source::for_threads(trial);
    let timing = {
        let set = new_set(trial.threads);
        let began = Instant::now();
        let accesses = filled(trial, &*set, sources[0].lock().get(), |_| ())?;
        let timing = summarise(trial, per_event(began.elapsed(), trial.size), &mut || {
            joined(trial.on_threads(|thread| {
                let mut set = accesses[thread].lock();
                let mut source = sources[thread].lock();
                sample(trial, &mut |tries| Some(hold(&mut **set.get(), source.get(), tries)))
            })?)
        })?;
        require_full(trial, &accesses).map(|()| timing)?
    };
    let rank_error = rank_error(trial, &*new_set(trial.threads), &sources, is_relaxed)?;
    Some(Timing { rank_error: Some(rank_error), ..timing })
}

/// Empties the set. Each of the first events must have one descendant in it, whose tie-break tells
/// which.
fn require_full(trial: &Trial, accesses: &Accesses) -> Option<()> {
    let mut is_found = vec![false; trial.size as usize];
    let mut found = 0;
    let mut misses = 0;
    for access in accesses.iter().cycle() {
        match access.lock().get().pop() {
            Some(event) => {
                let is_again =
                    std::mem::replace(&mut is_found[(event.payload % trial.size) as usize], true);
                trial.require(!is_again, "gave out an event twice")?;
                found += 1;
                misses = 0;
            }
            None if found == trial.size || misses > MOST_MISSES * trial.threads => break,
            None => misses += 1,
        }
        if found % 1024 == 0 {
            trial.goes_on()?;
        }
    }
    trial.require_count(found, trial.size)
}

/// An untimed pass, whose history must also be linearisable unless the set is relaxed.
fn rank_error(
    trial: &Trial,
    set: &dyn AnySet<u64>,
    sources: &Sources,
    is_relaxed: bool,
) -> Option<RankError> {
    let mut first = Vec::new();
    let clock = &Clock::default();
    let accesses = filled(trial, set, sources[0].lock().get(), |key| first.push(key))?;
    let calls = trial.on_threads(|thread| {
        let mut set = accesses[thread].lock();
        let mut source = sources[thread].lock();
        let mut set = Noting { set: &mut **set.get(), clock, calls: Vec::new() };
        let began = Instant::now();
        let most = 2 * RANKED_HOLDS as usize / trial.threads;
        while set.calls.len() < most && began.elapsed() < RANKED_TIME {
            hold(&mut set, source.get(), 64);
            trial.goes_on()?;
        }
        Some(set.calls)
    })?;
    let judged =
        History::new(first, &calls.concat()).map_err(|problem| format!("is wrong: {problem}"));
    let judged = judged.and_then(|history| match history.check_linearisable() {
        Err(problem) if !is_relaxed => {
            Err(format!("does not say that it is relaxed, but {problem}"))
        }
        _ => Ok(history.rank_error(STRETCHES)),
    });
    judged.inspect_err(|deed| _ = trial.require(false, deed)).ok()
}
