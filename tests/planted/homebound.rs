//! A set that keeps its events with the threads that pushed them, and so needs those to last.

use getnext::Engine;
use getnext::queues::{Event, PushPopQueue, PushPopSet};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::{Arc, Mutex, Weak};
use std::thread::{self, ThreadId};

thread_local! {
    static LIFE: Arc<()> = Arc::default();
}

pub struct Homebound;

impl PushPopQueue for Homebound {
    const NAME: &'static str = "homebound";
    type Set<T: Send + 'static> = Heap<T>;
}

pub struct Heap<T> {
    events: Mutex<BinaryHeap<Reverse<Event<T>>>>,
    users: Mutex<Vec<Weak<()>>>,
}

impl<T> Heap<T> {
    fn note_user(&self, home: &Option<ThreadId>) {
        require(*home == Some(thread::current().id()), "a thread used another's part");
        let own = LIFE.with(Arc::downgrade);
        let mut users = self.users.lock().unwrap();
        if !users.iter().any(|user| user.ptr_eq(&own)) {
            users.push(own);
        }
    }
}

/// Ends the process, since a panic might be caught.
fn require(holds: bool, complaint: &str) {
    if !holds {
        eprintln!("{complaint}");
        std::process::exit(9);
    }
}

impl<T> Drop for Heap<T> {
    fn drop(&mut self) {
        let users = self.users.get_mut().unwrap();
        require(users.iter().all(|user| user.strong_count() > 0), "a thread ended before the set");
    }
}

impl<T: Send> PushPopSet for Heap<T> {
    type Payload = T;
    type Local = Option<ThreadId>;

    fn new(_: usize) -> Self {
        Self { events: Mutex::default(), users: Mutex::default() }
    }

    fn local(&self, _: usize) -> Self::Local {
        Some(thread::current().id())
    }

    fn push(&self, home: &mut Self::Local, event: Event<T>) {
        self.note_user(home);
        self.events.lock().unwrap().push(Reverse(event));
    }

    fn pop(&self, home: &mut Self::Local) -> Option<Event<T>> {
        self.note_user(home);
        Some(self.events.lock().unwrap().pop()?.0)
    }
}

pub fn threads_last_as_long_as_the_set() {
    let phold = "run phold --set lps=16 --until 30 --threads 3";
    let engines = Engine::all().map(|engine| engine.name());
    let mut commands =
        Vec::from_iter(engines.map(|name| format!("{phold} --queue homebound --engine {name}")));
    commands.push(format!("{phold} --engine share-everything:ready=homebound"));
    commands.push("check homebound --rounds 6".into());
    for work in ["--size 50", "--size 50 --pattern up-down", "--size 50 --pattern push-pop"] {
        commands.push(format!("hold --queue homebound --threads 1,3 {work}"));
    }
    commands.push("hold --queue homebound --threads 1,3 --replay cycle --until 50".into());
    for command in commands {
        let output = crate::getnext("none", &command);
        assert!(output.status.success(), "{command}: {}", String::from_utf8_lossy(&output.stderr));
    }
}
