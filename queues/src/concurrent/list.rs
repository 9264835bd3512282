//! The linear list of Jones's section 3.2, with a lock on every link.
//!
//! An insertion moves down the list inside a bubble of mutual exclusion: it locks the next link
//! before it lets go of the last, so later operations follow it and never pass it. The bubble
//! enters at the inserter's own limit event. For the current event that is the head, as in figure
//! 5; nothing is ever inserted ahead of it, so the list needs no head pointer or head lock.
//!
//! | insert | release | loses when |
//! |---|---|---|
//! | O(n), holding two links | O(1) | more than a few dozen events are pending |

use super::gate::Structure;
use super::link::Link;
use super::record::Ref;
use super::ungated::FreeStructure;

pub struct List<T> {
    /// Kept only when the list is a push-pop set, whose bubbles all enter here.
    first: Link<Links<T>, T>,
}

pub struct Links<T> {
    next: Link<Links<T>, T>,
}

impl<T> Default for Links<T> {
    fn default() -> Self {
        Self { next: Link::default() }
    }
}

type Node<T> = Ref<Links<T>, T>;

/// # Safety
/// The node stays in the list while the link is used.
#[inline(always)]
unsafe fn link<'a, T: 'a>(node: Node<T>) -> &'a Link<Links<T>, T> {
    // SAFETY: the caller's promise.
    unsafe { &node.get().links.next }
}

/// Moves the bubble down to `record`'s place and links it in.
///
/// # Safety
/// The caller has locked `before`'s link, which pointed to `after`, and `before` is earlier.
#[inline]
unsafe fn bubble<T>(mut before: Node<T>, mut after: Option<Node<T>>, record: Node<T>) {
    // SAFETY: a node cannot be removed while its link, or the link to it, is locked.
    unsafe {
        let key = record.key();
        while let Some(next) = after.filter(|next| next.key() < key) {
            after = link(next).lock();
            link(before).unlock(Some(next));
            before = next;
        }
        link(record).unlock(after);
        link(before).unlock(Some(record));
    }
}

// SAFETY: a removal takes the head's link, so it waits for any bubble there, and finds the list
// beyond in order. Bubbles move only forward, so none comes back to a removed node.
unsafe impl<T: Send> Structure for List<T> {
    type Payload = T;
    type Links = Links<T>;

    fn new(origin: Node<T>) -> Self {
        let first = Link::default();
        first.unlock(Some(origin));
        Self { first }
    }

    #[inline]
    unsafe fn insert(&self, limit: Node<T>, record: Node<T>, placed: impl FnOnce()) {
        // SAFETY: the limit stays until `placed`, and after that its locked link keeps it.
        unsafe {
            let after = link(limit).lock();
            placed();
            bubble(limit, after, record);
        }
    }

    #[inline]
    unsafe fn remove_head(&self, head: Node<T>, found: impl FnOnce(Option<Node<T>>)) {
        // SAFETY: only this call removes the head.
        found(unsafe { link(head) }.lock());
    }

    #[inline]
    unsafe fn replace_head(
        &self,
        head: Node<T>,
        record: Node<T>,
        found: impl FnOnce(Option<Node<T>>),
    ) {
        // SAFETY: no node is removed before `found`, and by then the bubble holds the new head.
        unsafe {
            match link(head).lock() {
                Some(next) if next.key() < record.key() => {
                    let after = link(next).lock();
                    found(Some(next));
                    bubble(next, after, record);
                }
                after => {
                    link(record).unlock(after);
                    found(Some(record));
                }
            }
        }
    }

    unsafe fn drain(&mut self, mut head: Option<Node<T>>, mut each: impl FnMut(Node<T>)) {
        while let Some(node) = head {
            // SAFETY: the node is handed over only after its link is read.
            head = unsafe { link(node) }.lock();
            each(node);
        }
    }
}

// SAFETY: a removal holds `first` and then takes the node's link, so no bubble is in it or can
// reach it.
unsafe impl<T: Send> FreeStructure for List<T> {
    unsafe fn push(&self, record: Node<T>) {
        // SAFETY: a node cannot be removed while its link, or the link to it, is locked.
        unsafe {
            match self.first.lock() {
                Some(first) if first.key() < record.key() => {
                    let after = link(first).lock();
                    self.first.unlock(Some(first));
                    bubble(first, after, record);
                }
                after => {
                    link(record).unlock(after);
                    self.first.unlock(Some(record));
                }
            }
        }
    }

    unsafe fn pop(&self) -> Option<Node<T>> {
        let first = self.first.lock();
        // SAFETY: the link to the node is locked.
        self.first.unlock(first.and_then(|node| unsafe { link(node) }.lock()));
        first
    }
}
