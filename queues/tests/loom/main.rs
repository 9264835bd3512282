//! The protocols under every interleaving that loom allows:
//! `RUSTFLAGS="--cfg loom" cargo test --release -p getnext-queues --test loom`.
#![cfg(loom)]

mod push_pop;

use getnext_queues::concurrent::{self, Handle, Shared, Worker};
use getnext_queues::{ConcurrentSet, Event, Key, OneLock, sequential};
use loom::cell::UnsafeCell;
use loom::sync::Arc;

/// A simulation: the times of the first events, and of each event's children.
struct Scenario {
    first: &'static [u32],
    children: fn(u32) -> &'static [u32],
    combined: bool,
}

/// The model's state. Loom fails the test if the set lets two workers reach it unordered.
struct State(UnsafeCell<Vec<u32>>);

// SAFETY: only the holder of the current event touches it, which is what loom checks.
unsafe impl Sync for State {}

fn event(time: u32) -> Event<u32> {
    Event { key: Key::new(f64::from(time) / 4.0, 0), payload: time }
}

fn schedule<'s, S: ConcurrentSet<Payload = u32>>(
    worker: &mut Worker<'s, S>,
    held: impl Handle<'s, S>,
    children: &[u32],
    combined: bool,
) {
    let Some((&first, rest)) = children.split_first() else { return worker.release(held) };
    let new = worker.free(event(first));
    let inserted = if !combined {
        let inserted = worker.insert(new, &held);
        worker.release(held);
        inserted
    } else if rest.is_empty() {
        return worker.insert_release_release(new, held);
    } else {
        worker.insert_release(new, held)
    };
    schedule(worker, inserted, rest, combined);
}

fn explore<S: ConcurrentSet<Payload = u32> + 'static>(
    scenario: &'static Scenario,
    preemptions: usize,
) {
    let mut expected = scenario.first.to_vec();
    let mut index = 0;
    while let Some(&time) = expected.get(index) {
        expected.extend((scenario.children)(time));
        index += 1;
    }
    expected.sort_unstable();

    getnext_queues::sync::explore(preemptions, move || {
        let set = Shared::<S>::new(scenario.first.iter().copied().map(event));
        let shared = Arc::new((set, State(UnsafeCell::new(Vec::new()))));
        let work = move |shared: &(Shared<S>, State), events: usize| {
            let mut worker = shared.0.worker();
            for _ in 0..events {
                let (current, event) = worker.get_next(|| false).unwrap();
                // SAFETY: this worker holds the current event.
                shared.1.0.with_mut(|order| unsafe { (*order).push(event.payload) });
                let children = (scenario.children)(event.payload);
                schedule(&mut worker, current, children, scenario.combined);
            }
        };
        let other = Arc::clone(&shared);
        let half = expected.len() / 2;
        let thread = loom::thread::spawn(move || work(&other, half));
        work(&shared, expected.len() - half);
        thread.join().unwrap();
        // SAFETY: the other thread has ended.
        shared.1.0.with(|order| assert_eq!(unsafe { &*order }, &expected));
    });
}

/// An early release while the insertion still has to pass the events behind it.
static OVERTAKING: Scenario = Scenario {
    first: &[1, 2, 4],
    children: |time| match time {
        1 => &[9],
        2 => &[3],
        _ => &[],
    },
    combined: true,
};

/// An unreleased event reaches the head while its holder goes on inserting.
static CHAIN: Scenario = Scenario {
    first: &[1, 2, 5],
    children: |time| if time == 1 { &[3, 4] } else { &[] },
    combined: true,
};

/// Two workers insert next to each other with the plain operations.
static NEIGHBOURS: Scenario = Scenario {
    first: &[1, 2],
    children: |time| match time {
        1 => &[3, 6],
        2 => &[5],
        _ => &[],
    },
    combined: false,
};

/// A removal starts while an insertion is still on its way to the last place.
static CHASE: Scenario = Scenario {
    first: &[1, 4, 5, 6],
    children: |time| if time == 1 { &[2, 3] } else { &[] },
    combined: true,
};

macro_rules! explore_all {
    ($($name:ident: $set:ty, $preemptions:literal;)*) => {$(
        mod $name {
            use super::*;

            #[test]
            fn overtaking() {
                explore::<$set>(&OVERTAKING, $preemptions);
            }

            #[test]
            fn chain() {
                explore::<$set>(&CHAIN, $preemptions);
            }

            #[test]
            fn chase() {
                explore::<$set>(&CHASE, 2);
            }

            #[test]
            fn neighbours() {
                explore::<$set>(&NEIGHBOURS, $preemptions);
            }
        }
    )*};
}

// `LOOM_MAX_PREEMPTIONS` overrides the bounds, which keep each test to seconds.
explore_all! {
    list: concurrent::List<u32>, 3;
    skew: concurrent::Skew<u32>, 3;
    calendar: concurrent::Calendar<u32>, 3;
    heap: concurrent::Heap<u32>, 2;
    lock_free_calendar: concurrent::LockFreeCalendar<u32>, 1;
    one_lock: OneLock<sequential::List<u32>>, 2;
}
