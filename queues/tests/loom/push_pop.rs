//! Two threads push and pop freely. Nothing may be lost or doubled, and the order must be one that
//! a single queue could give.

use getnext_queues::{Event, Key, PushPopSet, Queue, catalog};
use loom::sync::Arc;
use std::collections::BTreeSet;

/// A time to push, or a pop.
type Call = Option<u32>;
const POP: Call = None;

struct Scenario {
    before: &'static [Call],
    threads: [&'static [Call]; 2],
}

/// What each pop gave.
fn play(set: &impl PushPopSet<Payload = u32>, calls: &[Call]) -> Vec<Option<u32>> {
    let local = &mut Default::default();
    let mut popped = Vec::new();
    for call in calls {
        match *call {
            Some(time) => {
                set.push(local, Event { key: Key::new(f64::from(time) / 4.0, 0), payload: time })
            }
            None => popped.push(set.pop(local).map(|event| event.payload)),
        }
    }
    popped
}

/// Whether some interleaving of the calls gives these pops, and then leaves `rest`.
fn is_possible(
    set: &BTreeSet<u32>,
    threads: [(&[Call], &[Option<u32>]); 2],
    rest: &[Option<u32>],
) -> bool {
    let goes_next = |thread: usize| {
        let mut set = set.clone();
        let mut threads = threads;
        let (calls, popped) = &mut threads[thread];
        let is_right = match calls.split_off_first() {
            Some(Some(time)) => set.insert(*time),
            Some(None) => popped.split_off_first() == Some(&set.pop_first()),
            None => false,
        };
        is_right && is_possible(&set, threads, rest)
    };
    let is_over = threads.iter().all(|(calls, _)| calls.is_empty());
    is_over && set.iter().eq(rest.iter().flatten()) || goes_next(0) || goes_next(1)
}

fn explore<Q: Queue>(Scenario { before, threads: [ours, theirs] }: Scenario, preemptions: usize) {
    let mut first = BTreeSet::new();
    for call in before {
        match call {
            Some(time) => _ = first.insert(*time),
            None => _ = first.pop_first(),
        }
    }
    getnext_queues::sync::explore(preemptions, move || {
        let set = Arc::new(Q::push_pop::<u32>(2));
        play(&*set, before);
        let other = Arc::clone(&set);
        let thread = loom::thread::spawn(move || play(&*other, theirs));
        let popped = [play(&*set, ours), thread.join().unwrap()];
        let rest = play(&*set, &vec![POP; first.len() + 3]);
        let threads = [(ours, &popped[0][..]), (theirs, &popped[1][..])];
        assert!(is_possible(&first, threads, &rest), "{popped:?}, leaving {rest:?}");
    });
}

/// Two pops want one event.
const RIVALS: Scenario = Scenario { before: &[Some(1), Some(2)], threads: [&[POP, POP], &[POP]] };
/// Pushes land behind a pop that is on its way forward, and then in its path.
const BEHIND: Scenario =
    Scenario { before: &[Some(5), POP, Some(10)], threads: [&[POP], &[Some(1), Some(9)]] };
/// The same, with the pop already in the right day.
const TODAY: Scenario =
    Scenario { before: &[Some(4), POP, Some(7)], threads: [&[POP], &[Some(1), Some(6)]] };
/// A pop finds nothing, or skips a year, while pushes come.
const EMPTY: Scenario = Scenario { before: &[], threads: [&[POP], &[Some(40), Some(44)]] };
/// A push crowds a calendar's day, which resizes it under the other thread.
const CROWDED: Scenario =
    Scenario { before: &[Some(4), Some(5)], threads: [&[Some(7)], &[Some(6), POP]] };

/// Each push unlinks the node that was popped before it, and the last takes over the first one's
/// memory. The other thread's pop may be looking at any of them.
const REUSE: Scenario =
    Scenario { before: &[Some(4)], threads: [&[POP, Some(5), POP, Some(6), POP, Some(7)], &[POP]] };

#[test]
fn the_lock_free_calendar_reuses_no_node_that_is_in_sight() {
    explore::<catalog::LockFreeCalendar>(REUSE, 2);
}

macro_rules! explore_all {
    ($($name:ident: $queue:ident, $preemptions:literal;)*) => {$(
        #[test]
        fn $name() {
            for scenario in [RIVALS, BEHIND, TODAY, EMPTY, CROWDED] {
                explore::<catalog::$queue>(scenario, $preemptions);
            }
        }
    )*};
}

explore_all! {
    list: List, 3;
    skew: Skew, 3;
    calendar: Calendar, 2;
    heap: Heap, 2;
    lock_free_calendar: LockFreeCalendar, 2;
}
