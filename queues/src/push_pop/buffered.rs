//! One of a MultiQueue's queues: an 8-ary heap behind two small buffers.
//!
//! Most operations touch only a buffer, and so few cache lines move when another thread takes the
//! lock.

use crate::sequential::insert_descending;
use crate::{Event, Key};

const BUFFER: usize = 16;
const ARITY: usize = 8;

pub(super) struct Buffered<T> {
    /// The least events, latest first. It is empty only if the whole queue is.
    deletions: Vec<Event<T>>,
    /// In no order.
    insertions: Vec<Event<T>>,
    heap: Vec<Event<T>>,
}

impl<T> Default for Buffered<T> {
    fn default() -> Self {
        Self { deletions: Vec::new(), insertions: Vec::new(), heap: Vec::new() }
    }
}

impl<T> Buffered<T> {
    #[inline]
    pub fn peek(&self) -> Option<&Key> {
        self.deletions.last().map(|event| &event.key)
    }

    #[inline]
    pub fn push(&mut self, mut event: Event<T>) {
        if self.deletions.first().is_none_or(|latest| event.key < latest.key) {
            insert_descending(&mut self.deletions, event);
            if self.deletions.len() <= BUFFER {
                return;
            }
            event = self.deletions.remove(0);
        }
        if self.insertions.len() == BUFFER {
            self.flush();
        }
        self.insertions.push(event);
    }

    #[inline]
    pub fn pop(&mut self) -> Option<Event<T>> {
        let event = self.deletions.pop();
        if self.deletions.is_empty() {
            self.refill();
        }
        event
    }

    fn flush(&mut self) {
        for event in self.insertions.drain(..) {
            let mut at = self.heap.len();
            let key = event.key;
            self.heap.push(event);
            while at > 0 && key < self.heap[(at - 1) / ARITY].key {
                self.heap.swap(at, (at - 1) / ARITY);
                at = (at - 1) / ARITY;
            }
        }
    }

    fn refill(&mut self) {
        self.flush();
        for _ in 0..BUFFER.min(self.heap.len()) {
            self.deletions.push(self.heap.swap_remove(0));
            self.sift_root_down();
        }
        self.deletions.reverse();
    }

    fn sift_root_down(&mut self) {
        let heap = &mut self.heap[..];
        let mut at = 0;
        while let first = ARITY * at + 1
            && first < heap.len()
        {
            let children = &heap[first..heap.len().min(first + ARITY)];
            let least = first + least_of(children);
            if heap[at].key <= heap[least].key {
                return;
            }
            heap.swap(at, least);
            at = least;
        }
    }
}

/// Times are compared with no branch to mispredict, and whole keys only if two are equal.
#[inline(always)]
fn least_of<T>(events: &[Event<T>]) -> usize {
    let mut least = 0;
    let mut earliest = u64::MAX;
    let mut is_tied = false;
    for (place, event) in events.iter().enumerate() {
        let time = event.key.time().to_bits();
        is_tied |= time == earliest;
        least = std::hint::select_unpredictable(time < earliest, place, least);
        earliest = earliest.min(time);
    }
    if is_tied { (0..events.len()).min_by_key(|at| events[*at].key).unwrap_or(0) } else { least }
}
