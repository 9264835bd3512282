//! The shared memory through which workers send batches and answer reductions.
//!
//! A worker reads a reduction's result before it empties its inbox. So once it has the result, it
//! also has every batch that was sent before any answer.

use super::batch::Delivery;
use super::reduction::{Answers, Bounds};
use super::rings::Rings;
#[cfg(loom)]
use super::stand_ins::SegQueue;
use super::tree::{FAN_IN, Tree};
#[cfg(not(loom))]
use crossbeam_queue::SegQueue;
use std::ops::Range;

const FEW_WORKERS: usize = if cfg!(loom) { 2 } else { 4 };

/// How batches and the results of reductions travel.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Carriage {
    /// Every worker is in this process.
    Direct,
    /// The transport takes deliveries for other processes' workers, and announces results.
    Remote,
    /// The transport takes every delivery, and announces results.
    Held,
}

pub(super) struct Mailboxes<C> {
    pub carriage: Carriage,
    /// The workers in this process.
    pub workers: Range<usize>,
    inboxes: Vec<Mailbox<Delivery<C>>>,
    /// For the transport: each delivery with its worker.
    pub outgoing: Mailbox<(usize, Delivery<C>)>,
    /// A few workers read one another's answers, which takes one cache miss. More would read the
    /// square of their number, so their answers meet in a tree, and the only one here is its
    /// result.
    answers: Vec<Answers>,
    tree: Option<Tree>,
    announced: Answers,
}

/// A queue with no lock. A reader that must not miss an item has first acquired an answer written
/// after it was put in.
pub(super) struct Mailbox<T>(SegQueue<T>);

impl<T> Default for Mailbox<T> {
    fn default() -> Self {
        Self(SegQueue::new())
    }
}

impl<T> Mailbox<T> {
    fn put(&self, item: T) {
        self.0.push(item);
    }

    /// Moves to `empty` every item that is there now.
    #[inline]
    pub fn take(&self, empty: &mut Vec<T>) {
        if !self.0.is_empty() {
            empty.extend((0..self.0.len()).map_while(|_| self.0.pop()));
        }
    }
}

impl<C> Mailboxes<C> {
    pub fn new(workers: Range<usize>, carriage: Carriage) -> Self {
        let tree = (workers.len() > FEW_WORKERS).then(|| Tree::new(workers.len()));
        Self {
            carriage,
            inboxes: workers.clone().map(|_| Mailbox::default()).collect(),
            outgoing: Mailbox::default(),
            answers: (0..if tree.is_some() { 1 } else { workers.len() })
                .map(|_| Answers::default())
                .collect(),
            tree,
            announced: Answers::default(),
            workers,
        }
    }

    /// Whether deliveries reach a worker without the transport.
    pub fn is_direct(&self, worker: usize) -> bool {
        self.carriage != Carriage::Held && self.workers.contains(&worker)
    }

    pub fn send(&self, worker: usize, delivery: Delivery<C>) {
        if self.is_direct(worker) {
            self.deliver(worker, delivery);
        } else {
            self.outgoing.put((worker, delivery));
        }
    }

    pub fn deliver(&self, worker: usize, delivery: Delivery<C>) {
        self.inbox(worker).put(delivery);
    }

    #[inline]
    fn inbox(&self, worker: usize) -> &Mailbox<Delivery<C>> {
        &self.inboxes[worker - self.workers.start]
    }

    /// Moves a worker's deliveries to `empty`, and returns the result that it awaits, if that has
    /// come.
    #[inline]
    pub fn collect(
        &self,
        worker: usize,
        awaited: Option<u64>,
        rings: &mut Rings<C>,
        empty: &mut Vec<Delivery<C>>,
    ) -> Option<Bounds> {
        // The result is read first, so that the inbox then holds all that was sent before it.
        let result = awaited.and_then(|reduction| self.result(reduction));
        self.inbox(worker).take(empty);
        rings.receive(empty);
        result
    }

    /// Reductions are numbered from 1.
    pub fn answer(&self, worker: usize, reduction: u64, bounds: Bounds) {
        let place = worker - self.workers.start;
        match &self.tree {
            None => self.answers[place].write(reduction, bounds),
            Some(tree) => {
                let result = tree.answer(place / FAN_IN, 1, bounds);
                if let Some(result) = result {
                    self.answers[0].write(reduction, result);
                }
            }
        }
    }

    /// The merged answers of this process's workers, once all have answered.
    #[inline]
    pub fn answers(&self, reduction: u64) -> Option<Bounds> {
        self.answers
            .iter()
            .try_fold(Bounds::EMPTY, |all, answer| Some(all.merge(answer.read(reduction)?)))
    }

    /// The transport must first have delivered every delivery sent before any worker's answer.
    pub fn announce(&self, reduction: u64, result: Bounds) {
        self.announced.write(reduction, result);
    }

    #[inline]
    fn result(&self, reduction: u64) -> Option<Bounds> {
        if self.carriage == Carriage::Direct {
            self.answers(reduction)
        } else {
            self.announced.read(reduction)
        }
    }
}
