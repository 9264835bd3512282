//! Event sets that slip once, in the way that the environment names.

use getnext::queues::{
    ConcurrentSet, Event, Held, Key, OneLock, PushPopQueue, PushPopSet, Queue, SequentialSet,
};
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{LazyLock, Mutex};

pub const FLAW: &str = "FLAW";

/// Whether this is the chance at which the set shows the flaw. Two flaws show again and again.
fn slips(flaw: &str) -> bool {
    static CHOSEN: LazyLock<String> = LazyLock::new(|| std::env::var(FLAW).unwrap());
    static CHANCES: AtomicU32 = AtomicU32::new(0);
    *CHOSEN == flaw && {
        let chance = CHANCES.fetch_add(1, Ordering::Relaxed);
        chance == 60 || ["relaxed", "mix-up"].contains(&flaw) && chance.is_multiple_of(2)
    }
}

/// Each key says whether its event is a doubled one. A rollback may push the same key again, which
/// must not take that one's place and so mend the flaw.
pub struct Map<T>(BTreeMap<(Key, bool), T>);

impl<T> Default for Map<T> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<T: Send> SequentialSet for Map<T> {
    type Payload = T;

    fn push(&mut self, event: Event<T>) {
        if !slips("loss") {
            self.0.insert((event.key, false), event.payload);
        }
    }

    fn pop(&mut self) -> Option<Event<T>> {
        assert!(!slips("panic"), "no room");
        if slips("hang") {
            loop {
                std::thread::park();
            }
        }
        let is_second = self.0.len() > 1 && (slips("disorder") || slips("relaxed"));
        let (key, is_doubled) = *self.0.keys().nth(is_second.into())?;
        let mut payload = self.0.remove(&(key, is_doubled))?;
        if slips("doubling") {
            // SAFETY: only the payloads of `phold`, `hold` and ready sets come here. They own
            // nothing.
            self.0.insert((key, true), unsafe { std::ptr::read(&payload) });
        }
        if let Some(mut last) = self.0.last_entry().filter(|_| slips("mix-up")) {
            std::mem::swap(&mut payload, last.get_mut());
        }
        Some(Event { key, payload })
    }

    fn peek(&mut self) -> Option<Key> {
        self.0.keys().next().map(|(key, _)| *key)
    }
}

type Inner<T> = OneLock<Map<T>>;
type Place<T> = <Inner<T> as ConcurrentSet>::Place;

pub struct Jones<T: Send>(Inner<T>);

impl<T: Send> ConcurrentSet for Jones<T> {
    type Payload = T;
    type Record = ();
    type Place = Place<T>;

    fn new() -> (Self, Place<T>) {
        let (set, origin) = Inner::new();
        (Self(set), origin)
    }

    fn try_get_next(&self) -> Option<(Place<T>, Event<T>)> {
        self.0.try_get_next()
    }

    unsafe fn insert(&self, limit: &Place<T>, (): (), event: Event<T>) -> Place<T> {
        // SAFETY: the caller's promises.
        unsafe { self.0.insert(limit, (), event) }
    }

    unsafe fn release(&self, held: Held<Place<T>>) -> Option<()> {
        // SAFETY: the caller's promises.
        if slips("never-releases") { None } else { unsafe { self.0.release(held) } }
    }
}

pub struct Flawed;

impl Queue for Flawed {
    const NAME: &'static str = "flawed";
    type Sequential<T: Send + 'static> = Map<T>;
    type Concurrent<T: Send + 'static> = Jones<T>;
}

pub struct Locked<T>(Mutex<Map<T>>);

impl<T: Send> PushPopSet for Locked<T> {
    type Payload = T;
    type Local = ();

    fn new(_: usize) -> Self {
        Self(Mutex::default())
    }

    fn push(&self, (): &mut (), event: Event<T>) {
        self.0.lock().unwrap().push(event);
    }

    fn pop(&self, (): &mut ()) -> Option<Event<T>> {
        self.0.lock().unwrap().pop()
    }
}

pub struct Free;

impl PushPopQueue for Free {
    const NAME: &'static str = "free";
    type Set<T: Send + 'static> = Locked<T>;
}
