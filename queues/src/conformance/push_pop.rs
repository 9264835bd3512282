//! The checks of a push-pop set: a script on one thread, and the history of many.

use super::script::Move;
use super::sequential::{compare, key_of};
use super::stress::StressPlan;
use super::subject::Subject;
use super::supervisor::{Supervisor, catching};
use super::token::{Mint, Token};
use crate::Key;
use crate::history::{Clock, History, Noting};
use crate::push_pop::{Access, Crewed};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use std::collections::BTreeSet;

pub(super) const THREADED: &str = "threaded push-pop";
/// A script plays the parts of this many threads.
const PARTS: usize = 3;
/// The parts of about so many steps in a row are one thread's, since changing threads is slow.
const STEPS_IN_A_TURN: u32 = 16;

fn lost(key: Option<Key>) -> Result<(), String> {
    key.map_or(Ok(()), |key| Err(format!("{key:?} was lost: pop gives nothing")))
}

pub(super) fn play(
    subject: Subject,
    steps: &[Move],
    mint: Mint,
    supervisor: &Supervisor,
) -> Result<(), String> {
    let set = subject.push_pop(PARTS, steps.len());
    let crewed = Crewed::new(&*set, &supervisor.crew, PARTS);
    let mut expected = BTreeSet::new();
    let mut popped = vec![Key::MIN];
    let mut made = 0;
    let take = |expected: &mut BTreeSet<Key>, key: Option<Key>| {
        if !subject.is_relaxed {
            let least = expected.first().copied();
            let seen = |key: Option<Key>| key.map(|key| set.ordered_as(&key));
            compare("pop", key, if seen(key) == seen(least) { key } else { least })?;
        }
        let stranger = key.filter(|key| !expected.remove(key));
        stranger.map_or(Ok(()), |key| Err(format!("pop returned {key:?}, which is not in the set")))
    };
    for turn in steps.chunk_by(|_, next| !(next.choice >> 20).is_multiple_of(STEPS_IN_A_TURN)) {
        crewed.on(turn[0].choice as usize / 1024 % PARTS, |access| {
            for step in turn {
                if step.grows {
                    let event = mint.event(made, step.parent(&popped), step.delay);
                    made += 1;
                    supervisor.note("push", &[event.key]);
                    expected.insert(event.key);
                    access.push(event);
                } else {
                    supervisor.note("pop", &[]);
                    let key = key_of(access.pop())?;
                    take(&mut expected, key)?;
                    popped.extend(key);
                }
            }
            Ok::<_, String>(())
        })?;
    }
    // Scripts alternate between emptying the set and dropping it full.
    if steps.last().is_some_and(|step| step.choice & 256 == 0) {
        supervisor.note("pop until empty", &[]);
        crewed.empty(expected.len(), |access| {
            let key = key_of(access.pop())?;
            take(&mut expected, key).map(|()| key.is_some())
        })?;
        lost(expected.first().copied())?;
    }
    supervisor.note("drop", &[]);
    drop(crewed);
    drop(set);
    mint.settle(made)
}

/// Threads push and pop at random, so that the set swings between empty and its size.
pub(super) fn stress(
    subject: Subject,
    plan: &StressPlan,
    mint: Mint,
    supervisor: &Supervisor,
) -> Result<(), String> {
    let set = subject.push_pop(plan.threads, plan.events);
    let clock = &Clock::default();
    let share = plan.events / plan.threads;
    let start = std::sync::Barrier::new(plan.threads);
    let crewed = Crewed::new(&*set, &supervisor.crew, plan.threads);
    let work = |thread: usize, set: &mut dyn Access<Token>| {
        let mut access = Noting { set, clock, calls: Vec::new() };
        start.wait();
        let rng = &mut Pcg64Mcg::seed_from_u64(plan.seed ^ (thread as u64) << 32);
        let mut now = Key::MIN;
        let mut made = 0;
        let mut taken = 0;
        while made < share && !supervisor.heart.abandoned() {
            let wanted = plan.size * [4, 1, 0, 2][made * 8 / share % 4] / plan.threads;
            if rng.random_ratio(if made <= taken + wanted { 3 } else { 1 }, 4) {
                let delay = plan.delays.draw(rng, made as f64 / share as f64);
                access.push(mint.event(thread * share + made, &now, delay));
                made += 1;
            } else if let Some(key) = key_of(access.pop())? {
                now = key;
                taken += 1;
            }
            if rng.random_ratio(1, 256) {
                supervisor.heart.beat();
                std::thread::yield_now();
            }
        }
        Ok((made, taken, access.calls))
    };
    let parts = supervisor.crew.each(0..plan.threads, |thread| {
        catching(|| crewed.with(thread, |access| work(thread, access)))
    });
    let mut made = 0;
    let mut taken = 0;
    let mut calls = Vec::new();
    for part in parts {
        let (own_made, own_taken, own_calls) = part?;
        made += own_made;
        taken += own_taken;
        calls.extend(own_calls);
    }
    crewed.empty(made.saturating_sub(taken), |set| {
        let mut access = Noting { set, clock, calls: Vec::new() };
        let key = key_of(access.pop());
        calls.extend(access.calls);
        key.map(|key| key.is_some())
    })?;
    let history = History::new(Vec::new(), &calls)?.ordered_as(|key| set.ordered_as(key));
    lost(history.first_not_popped())?;
    if !subject.is_relaxed {
        history.check_linearisable()?;
    }
    drop(crewed);
    drop(set);
    mint.settle(made)
}
