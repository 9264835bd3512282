//! Push-pop structures: the bundled relaxed one, and some with one deliberate flaw each.

use getnext_queues::catalog;
use getnext_queues::conformance::Kit;
use getnext_queues::push_pop::MultiQueue;
use getnext_queues::{Event, Key, PushPopQueue, PushPopSet};
use rand::{RngExt, SeedableRng};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Mutex;

#[test]
fn the_multiqueue_conforms() {
    Kit::new().check::<catalog::MultiQueue>().unwrap();
}

/// Walzer and Williams give the long-run mean with no stickiness. It tends to 5/6 of the queues.
#[test]
fn the_multiqueues_rank_error_is_the_published_one() {
    for threads in [2, 8] {
        let set = MultiQueue::<(), 1>::new(threads);
        let mut keys = BTreeSet::new();
        let local = &mut set.local(0);
        let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(1);
        let mut total = 0;
        let mut now = 0.0;
        let pops = 200_000;
        for count in 0..pops + 20_000 {
            let key = Key::new(now - (1.0 - random.random::<f64>()).ln(), count);
            keys.insert(key);
            set.push(local, Event { key, payload: () });
            if count >= 20_000 {
                let key = set.pop(local).unwrap().key;
                total += keys.range(..key).count();
                now = key.time();
                keys.remove(&key);
            }
        }
        let mean = total as f64 / pops as f64;
        let queues = 2.0 * threads as f64;
        // The chance that a pop takes from one of the `best` queues, when its two are different.
        let term = |best: f64| {
            let chance = 1.0 - (queues - best) * (queues - best - 1.0) / (queues * (queues - 1.0));
            chance * (1.0 - chance) / (chance - best / queues)
        };
        let published: f64 = (1..2 * threads).map(|best| term(best as f64)).sum();
        assert!((mean / published - 1.0).abs() < 0.05, "{mean} against {published}");
    }
}

const SOUND: u8 = 0;
const TAKES_THE_SECOND: u8 = 1;
const LOSES: u8 = 2;
const LOOKS_BEFORE_LOCKING: u8 = 3;

struct Map<T, const FLAW: u8>(Mutex<BTreeMap<Key, T>>);

impl<T: Send, const FLAW: u8> PushPopSet for Map<T, FLAW> {
    type Payload = T;
    type Local = ();

    fn new(_: usize) -> Self {
        Self(Mutex::default())
    }

    fn push(&self, (): &mut (), event: Event<T>) {
        let mut map = self.0.lock().unwrap();
        if FLAW != LOSES || map.len() != 5 {
            map.insert(event.key, event.payload);
        }
    }

    fn pop(&self, (): &mut ()) -> Option<Event<T>> {
        let mut map = self.0.lock().unwrap();
        let key = *map.keys().take(if FLAW == TAKES_THE_SECOND { 2 } else { 1 }).next_back()?;
        if FLAW == LOOKS_BEFORE_LOCKING {
            // Right on one thread, but another may take the event meanwhile.
            drop(map);
            std::thread::yield_now();
            map = self.0.lock().unwrap();
        }
        Some(Event { key, payload: map.remove(&key)? })
    }
}

struct With<const FLAW: u8, const RELAXED: bool>;

impl<const FLAW: u8, const RELAXED: bool> PushPopQueue for With<FLAW, RELAXED> {
    const NAME: &'static str = "flawed";
    const RELAXED: bool = RELAXED;
    type Set<T: Send + 'static> = Map<T, FLAW>;
}

#[test]
fn a_set_must_declare_that_it_is_relaxed() {
    Kit::new().rounds(8).check::<With<SOUND, false>>().unwrap();
    Kit::new().rounds(8).check::<With<TAKES_THE_SECOND, true>>().unwrap();
    let violation = Kit::new().check::<With<TAKES_THE_SECOND, false>>().unwrap_err();
    assert_eq!(
        (violation.check, violation.operations.len()),
        ("push-pop script", 3),
        "{violation}"
    );
}

#[test]
fn a_relaxed_set_may_lose_nothing() {
    let violation = Kit::new().check::<With<LOSES, true>>().unwrap_err();
    assert!(violation.problem.contains("was lost"), "{violation}");
}

#[test]
fn a_history_that_is_not_linearisable_is_caught() {
    let violation = Kit::new().check::<With<LOOKS_BEFORE_LOCKING, false>>().unwrap_err();
    assert_eq!(violation.check, "threaded push-pop", "{violation}");
    assert!(violation.problem.contains("were in the set"), "{violation}");
}
