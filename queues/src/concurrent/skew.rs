//! A top-down skew heap with a lock in every node.
//!
//! Every operation is one meld that walks down from the root, swapping children as it goes and
//! locking each node before it lets go of the one above. The root is held for a single step, after
//! which the new head is known and the next operation may follow the first down the tree.
//!
//! | insert | release | loses when |
//! |---|---|---|
//! | O(log n) amortised | O(log n) amortised | the set is large: each level is a lock and a cache miss |

use super::gate::Structure;
use super::link::Link;
use super::record::Ref;
use super::ungated::FreeStructure;
use crate::sync::UnsafeCell;
use crossbeam_utils::CachePadded;

pub struct Skew<T> {
    root: CachePadded<Link<Links<T>, T>>,
}

pub struct Links<T> {
    /// Its lock covers `right` too.
    left: Link<Links<T>, T>,
    right: UnsafeCell<Tree<T>>,
}

impl<T> Default for Links<T> {
    fn default() -> Self {
        Self { left: Link::default(), right: UnsafeCell::new(None) }
    }
}

type Node<T> = Ref<Links<T>, T>;
type Tree<T> = Option<Node<T>>;

/// Locks `node` and returns its left and right children.
///
/// # Safety
/// The node stays in the heap during the call.
#[inline(always)]
unsafe fn lock_children<T>(node: Node<T>) -> (Tree<T>, Tree<T>) {
    // SAFETY: the caller's promise; `right` is read under the lock just taken.
    unsafe {
        let links = &node.get().links;
        (links.left.lock(), links.right.with(|right| *right))
    }
}

/// Melds two trees and perhaps one `new` node into the locked `slot`. `rooted` gets the root of the
/// result as soon as the slot is unlocked.
///
/// # Safety
/// The trees are reachable only through the caller, and `new` is in no tree.
#[inline]
unsafe fn meld<T>(
    mut slot: &Link<Links<T>, T>,
    (mut a, mut b): (Tree<T>, Tree<T>),
    new: Tree<T>,
    rooted: impl FnOnce(Tree<T>),
) {
    let mut rooted = Some(rooted);
    let mut settle = |slot: &Link<Links<T>, T>, tree| {
        slot.unlock(tree);
        if let Some(rooted) = rooted.take() {
            rooted(tree);
        }
    };
    // SAFETY: every node touched is below the slot that is locked, and so cannot be
    // removed. `right` is written only under its node's lock, or before the node is shared.
    unsafe {
        loop {
            let (least, other) = match (a, b) {
                (Some(x), Some(y)) if y.key() < x.key() => (b, a),
                (None, _) => (b, a),
                _ => (a, b),
            };
            if let Some(new) = new.filter(|new| least.is_none_or(|least| new.key() < least.key())) {
                let links = &new.get().links;
                links.right.with_mut(|right| *right = other);
                links.left.unlock(least);
                return settle(slot, Some(new));
            }
            let Some(node) = least.filter(|_| other.is_some() || new.is_some()) else {
                return settle(slot, least);
            };
            let (left, right) = lock_children(node);
            node.get().links.right.with_mut(|right| *right = left);
            settle(slot, least);
            slot = &node.get().links.left;
            a = right;
            b = other;
        }
    }
}

// SAFETY: whatever a meld still carries is later than the node it has locked, and removing that
// node takes its lock; so a removal sees the true least record, and leaves no meld inside it.
unsafe impl<T: Send> Structure for Skew<T> {
    type Payload = T;
    type Links = Links<T>;

    fn new(origin: Node<T>) -> Self {
        let root = Link::default();
        root.unlock(Some(origin));
        Self { root: CachePadded::new(root) }
    }

    #[inline]
    unsafe fn insert(&self, _limit: Node<T>, record: Node<T>, placed: impl FnOnce()) {
        // SAFETY: locking the root makes the tree this call's.
        unsafe { meld(&self.root, (self.root.lock(), None), Some(record), |_| placed()) }
    }

    #[inline]
    unsafe fn remove_head(&self, head: Node<T>, found: impl FnOnce(Tree<T>)) {
        self.root.lock();
        // SAFETY: the head is the root, so its children are reachable only through it.
        unsafe { meld(&self.root, lock_children(head), None, found) }
    }

    #[inline]
    unsafe fn replace_head(&self, head: Node<T>, record: Node<T>, found: impl FnOnce(Tree<T>)) {
        self.root.lock();
        // SAFETY: as in `remove_head`.
        unsafe { meld(&self.root, lock_children(head), Some(record), found) }
    }

    unsafe fn drain(&mut self, head: Tree<T>, mut each: impl FnMut(Node<T>)) {
        let mut unvisited = Vec::from_iter(head);
        while let Some(node) = unvisited.pop() {
            // SAFETY: the node is handed over only after its children are read.
            let (left, right) = unsafe { lock_children(node) };
            unvisited.extend(left.into_iter().chain(right));
            each(node);
        }
    }
}

// SAFETY: a removal holds the root and takes the node's lock, so no meld is in it or can reach it.
unsafe impl<T: Send> FreeStructure for Skew<T> {
    unsafe fn push(&self, record: Node<T>) {
        // SAFETY: an insertion here makes no use of its limit.
        unsafe { self.insert(record, record, || ()) }
    }

    unsafe fn pop(&self) -> Tree<T> {
        let root = self.root.lock();
        // SAFETY: the root's children are reachable only through it.
        unsafe {
            meld(&self.root, root.map_or((None, None), |node| lock_children(node)), None, |_| ())
        };
        root
    }
}
