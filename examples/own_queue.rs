//! An event set of one's own. Every command then knows it by name:
//!
//! ```sh
//! cargo run --release --example own_queue -- check btree
//! cargo run --release --example own_queue -- hold --queue btree,seq-ladder --size 100,1e4
//! cargo run --release --example own_queue -- speedup phold --queue btree --engine window
//! ```

use getnext::Registry;
use getnext::queues::{Event, Key, OneLock, Queue, SequentialSet};
use std::collections::BTreeMap;
use std::process::ExitCode;

struct Tree<T>(BTreeMap<Key, T>);

impl<T> Default for Tree<T> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<T: Send> SequentialSet for Tree<T> {
    type Payload = T;

    fn push(&mut self, event: Event<T>) {
        self.0.insert(event.key, event.payload);
    }

    fn pop(&mut self) -> Option<Event<T>> {
        self.0.pop_first().map(|(key, payload)| Event { key, payload })
    }

    fn peek(&mut self) -> Option<Key> {
        self.0.first_key_value().map(|(key, _)| *key)
    }
}

struct BTree;

impl Queue for BTree {
    const NAME: &'static str = "btree";
    type Sequential<T: Send + 'static> = Tree<T>;
    type Concurrent<T: Send + 'static> = OneLock<Tree<T>>;
}

fn main() -> ExitCode {
    Registry::new().queue::<BTree>().main()
}
