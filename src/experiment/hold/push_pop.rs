//! Trials in which each thread pops an event and pushes a later one, with no regard to the others.

use super::sampling::{joined, per_event, sample, summarise};
use super::source::{Source, Sources};
use super::{Timing, Trial};
use getnext_queues::Key;
use getnext_queues::history::{Clock, History, Noting, RankError};
use getnext_queues::push_pop::{Access, AnySet, Crewed};
use std::time::{Duration, Instant};

/// The pass that finds the rank error ends after so many holds in all, or so long.
const RANKED_HOLDS: u64 = 400_000;
const RANKED_TIME: Duration = Duration::from_millis(300);
const STRETCHES: usize = 15;

type NewSet<'a> = &'a dyn Fn() -> Box<dyn AnySet<u64>>;

/// The set once each thread has pushed a share of it, and the keys if it `notes_keys`.
fn filled<'a>(
    trial: &'a Trial,
    set: &'a dyn AnySet<u64>,
    sources: &Sources,
    notes_keys: bool,
) -> Option<(Crewed<'a, u64>, Vec<Key>)> {
    let crewed = Crewed::new(set, &trial.monitor.crew, trial.threads);
    let fill = |thread: usize, access: &mut dyn Access<u64>| {
        let mut keys = Vec::new();
        sources[thread].lock().get().fill(thread as u64, trial.threads, &mut |source, ties| {
            for tie in ties {
                let event = source.after(1.0, tie);
                keys.extend(notes_keys.then_some(event.key));
                access.push(event);
            }
        })?;
        Some(keys)
    };
    let keys = trial.on_threads(|thread| crewed.with(thread, |access| fill(thread, access)))?;
    Some((crewed, keys.concat()))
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

/// The first set is timed, and the second must give back whole keys.
pub(super) fn time(
    trial: &Trial,
    [timed, ranked]: [NewSet; 2],
    is_relaxed: bool,
) -> Option<Timing> {
    let sources = Source::for_threads(trial);
    let timing = {
        let set = timed();
        let began = Instant::now();
        let (crewed, _) = filled(trial, &*set, &sources, false)?;
        let timing = summarise(trial, per_event(began.elapsed(), trial.size), &mut || {
            joined(trial.on_threads(|thread| {
                let mut source = sources[thread].lock();
                crewed.with(thread, |set| {
                    sample(trial, &mut |tries| Some(hold(set, source.get(), tries)))
                })
            })?)
        })?;
        require_full(trial, &crewed).map(|()| timing)?
    };
    let rank_error = rank_error(trial, &*ranked(), &sources, is_relaxed)?;
    Some(Timing { rank_error: Some(rank_error), ..timing })
}

/// Empties the set. Each of the first events must have one descendant in it, whose tie-break tells
/// which.
fn require_full(trial: &Trial, crewed: &Crewed<u64>) -> Option<()> {
    let mut is_found = vec![false; trial.size as usize];
    let pop = |access: &mut dyn Access<u64>| {
        trial.goes_on().ok_or(())?;
        let Some(event) = access.pop() else { return Ok(false) };
        let is_again =
            std::mem::replace(&mut is_found[(event.payload % trial.size) as usize], true);
        trial.require(!is_again, "gave out an event twice").map(|()| true).ok_or(())
    };
    let found = crewed.empty(trial.size as usize, pop).ok()?;
    trial.require_count(found as u64, trial.size)
}

/// An untimed pass, whose history must also be linearisable unless the set is relaxed.
fn rank_error(
    trial: &Trial,
    set: &dyn AnySet<u64>,
    sources: &Sources,
    is_relaxed: bool,
) -> Option<RankError> {
    let clock = &Clock::default();
    let (crewed, first) = filled(trial, set, sources, true)?;
    let noted_holds = |thread: usize, set: &mut dyn Access<u64>| {
        let mut source = sources[thread].lock();
        let mut set = Noting { set, clock, calls: Vec::new() };
        let began = Instant::now();
        let most = 2 * RANKED_HOLDS as usize / trial.threads;
        while set.calls.len() < most && began.elapsed() < RANKED_TIME {
            hold(&mut set, source.get(), 64);
            trial.goes_on()?;
        }
        Some(set.calls)
    };
    let calls = trial.on_threads(|thread| crewed.with(thread, |set| noted_holds(thread, set)))?;
    let judged = History::new(first, &calls.concat())
        .map(|history| history.ordered_as(|key| set.ordered_as(key)))
        .map_err(|problem| format!("is wrong: {problem}"));
    let judged = judged.and_then(|history| match history.check_linearisable() {
        Err(problem) if !is_relaxed => {
            Err(format!("does not say that it is relaxed, but {problem}"))
        }
        _ => Ok(history.rank_error(STRETCHES)),
    });
    judged.inspect_err(|deed| _ = trial.require(false, deed)).ok()
}
