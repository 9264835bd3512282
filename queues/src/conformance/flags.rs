//! The first checks of a library: one for each usual mistake, so that a failure has its advice.

use super::script::Move;
use super::sequential::key_of;
use super::subject::Subject;
use super::supervisor::{PANICKED, Supervisor};
use super::token::Mint;
use super::{Violation, push_pop};
use crate::Key;
use crate::library::Flags;
use crate::push_pop::Crewed;

/// A check, and what to try if it fails after those before it have passed.
pub(super) struct Probe {
    pub check: &'static str,
    pub run: fn(Subject, Mint, &Supervisor) -> Result<(), String>,
    pub advice: &'static str,
}

/// The gap between two doubles near 1, with room for a slot's number in the last bits.
const STEP: f64 = 4.0 * f64::EPSILON;

pub(super) const PROBES: [Probe; 6] = [
    Probe {
        check: "an empty set",
        run: |subject, mint, supervisor| {
            let pop = Move { grows: false, choice: 1, delay: 0.0 };
            push_pop::play(subject, &[pop], mint, supervisor)
        },
        advice: "getnext_create must make a set, from which getnext_pop gives 0",
    },
    Probe {
        check: "one pair",
        run: |subject, mint, supervisor| fill(&[1.0], subject, mint, supervisor),
        advice: "getnext_pop must give the value, not the key, and all 64 bits of it",
    },
    Probe {
        check: "three keys",
        // These are in the same order as floats, and by their low halves.
        run: |subject, mint, supervisor| {
            let times = [2.0, 1.0, 3.0].map(|rank| 1.0 + rank * (0.25 + STEP));
            fill(&times, subject, mint, supervisor)
        },
        advice: "getnext_pop must take the least key, not the greatest. Only a queue that is meant \
                 to pass over earlier keys gives GETNEXT_RELAXED",
    },
    Probe {
        check: "wide keys",
        run: |subject, mint, supervisor| {
            let times = [1.0 + 2.0 * STEP, 1.0 + STEP, 2.0, 1.0 + 3.0 * STEP];
            fill(&times, subject, mint, supervisor)
        },
        advice: "Compare all 64 bits of a key, or give GETNEXT_KEY32",
    },
    Probe {
        check: "equal keys",
        run: |subject, mint, supervisor| fill(&[1.0; 3], subject, mint, supervisor),
        advice: "If the queue cannot hold equal keys, give GETNEXT_UNIQUE_KEYS",
    },
    Probe {
        check: "two sets at once",
        run: two_sets,
        advice: "Keep a set's state in what getnext_create returns, or give GETNEXT_ONE_INSTANCE",
    },
];

/// Words a library's failure for an author who has written no Rust.
pub(super) fn explain(violation: &mut Violation, flags: Flags) {
    if let Some(problem) = violation.problem.strip_prefix(PANICKED) {
        violation.problem = problem.into();
    }
    if flags.is_concurrent && violation.check == push_pop::THREADED {
        violation.problem += ". It passed on one thread at a time. If threads cannot safely use it \
                              at once, leave out GETNEXT_CONCURRENT";
    }
}

/// Pushes events at these times, and empties the set.
fn fill(
    times: &[f64],
    subject: Subject,
    mint: Mint,
    supervisor: &Supervisor,
) -> Result<(), String> {
    let steps =
        Vec::from_iter(times.iter().map(|time| Move { grows: true, choice: 1, delay: *time }));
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
