//! The checks of a push-pop set: a script on one thread, and the history of many.

use super::script::Move;
use super::sequential::{compare, key_of};
use super::stress::StressPlan;
use super::subject::Subject;
use super::supervisor::{Supervisor, catching};
use super::token::{Mint, Token};
use crate::Key;
use crate::history::{Clock, History, Noting};
use crate::push_pop::Access;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use std::collections::BTreeSet;

/// A script plays the parts of this many threads.
const PARTS: usize = 3;
/// A relaxed set that gives nothing to every thread so many times in a row is taken to be empty.
const MOST_MISSES: usize = 1000;

/// Pops with each access in turn until `left` events have come out, and then once more.
fn empty<'a>(
    accesses: &mut [&mut (dyn Access<Token> + 'a)],
    mut left: usize,
    mut each: impl FnMut(Option<Key>) -> Result<(), String>,
) -> Result<(), String> {
    let mut misses = 0;
    let count = accesses.len();
    for turn in (0..count).cycle() {
        let key = key_of(accesses[turn].pop())?;
        each(key)?;
        if left == 0 || misses > MOST_MISSES * count {
            break;
        }
        (left, misses) = if key.is_some() { (left - 1, 0) } else { (left, misses + 1) };
    }
    Ok(())
}

fn lost(key: Option<Key>) -> Result<(), String> {
    key.map_or(Ok(()), |key| Err(format!("{key:?} was lost: pop gives nothing")))
}

pub(super) fn play(
    subject: Subject,
    steps: &[Move],
    mint: Mint,
    supervisor: &Supervisor,
) -> Result<(), String> {
    let set = (subject.push_pop)(PARTS);
    let mut accesses = Vec::from_iter((0..PARTS).map(|part| set.access(part)));
    let mut expected = BTreeSet::new();
    let mut popped = vec![Key::MIN];
    let mut made = 0;
    let take = |expected: &mut BTreeSet<Key>, key: Option<Key>| {
        if !subject.is_relaxed {
            compare("pop", key, expected.first().copied())?;
        }
        let stranger = key.filter(|key| !expected.remove(key));
        stranger.map_or(Ok(()), |key| Err(format!("pop returned {key:?}, which is not in the set")))
    };
    for step in steps {
        let access = &mut accesses[step.choice as usize / 1024 % PARTS];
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
    // Scripts alternate between emptying the set and dropping it full.
    if steps.last().is_some_and(|step| step.choice & 256 == 0) {
        supervisor.note("pop until empty", &[]);
        let mut accesses = Vec::from_iter(accesses.iter_mut().map(|access| &mut **access));
        empty(&mut accesses, expected.len(), |key| take(&mut expected, key))?;
        lost(expected.first().copied())?;
    }
    supervisor.note("drop", &[]);
    drop(accesses);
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
    let set = (subject.push_pop)(plan.threads);
    let clock = &Clock::default();
    let share = plan.events / plan.threads;
    let start = std::sync::Barrier::new(plan.threads);
    let mut accesses = Vec::from_iter((0..plan.threads).map(|thread| set.access(thread)));
    let mut notings = Vec::from_iter(accesses.iter_mut().map(|access| Noting {
        set: &mut **access,
        clock,
        calls: Vec::new(),
    }));
    let work = |thread: usize, access: &mut Noting<Token>| {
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
        Ok((made, taken))
    };
    let parts = std::thread::scope(|scope| {
        let spawn = |(thread, access)| scope.spawn(move || catching(|| work(thread, access)));
        let threads = Vec::from_iter(notings.iter_mut().enumerate().map(spawn));
        threads
            .into_iter()
            .map(|thread| thread.join().expect("its panic is caught"))
            .collect::<Result<Vec<_>, _>>()
    })?;
    let made: usize = parts.iter().map(|(made, _)| made).sum();
    let left = made.saturating_sub(parts.iter().map(|(_, taken)| taken).sum());
    let noted = notings.iter_mut().map(|access| access as &mut dyn Access<Token>);
    empty(&mut Vec::from_iter(noted), left, |_| Ok(()))?;
    let calls = Vec::from_iter(notings.into_iter().flat_map(|access| access.calls));
    let history = History::new(Vec::new(), &calls)?;
    lost(history.first_not_popped())?;
    if !subject.is_relaxed {
        history.check_linearisable()?;
    }
    drop(accesses);
    drop(set);
    mint.settle(made)
}
