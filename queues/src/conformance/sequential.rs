//! Plays a script on a sequential set and on a sorted set of keys, and compares.

use super::script::Move;
use super::subject::Subject;
use super::supervisor::Supervisor;
use super::token::{Mint, Token, identify};
use crate::{Event, Key};
use std::collections::BTreeSet;

pub(super) fn play(
    subject: Subject,
    steps: &[Move],
    mint: Mint,
    supervisor: &Supervisor,
) -> Result<(), String> {
    let mut set = subject.sequential();
    let mut expected = BTreeSet::new();
    let mut popped = vec![Key::MIN];
    let mut made = 0;
    for step in steps {
        let now = popped[popped.len() - 1];
        if step.grows {
            let parent = if subject.is_monotone { &now } else { step.parent(&popped) };
            let event = mint.event(made, parent, step.delay);
            made += 1;
            supervisor.note("push", &[event.key]);
            expected.insert(event.key);
            set.push(event);
            continue;
        }
        let least = expected.first().copied();
        let taken = match step.choice % 4 {
            0 => {
                supervisor.note("peek", &[]);
                compare("peek", set.peek(), least)?;
                None
            }
            1 => {
                let limit = Key::end_of(now.time() + step.delay / 4.0);
                let limit = least.filter(|_| step.choice % 8 == 1).unwrap_or(limit);
                supervisor.note("pop_through", &[limit]);
                let due = least.filter(|key| *key <= limit);
                compare("pop_through", key_of(set.pop_through(&limit))?, due)?
            }
            _ => {
                supervisor.note("pop", &[]);
                compare("pop", key_of(set.pop())?, least)?
            }
        };
        popped.extend(taken.and_then(|key| expected.take(&key)));
    }
    // Scripts alternate between emptying the set and dropping it full.
    if steps.last().is_some_and(|step| step.choice & 256 == 0) {
        for key in expected.into_iter().map(Some).chain([None]) {
            supervisor.note("pop", &[]);
            compare("pop", key_of(set.pop())?, key)?;
        }
    }
    supervisor.note("drop", &[]);
    drop(set);
    mint.settle(made)
}

pub(super) fn key_of(event: Option<Event<Token>>) -> Result<Option<Key>, String> {
    event.map(|event| identify(&event).map(|_| event.key)).transpose()
}

pub(super) fn compare(
    call: &str,
    got: Option<Key>,
    expected: Option<Key>,
) -> Result<Option<Key>, String> {
    let show = |key: Option<Key>| key.map_or("nothing".into(), |key| format!("{key:?}"));
    if got == expected {
        Ok(got)
    } else {
        Err(format!("{call} returned {}, but should return {}", show(got), show(expected)))
    }
}
