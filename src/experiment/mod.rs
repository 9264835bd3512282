//! Measurements made of many runs.

pub(crate) mod bench;
pub(crate) mod digest;
pub(crate) mod estimate;
pub(crate) mod handoff;
pub(crate) mod hold;
mod own_cores;
pub(crate) mod platform;
pub(crate) mod replications;
pub(crate) mod reproduce;
pub(crate) mod speedup;
pub(crate) mod statistics;
pub(crate) mod stored;
pub(crate) mod sweep;
pub(crate) mod verify;

use crate::{Error, ErrorKind};
use getnext_queues::Queue;
use getnext_queues::catalog::{Bundled, MultiQueue, QueueList, QueueVisitor, With};
use getnext_queues::conformance::{Kit, Violation};
use getnext_queues::library::Library;
use getnext_queues::loaded::Loaded;
use rayon::prelude::*;

/// Whoever started an experiment: they are told how it is going, and may stop it.
pub(crate) trait Audience: Sync {
    fn progress(&self, done: f64, doing: &str);

    /// A function, since a run's watcher cannot borrow.
    fn interrupted(&self) -> fn() -> bool;
}

/// Does each numbered piece of work, on so many threads, and gives what they made in order.
fn in_thread_pool<T: Send>(
    count: usize,
    threads: usize,
    work: impl Fn(usize) -> T + Sync,
) -> Result<Vec<T>, Error> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads.min(count).max(1))
        .stack_size(8 << 20)
        .build();
    let pool = pool.map_err(|cause| {
        Error::new(ErrorKind::System, format!("cannot start the threads: {cause}"))
    })?;
    Ok(pool.install(|| (0..count).into_par_iter().with_max_len(1).map(&work).collect()))
}

/// What can be done with an event set apart from any model.
pub(crate) struct QueueEntry {
    pub name: &'static str,
    pub about: &'static str,
    /// Whether threads work in it at once: under Jones's contract, and as a push-pop set.
    pub concurrent: bool,
    pub push_pop: bool,
    pub monotone: bool,
    pub relaxed: bool,
    /// Whether it is a user's.
    pub is_added: bool,
    pub library: Option<&'static Library>,
    check: fn(&Kit) -> Result<(), Violation>,
    pub hold: fn(&hold::Trial) -> Option<hold::Timing>,
}

impl QueueEntry {
    pub fn of_library(library: &'static Library) -> Self {
        Self {
            name: &library.name,
            about: "a shared library",
            push_pop: library.flags.is_concurrent,
            relaxed: library.flags.is_relaxed,
            library: Some(library),
            hold: hold::library::time,
            ..Self::of::<Loaded>()
        }
    }

    fn of<Q: Queue>() -> Self {
        Self {
            name: Q::NAME,
            about: Q::ABOUT,
            concurrent: Q::CONCURRENT,
            push_pop: Q::PUSH_POP,
            monotone: Q::MONOTONE,
            relaxed: Q::RELAXED,
            is_added: true,
            library: None,
            check: Kit::check::<Q>,
            hold: hold::time::<Q>,
        }
    }

    /// A library also answers to its path.
    pub fn is_called(&self, name: &str) -> bool {
        self.name == name || self.library.is_some_and(|library| library.is_at(name))
    }

    pub fn check(&self, kit: &Kit) -> Result<(), Violation> {
        match self.library {
            Some(library) => kit.check_library(library),
            None => (self.check)(kit),
        }
    }

    /// Whether `speedup` may take a sequential run on it as the baseline, of which it runs several
    /// at once.
    pub fn can_be_baseline(&self) -> bool {
        let has_one_instance = self.library.is_some_and(|library| library.flags.has_one_instance);
        !self.concurrent && !self.push_pop && !self.relaxed && !has_one_instance
    }
}

/// The bundled queues, and those of `Added`.
pub(crate) fn queue_entries<Added: QueueList>() -> Vec<QueueEntry> {
    let mut listing = bundled();
    Added::each(&mut listing);
    listing.0
}

/// It is not generic, so these are compiled here and never in a user's crate.
#[inline(never)]
fn bundled() -> Listing {
    let mut listing = Listing(Vec::new());
    With::<Bundled, MultiQueue>::each(&mut listing);
    for queue in &mut listing.0 {
        queue.is_added = false;
    }
    listing
}

struct Listing(Vec<QueueEntry>);

impl QueueVisitor for Listing {
    fn visit<Q: Queue>(&mut self) {
        self.0.retain(|queue| queue.name != Q::NAME);
        self.0.push(QueueEntry::of::<Q>());
    }
}
