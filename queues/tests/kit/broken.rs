//! Structures with one deliberate flaw each. The kit must catch every one, and say how.

use getnext_queues::concurrent::Held;
use getnext_queues::conformance::{Kit, Violation};
use getnext_queues::{ConcurrentSet, Event, Key, OneLock, Queue, SequentialSet, Solo};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, MutexGuard};
use std::time::Duration;

const SOUND: u8 = 0;
const IGNORES_TIES: u8 = 1;
const LOSES_AN_EVENT: u8 = 2;
const LEAKS_PAYLOADS: u8 = 3;
const DROPS_TWICE: u8 = 4;
const HANGS: u8 = 5;
const PANICS: u8 = 6;
const PASSES_UNRELEASED: u8 = 7;
const TWO_CURRENT: u8 = 8;
const RACES: u8 = 9;
const LOSES_WHEN_LARGE: u8 = 10;

struct Sorted<T, const FLAW: u8>(Vec<Event<T>>);

impl<T, const FLAW: u8> Default for Sorted<T, FLAW> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Send, const FLAW: u8> SequentialSet for Sorted<T, FLAW> {
    type Payload = T;

    fn push(&mut self, event: Event<T>) {
        match (FLAW, self.0.len()) {
            (LOSES_AN_EVENT, 5) | (LOSES_WHEN_LARGE, 4096) => return,
            (HANGS, 5) => loop {
                std::thread::park();
            },
            (PANICS, 5) => panic!("no room"),
            _ => {}
        }
        let later = |other: &Event<T>| match FLAW {
            IGNORES_TIES => other.key.time() > event.key.time(),
            _ => other.key > event.key,
        };
        self.0.insert(self.0.partition_point(later), event);
    }

    fn pop(&mut self) -> Option<Event<T>> {
        self.0.pop()
    }

    fn peek(&mut self) -> Option<Key> {
        self.0.last().map(|event| event.key)
    }
}

impl<T, const FLAW: u8> Drop for Sorted<T, FLAW> {
    fn drop(&mut self) {
        match FLAW {
            LEAKS_PAYLOADS => self.0.drain(..).for_each(std::mem::forget),
            // SAFETY: only the kit's payloads come here, and they own nothing.
            DROPS_TWICE => self.0.iter().for_each(|event| drop(unsafe { std::ptr::read(event) })),
            _ => {}
        }
    }
}

struct Locked<T, const FLAW: u8>(Mutex<Contents<T>>);

struct Contents<T> {
    events: BTreeMap<Key, T>,
    unreleased: BTreeSet<Key>,
    has_current: bool,
}

impl<T, const FLAW: u8> Locked<T, FLAW> {
    fn lock(&self) -> MutexGuard<'_, Contents<T>> {
        self.0.lock().unwrap()
    }
}

impl<T: Send, const FLAW: u8> ConcurrentSet for Locked<T, FLAW> {
    type Payload = T;
    type Record = ();
    type Place = Key;

    fn new() -> (Self, Key) {
        let set =
            Contents { events: BTreeMap::new(), unreleased: BTreeSet::new(), has_current: true };
        (Self(Mutex::new(set)), Key::MIN)
    }

    fn try_get_next(&self) -> Option<(Key, Event<T>)> {
        let mut set = self.lock();
        if set.has_current && FLAW != TWO_CURRENT {
            return None;
        }
        if FLAW == RACES {
            // Right on one thread, but the test above is stale once the lock is let go.
            drop(set);
            std::thread::yield_now();
            set = self.lock();
        }
        let released = |key: &Key| !set.unreleased.contains(key);
        let key = match FLAW {
            PASSES_UNRELEASED => set.events.keys().copied().find(released)?,
            _ => set.events.keys().copied().next().filter(released)?,
        };
        set.has_current = true;
        Some((key, Event { key, payload: set.events.remove(&key)? }))
    }

    unsafe fn insert(&self, _: &Key, (): (), event: Event<T>) -> Key {
        let mut set = self.lock();
        set.events.insert(event.key, event.payload);
        set.unreleased.insert(event.key);
        event.key
    }

    unsafe fn release(&self, held: Held<Key>) -> Option<()> {
        match held {
            Held::Current(_) => self.lock().has_current = false,
            Held::Inserted(key) => drop(self.lock().unreleased.remove(&key)),
        }
        None
    }
}

struct SequentialWith<const FLAW: u8>;
struct ConcurrentWith<const FLAW: u8>;

impl<const FLAW: u8> Queue for SequentialWith<FLAW> {
    const NAME: &'static str = "flawed";
    type Sequential<T: Send + 'static> = Sorted<T, FLAW>;
    type Concurrent<T: Send + 'static> = OneLock<Sorted<T, FLAW>>;
}

impl<const FLAW: u8> Queue for ConcurrentWith<FLAW> {
    const NAME: &'static str = "flawed";
    const CONCURRENT: bool = true;
    type Sequential<T: Send + 'static> = Solo<Locked<T, FLAW>>;
    type Concurrent<T: Send + 'static> = Locked<T, FLAW>;
}

/// Checks that the kit reports `problem`, shrunk to at most `calls` calls.
fn caught<Q: Queue>(problem: &str, calls: usize) -> Violation {
    let violation = Kit::new().check::<Q>().unwrap_err();
    assert!(violation.problem.contains(problem), "{violation}");
    assert!(violation.operations.len() <= calls, "{violation}");
    violation
}

#[test]
fn without_a_flaw_both_pass() {
    Kit::new().rounds(16).check::<SequentialWith<SOUND>>().unwrap();
    Kit::new().rounds(16).check::<ConcurrentWith<SOUND>>().unwrap();
}

#[test]
fn ties_out_of_order_are_caught_and_the_seed_repeats_it() {
    let first = caught::<SequentialWith<IGNORES_TIES>>("should return", 12);
    let again = Kit::new().seed(first.seed).rounds(1).check::<SequentialWith<IGNORES_TIES>>();
    assert_eq!(again.unwrap_err().operations, first.operations);
}

#[test]
fn a_lost_event_is_caught() {
    caught::<SequentialWith<LOSES_AN_EVENT>>("should return", 14);
}

#[test]
fn a_loss_that_needs_a_large_set_is_caught() {
    assert_eq!(
        caught::<SequentialWith<LOSES_WHEN_LARGE>>("should return", 10_002).check,
        "large set"
    );
}

#[test]
fn payloads_not_dropped_exactly_once_are_caught() {
    caught::<SequentialWith<LEAKS_PAYLOADS>>("dropped 0 times", 3);
    caught::<SequentialWith<DROPS_TWICE>>("dropped 2 times", 3);
}

#[test]
fn a_panic_is_a_verdict() {
    caught::<SequentialWith<PANICS>>("no room", 6);
}

#[test]
fn a_hang_is_reported_and_not_waited_for() {
    let kit = Kit::new().patience(Duration::from_secs(1));
    let violation = kit.check::<SequentialWith<HANGS>>().unwrap_err();
    assert!(violation.problem.contains("no progress"), "{violation}");
}

#[test]
fn breaking_the_rules_of_get_next_is_caught() {
    caught::<ConcurrentWith<PASSES_UNRELEASED>>("is not released", 16);
    caught::<ConcurrentWith<TWO_CURRENT>>("is still current", 8);
}

#[test]
fn a_flaw_that_needs_threads_is_caught_by_the_stress() {
    assert_eq!(caught::<ConcurrentWith<RACES>>("became current", 0).check, "threaded stress");
}
