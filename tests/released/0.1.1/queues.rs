//! Every documented item that this release added to `getnext::queues`.

use crate::library_8052399::implements;
use getnext::queues::concurrent::{self, Turn};
use getnext::queues::push_pop::{self, Alone};
use getnext::queues::{ConcurrentSet, Event, Key, PushPopQueue, PushPopSet, Queue, SequentialSet};
use getnext::queues::{catalog, sequential};
use std::collections::BTreeMap;
use std::sync::Mutex;

implements! {
    catalog::LockFreeCalendar: [Queue];
    catalog::SeqMerge: [Queue];
    catalog::MultiQueue: [catalog::PushPopQueue + Queue];
    concurrent::LockFreeCalendar<u8>: [ConcurrentSet<Payload = u8>];
    push_pop::LockFreeCalendar<u8>: [push_pop::PushPopSet<Payload = u8>];
    push_pop::MultiQueue<u8>: [PushPopSet<Payload = u8>];
    push_pop::MultiQueue<u8, 64>: [PushPopSet<Payload = u8>];
    sequential::Merge<u8>: [SequentialSet<Payload = u8>];
}

/// Only what a push-pop set requires.
struct Locked<T>(Mutex<BTreeMap<Key, T>>);

impl<T: Send> PushPopSet for Locked<T> {
    type Payload = T;
    type Local = ();

    fn new(_: usize) -> Self {
        Self(Mutex::default())
    }

    fn push(&self, (): &mut (), event: Event<T>) {
        self.0.lock().unwrap().insert(event.key, event.payload);
    }

    fn pop(&self, (): &mut ()) -> Option<Event<T>> {
        self.0.lock().unwrap().pop_first().map(|(key, payload)| Event { key, payload })
    }
}

struct Plain;

impl PushPopQueue for Plain {
    const NAME: &'static str = "plain";
    type Set<T: Send + 'static> = Locked<T>;
}

#[expect(dead_code, reason = "it is only compiled")]
fn foresee<T>(turn: &impl Turn<T>, set: &impl SequentialSet<Payload = T>) {
    set.upcoming().into_iter().for_each(|payload| turn.foresee(payload));
}

#[test]
fn a_push_pop_set_has_every_form() {
    let event = |time| Event { key: Key::new(time, 0), payload: 7u8 };
    let shared = Plain::push_pop::<u8>(1);
    let (mut local, mut alone) = (shared.local(0), Alone::<Locked<u8>>::default());
    for time in [2.0, 1.0] {
        shared.push(&mut local, event(time));
        alone.push(event(time));
    }
    assert_eq!([shared.pop(&mut local), alone.pop()], [Some(event(1.0)); 2]);
    let flags = [Plain::MONOTONE, <Plain as Queue>::RELAXED, <Plain as PushPopQueue>::RELAXED];
    assert_eq!((flags, Plain::PUSH_POP), ([false; 3], true));
    assert_eq!(<Plain as PushPopQueue>::ABOUT, "");
}
