//! Every documented item of `getnext::queues`.

use crate::library_8052399::implements;
use getnext::queues::catalog::{self, Bundled, QueueList, QueueVisitor, With};
use getnext::queues::concurrent::{self, Current, Free, Handle, Inserted, Pool, Shared};
use getnext::queues::concurrent::{Sink, Turn, Worker};
use getnext::queues::conformance::{Kit, Violation};
use getnext::queues::sequential;
use getnext::queues::{ConcurrentSet, Event, Held, Key, OneLock, Queue, SequentialSet, Solo};
use getnext::{Error, Registry, Settings};
use serde::{Serialize, de::DeserializeOwned};
use std::collections::BTreeMap;
use std::fmt::Debug;
use std::sync::Mutex;
use std::time::Duration;

type List = concurrent::List<u8>;

implements! {
    Key: [Copy + Debug + Ord + std::hash::Hash + Serialize + DeserializeOwned];
    Event<u8>: [Copy + Debug + Ord];
    Held<u8>: [];
    Kit: [Clone + Debug + Default];
    Violation: [Clone + std::error::Error];
    Shared<List>: [];
    Pool<Map<u8>>: [Default];
    Free<Map<u8>>: [];
    Worker<'static, Map<u8>>: [];
    Current<'static, Map<u8>>: [Handle<'static, Map<u8>>];
    Inserted<'static, Map<u8>>: [Handle<'static, Map<u8>>];
    Vec<Event<u8>>: [Sink<u8>];
    sequential::BinaryHeap<u8>: [sequential::SequentialSet<Payload = u8> + Sink<u8>];
    sequential::Calendar<u8>: [SequentialSet<Payload = u8>];
    sequential::Ladder<u8>: [SequentialSet<Payload = u8>];
    sequential::List<u8>: [SequentialSet<Payload = u8>];
    sequential::Skew<u8>: [SequentialSet<Payload = u8>];
    sequential::Splay<u8>: [SequentialSet<Payload = u8>];
    sequential::Solo<Map<u8>>: [SequentialSet<Payload = u8>];
    concurrent::Calendar<u8>: [concurrent::ConcurrentSet<Payload = u8>];
    concurrent::Heap<u8>: [ConcurrentSet<Payload = u8>];
    concurrent::Skew<u8>: [ConcurrentSet<Payload = u8>];
    concurrent::SkipList<u8>: [ConcurrentSet<Payload = u8>];
    concurrent::OneLock<Tree<u8>>: [ConcurrentSet<Payload = u8>];
    catalog::List: [catalog::Queue];
    catalog::Skew: [Queue];
    catalog::Calendar: [Queue];
    catalog::Heap: [Queue];
    catalog::SkipList: [Queue];
    catalog::SeqList: [Queue];
    catalog::SeqBinary: [Queue];
    catalog::SeqSkew: [Queue];
    catalog::SeqSplay: [Queue];
    catalog::SeqCalendar: [Queue];
    catalog::SeqLadder: [Queue];
}

/// Only what a sequential set requires.
struct Tree<T>(BTreeMap<Key, T>);

impl<T> Default for Tree<T> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<T: Send> SequentialSet for Tree<T> {
    type Payload = T;

    fn push(&mut self, Event { key, payload }: Event<T>) {
        self.0.insert(key, payload);
    }

    fn pop(&mut self) -> Option<Event<T>> {
        self.0.pop_first().map(|(key, payload)| Event { key, payload })
    }

    fn peek(&mut self) -> Option<Key> {
        self.0.keys().next().copied()
    }
}

/// Only what a concurrent set requires.
struct Map<T>(Mutex<BTreeMap<Key, (Option<T>, bool)>>);

impl<T: Send> ConcurrentSet for Map<T> {
    type Payload = T;
    type Record = ();
    type Place = Key;

    fn new() -> (Self, Key) {
        (Self(Mutex::new([(Key::MIN, (None, false))].into())), Key::MIN)
    }

    fn try_get_next(&self) -> Option<(Key, Event<T>)> {
        let mut map = self.0.lock().unwrap();
        let (&key, (payload, is_released)) = map.iter_mut().next()?;
        Some((key, Event { key, payload: payload.take_if(|_| *is_released)? }))
    }

    unsafe fn insert(&self, _: &Key, (): (), event: Event<T>) -> Key {
        self.0.lock().unwrap().insert(event.key, (Some(event.payload), false));
        event.key
    }

    unsafe fn release(&self, held: concurrent::Held<Key>) -> Option<()> {
        let mut map = self.0.lock().unwrap();
        match held {
            Held::Current(key) => drop(map.remove(&key)),
            Held::Inserted(_) => map.get_mut(held.place())?.1 = true,
        }
        None
    }
}

type Bytes = Map<u8>;
const _: unsafe fn(&Bytes, (), Event<u8>, Held<Key>) -> (Key, Option<()>) = Bytes::insert_release;
const _: unsafe fn(&Bytes, (), Event<u8>, Held<Key>) -> Option<()> = Bytes::insert_release_release;
const _: fn(&Bytes, &mut Pool<Bytes>, &mut Rest) = Bytes::take_turn;
const _: fn(&mut Pool<Bytes>) = Pool::take;
const _: fn(&mut Pool<Bytes>, Option<()>) = Pool::recycle;
const _: fn(&mut Tree<u8>, &Key) -> Option<Event<u8>> = Tree::pop_through;

struct Planted;

impl Queue for Planted {
    const NAME: &'static str = "tree";
    type Sequential<T: Send + 'static> = Tree<T>;
    type Concurrent<T: Send + 'static> = OneLock<Tree<T>>;
}

struct Mapped;

impl Queue for Mapped {
    const NAME: &'static str = "map";
    const ABOUT: &'static str = "a map behind a lock";
    const CONCURRENT: bool = true;
    type Sequential<T: Send + 'static> = Solo<Map<T>>;
    type Concurrent<T: Send + 'static> = Map<T>;
}

#[test]
fn structures_plug_in() -> Result<(), Error> {
    let kit = Kit::new().seed(2).rounds(1).patience(Duration::from_secs(100));
    if let Err(Violation { check, problem, seed, operations, .. }) = kit.check::<Mapped>() {
        let fields: (&'static str, String, u64, Vec<String>) = (check, problem, seed, operations);
        panic!("{fields:?}");
    }
    let cycle = Registry::new().queue::<Planted>().queue::<Mapped>().simulation("cycle", &[])?;
    for (engine, queue) in [("sequential", "map"), ("concurrent", "tree")] {
        let settings = Settings::new().engine(engine.parse()?).queue(queue).until(20.0).pin(false);
        assert_eq!(cycle.run(&settings)?.fingerprint, 6481629013039872175);
    }
    Ok(())
}

struct Names(Vec<&'static str>);

impl QueueVisitor for Names {
    fn visit<Q: Queue>(&mut self) {
        self.0.push(Q::NAME);
    }
}

#[test]
fn lists_of_structures() {
    let mut names = Names(Vec::new());
    With::<With<(), Planted>, Mapped>::each(&mut names);
    Bundled::each(&mut names);
    assert_eq!(names.0[..3], ["tree", "map", "list"]);
}

/// Takes every event that is left. An odd one has a child.
struct Rest(Vec<u8>);

impl Turn<u8> for Rest {
    fn wants_more(&self) -> bool {
        true
    }

    fn simulate(&mut self, event: Event<u8>, children: &mut impl Sink<u8>) {
        self.0.push(event.payload);
        if event.payload % 2 == 1 {
            children.accept(at(event.payload + 11));
        }
    }
}

fn at(time: u8) -> Event<u8> {
    Event { key: Key::new(time.into(), 0), payload: time }
}

#[test]
fn a_worker_drives_a_set() {
    let set = Shared::<List>::filled_by(|insert: &mut dyn FnMut(Event<u8>)| insert(at(1)));
    let mut worker: Worker<List> = set.worker();
    worker.stock(2);
    let (current, _): (Current<List>, Event<u8>) = worker.get_next(|| false).unwrap();
    let [two, three, four]: [Free<List>; 3] = [2, 3, 4].map(|time| worker.free(at(time)));
    let last: Inserted<List> = worker.insert(four, &current);
    let first: Inserted<List> = worker.insert_release(two, current);
    assert_eq!((first.key(), worker.try_get_next().is_none()), (at(2).key, true));
    worker.insert_release_release(three, first);
    worker.release(last);
    let mut rest = Rest(Vec::new());
    worker.take_turn(&mut rest);
    assert_eq!(rest.0, [2, 3, 4, 14]);
    assert!(Shared::<List>::new([]).worker().try_get_next().is_none());
}

#[test]
fn keys() {
    const START: Key = Key::start_of(2.0);
    const END: Key = Key::end_of(2.0);
    let key = Key::new(2.0, 1).child(2.0, -1i8, 7u32, 9u64);
    assert!([Key::MIN, START, key, END, Key::MAX].is_sorted());
    assert_eq!((key.time(), key.depth(), key.sender()), (2.0, 1u32, 7u32));
    assert_eq!(key.to_words(), [2f64.to_bits(), 0x8000_0000_1000_0007, 9]);
    assert_eq!(Key::from_words(key.to_words()), key);
    assert_eq!((Key::MAX_DEPTH, Key::MAX_SENDERS), (268_435_454u32, 268_435_456u32));
}
