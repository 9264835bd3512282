//! The shared memory through which workers send batches and answer reductions.

use super::batch::Delivery;
use super::reduction::{Answers, Bounds};
use crossbeam_utils::CachePadded;
use getnext_queues::sync::SpinLock;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

/// How batches and the results of reductions travel.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Routing {
    /// Every worker is in this process.
    Direct,
    /// The transport takes deliveries for other processes' workers, and announces results.
    Remote,
    /// The transport takes every delivery, and announces results.
    Held,
}

pub(super) struct Mailboxes<C> {
    pub routing: Routing,
    /// The workers in this process.
    pub workers: Range<usize>,
    inboxes: Vec<Mailbox<Delivery<C>>>,
    /// For the transport: each delivery with its worker.
    pub outgoing: Mailbox<(usize, Delivery<C>)>,
    answers: Vec<Answers>,
    announced: Answers,
}

pub(super) struct Mailbox<T>(CachePadded<(AtomicBool, SpinLock<Vec<T>>)>);

impl<T> Default for Mailbox<T> {
    fn default() -> Self {
        Self(CachePadded::new((AtomicBool::new(false), SpinLock::new(Vec::new()))))
    }
}

// The flag is written under the lock, which orders the items. A reader that must not miss an item
// has first acquired an answer written after it was put in.
impl<T> Mailbox<T> {
    fn put(&self, item: T) {
        let (has_items, items) = &*self.0;
        let mut items = items.lock();
        items.get().push(item);
        has_items.store(true, Ordering::Relaxed);
    }

    /// Moves every item to `empty`.
    #[inline]
    pub fn take(&self, empty: &mut Vec<T>) {
        let (has_items, items) = &*self.0;
        if has_items.load(Ordering::Relaxed) {
            let mut items = items.lock();
            std::mem::swap(items.get(), empty);
            has_items.store(false, Ordering::Relaxed);
        }
    }
}

impl<C> Mailboxes<C> {
    pub fn new(workers: Range<usize>, routing: Routing) -> Self {
        Self {
            routing,
            inboxes: workers.clone().map(|_| Mailbox::default()).collect(),
            outgoing: Mailbox::default(),
            answers: workers.clone().map(|_| Answers::default()).collect(),
            announced: Answers::default(),
            workers,
        }
    }

    pub fn send(&self, worker: usize, delivery: Delivery<C>) {
        if self.routing != Routing::Held && self.workers.contains(&worker) {
            self.deliver(worker, delivery);
        } else {
            self.outgoing.put((worker, delivery));
        }
    }

    pub fn deliver(&self, worker: usize, delivery: Delivery<C>) {
        self.inbox(worker).put(delivery);
    }

    #[inline]
    pub fn inbox(&self, worker: usize) -> &Mailbox<Delivery<C>> {
        &self.inboxes[worker - self.workers.start]
    }

    /// Reductions are numbered from 1.
    pub fn answer(&self, worker: usize, reduction: u64, bounds: Bounds) {
        self.answers[worker - self.workers.start].write(reduction, bounds);
    }

    /// The merged answers of this process's workers, once all have answered.
    #[inline]
    pub fn answers(&self, reduction: u64) -> Option<Bounds> {
        self.answers.iter().try_fold(Bounds::EMPTY, |all, it| Some(all.merge(it.read(reduction)?)))
    }

    /// The transport must first have delivered every delivery sent before any worker's answer.
    pub fn announce(&self, reduction: u64, result: Bounds) {
        self.announced.write(reduction, result);
    }

    #[inline]
    pub fn result(&self, reduction: u64) -> Option<Bounds> {
        if self.routing == Routing::Direct {
            self.answers(reduction)
        } else {
            self.announced.read(reduction)
        }
    }
}
