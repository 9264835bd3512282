//! The shared memory through which workers send deliveries and answer reductions.

use super::batch::{Bounds, Delivery};
use crossbeam_utils::CachePadded;
use getnext_models::Model;
use getnext_queues::sync::SpinLock;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

/// How deliveries and reduction results travel.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Routing {
    /// Every worker is in this process.
    Direct,
    /// A carrier takes deliveries for other processes' workers, and announces results.
    Remote,
    /// A carrier takes every delivery, and announces results.
    Held,
}

pub(crate) struct Mailboxes<M: Model> {
    pub routing: Routing,
    /// The workers in this process.
    pub workers: Range<usize>,
    inboxes: Vec<Mailbox<Delivery<M>>>,
    /// For the carrier: each delivery with its worker.
    pub outgoing: Mailbox<(usize, Delivery<M>)>,
    contributions: Vec<Contributions>,
    announced: Contributions,
}

pub(crate) struct Mailbox<T>(CachePadded<(AtomicBool, SpinLock<Vec<T>>)>);

impl<T> Default for Mailbox<T> {
    fn default() -> Self {
        Self(CachePadded::new((AtomicBool::new(false), SpinLock::new(Vec::new()))))
    }
}

// The flag is written under the lock, which orders the items. A reader that must not miss an item
// has first acquired a contribution cast after it was put in.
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

/// One writer's latest two answers. It cannot answer reduction n + 2 until every worker has answered
/// n + 1, and so has finished reading n.
#[derive(Default)]
struct Contributions([CachePadded<(AtomicU64, [AtomicU64; Bounds::WORDS])>; 2]);

impl Contributions {
    fn cast(&self, reduction: u64, bounds: Bounds) {
        let (latest, words) = &*self.0[reduction as usize % 2];
        words
            .iter()
            .zip(bounds.to_words())
            .for_each(|(word, it)| word.store(it, Ordering::Relaxed));
        // Release pairs with the Acquire in `read`: it publishes the words, and all deliveries sent.
        latest.store(reduction, Ordering::Release);
    }

    #[inline]
    fn read(&self, reduction: u64) -> Option<Bounds> {
        let (latest, words) = &*self.0[reduction as usize % 2];
        // Acquire pairs with the Release in `cast`.
        let is_cast = latest.load(Ordering::Acquire) == reduction;
        is_cast
            .then(|| Bounds::from_words(words.each_ref().map(|word| word.load(Ordering::Relaxed))))
    }
}

impl<M: Model> Mailboxes<M> {
    pub fn new(workers: Range<usize>, routing: Routing) -> Self {
        Self {
            routing,
            inboxes: workers.clone().map(|_| Mailbox::default()).collect(),
            outgoing: Mailbox::default(),
            contributions: workers.clone().map(|_| Contributions::default()).collect(),
            announced: Contributions::default(),
            workers,
        }
    }

    pub fn send(&self, worker: usize, delivery: Delivery<M>) {
        if self.routing != Routing::Held && self.workers.contains(&worker) {
            self.deliver(worker, delivery);
        } else {
            self.outgoing.put((worker, delivery));
        }
    }

    pub fn deliver(&self, worker: usize, delivery: Delivery<M>) {
        self.inbox(worker).put(delivery);
    }

    #[inline]
    pub fn inbox(&self, worker: usize) -> &Mailbox<Delivery<M>> {
        &self.inboxes[worker - self.workers.start]
    }

    /// Reductions are numbered from 1.
    pub fn answer(&self, worker: usize, reduction: u64, bounds: Bounds) {
        self.contributions[worker - self.workers.start].cast(reduction, bounds);
    }

    /// The merged answers of this process's workers, once all have answered.
    #[inline]
    pub fn answers(&self, reduction: u64) -> Option<Bounds> {
        self.contributions
            .iter()
            .try_fold(Bounds::EMPTY, |all, it| Some(all.merge(it.read(reduction)?)))
    }

    /// The carrier must first have delivered every delivery sent before any worker's answer.
    pub fn announce(&self, reduction: u64, result: Bounds) {
        self.announced.cast(reduction, result);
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
