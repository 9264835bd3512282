//! What a set is made for, where its type alone does not say.

use crate::library::Library;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// Most sets need none of this, and are made by `default` or `new`.
#[derive(Clone)]
pub struct Purpose {
    /// The most threads that will ever use the set, even one at a time.
    pub threads: usize,
    /// The library whose queue it is, if it is a library's.
    pub library: Option<&'static Library>,
    /// Such a set adds its own to these when it is dropped.
    pub bypasses: Arc<Bypasses>,
}

/// The events that were put in order outside a library. The counts are read once the threads are
/// done, so they need no ordering.
#[derive(Default)]
pub struct Bypasses {
    events: AtomicU64,
    pushes: AtomicU64,
}

impl Purpose {
    /// For the thread that makes it.
    pub fn alone() -> Self {
        Self::of(None)
    }

    /// The same, with the library if there is one.
    pub fn of(library: Option<&'static Library>) -> Self {
        Self { threads: 1, library, bypasses: Arc::default() }
    }

    /// The library's name, or else this one of the set's type.
    pub fn name_or(&self, name: &'static str) -> &'static str {
        self.library.map_or(name, |library| &library.name)
    }

    /// For so many workers, and the thread that makes it.
    pub fn for_workers(self, workers: usize) -> Self {
        Self { threads: workers + 1, ..self }
    }
}

impl Bypasses {
    pub(crate) fn add(&self, events: u64, pushes: u64) {
        self.events.fetch_add(events, Ordering::Relaxed);
        self.pushes.fetch_add(pushes, Ordering::Relaxed);
    }

    pub fn events(&self) -> u64 {
        self.events.load(Ordering::Relaxed)
    }

    /// Of all the events that were pushed.
    pub fn share(&self) -> f64 {
        self.events() as f64 / self.pushes.load(Ordering::Relaxed).max(1) as f64
    }
}
