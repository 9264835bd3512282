//! The first checks of a library: what it must be able to do unless a flag excuses it.

use super::push_pop;
use super::script::Move;
use super::sequential::key_of;
use super::subject::Subject;
use super::supervisor::Supervisor;
use super::token::Mint;
use crate::Key;
use crate::push_pop::Crewed;

/// A check, and what to try if it fails after those before it have passed.
pub(super) struct Probe {
    pub check: &'static str,
    pub run: fn(Subject, Mint, &Supervisor) -> Result<(), String>,
    pub advice: &'static str,
}

pub(super) const PROBES: [Probe; 3] = [
    Probe {
        check: "three keys",
        run: |subject, mint, supervisor| fill([2.0, 1.0, 3.0], subject, mint, supervisor),
        advice: "A pop must give the value of the least key, or 0 if the set is empty. If it may \
                 pass over earlier keys, give GETNEXT_RELAXED",
    },
    Probe {
        check: "equal keys",
        run: |subject, mint, supervisor| fill([1.0; 3], subject, mint, supervisor),
        advice: "If the queue cannot hold equal keys, give GETNEXT_UNIQUE_KEYS",
    },
    Probe {
        check: "two sets at once",
        run: two_sets,
        advice: "Keep a set's state in what getnext_create returns, or give GETNEXT_ONE_INSTANCE",
    },
];

/// Pushes events at these times, and empties the set.
fn fill(
    times: [f64; 3],
    subject: Subject,
    mint: Mint,
    supervisor: &Supervisor,
) -> Result<(), String> {
    let steps = times.map(|delay| Move { grows: true, choice: 1, delay });
    push_pop::play(subject, &steps, mint, supervisor)
}

fn two_sets(subject: Subject, mint: Mint, supervisor: &Supervisor) -> Result<(), String> {
    if subject.library.is_some_and(|library| library.flags.has_one_instance) {
        return Ok(());
    }
    let sets = [(); 2].map(|()| subject.push_pop(1, 1));
    let [full, empty] = sets.each_ref().map(|set| Crewed::new(&**set, &supervisor.crew, 1));
    let event = mint.event(0, &Key::MIN, 1.0);
    supervisor.note("push to one set", &[event.key]);
    full.on(0, |access| access.push(event));
    for (set, events, call) in [(empty, 0, "pop from the other"), (full, 1, "pop from the first")] {
        supervisor.note(call, &[]);
        if set.empty(events, |access| key_of(access.pop()).map(|key| key.is_some()))? != events {
            return Err("the event did not stay in the set that it was pushed to".into());
        }
    }
    supervisor.note("drop", &[]);
    drop(sets);
    mint.settle(1)
}
