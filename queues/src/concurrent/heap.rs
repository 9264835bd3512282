//! Rao and Kumar's concurrent heap: an implicit binary heap with a lock in every node.
//!
//! Insertions go top-down like removals, along the path to the leaf they will fill, so all
//! operations lock in the same direction and follow one another down the tree. A removal needs the
//! last leaf. If that leaf's insertion is still on its way, the removal marks it wanted, and the
//! inserter hands over the event it is carrying.
//!
//! | insert | release | loses when |
//! |---|---|---|
//! | O(log n) | O(log n) | the set is small: a removal takes two locks on every level |

use super::gate::Structure;
use super::record::Ref;
use super::ungated::FreeStructure;
use crate::Key;
use crate::sync::atomic::{AtomicUsize, Ordering};
use crate::sync::{Backoff, SpinGuard, SpinLock};
use std::sync::OnceLock;

type Node<T> = Ref<(), T>;
/// The key is copied here so that comparing never follows a pointer.
type Slot<T> = Option<(Key, Node<T>)>;
type Level<T> = Box<[SpinLock<Slot<T>>]>;

const ROOT: usize = 1;
const NOBODY: usize = 0;

pub struct Heap<T> {
    /// Each level is its own array, so the heap grows without moving a lock.
    levels: [OnceLock<Level<T>>; 40],
    /// The last leaf, filled or promised. The root's lock orders every access.
    last: AtomicUsize,
    /// The leaf a removal waits for. Only a request: the event itself passes under a lock.
    wanted: AtomicUsize,
    handed_over: SpinLock<Slot<T>>,
}

fn key_of<T>(slot: &Slot<T>) -> Key {
    slot.map_or(Key::MAX, |(key, _)| key)
}

impl<T> Heap<T> {
    #[inline]
    fn lock(&self, index: usize) -> SpinGuard<'_, Slot<T>> {
        let first = 1 << index.ilog2();
        let level = self.levels[index.ilog2() as usize]
            .get_or_init(|| (0..first).map(|_| SpinLock::default()).collect());
        level[index - first].lock()
    }

    /// Empties the leaf, which is not the root. The caller holds the root.
    fn take_leaf(&self, leaf: usize) -> Slot<T> {
        let mut backoff = Backoff::default();
        loop {
            let taken = self.lock(leaf).get().take();
            let taken = taken.or_else(|| self.handed_over.lock().get().take());
            let wanted = if taken.is_some() { NOBODY } else { leaf };
            if self.wanted.load(Ordering::Relaxed) != wanted {
                self.wanted.store(wanted, Ordering::Relaxed);
            }
            if taken.is_some() {
                return taken;
            }
            backoff.wait();
        }
    }

    fn remove_root(&self, found: impl FnOnce(Option<Node<T>>)) -> Option<Node<T>> {
        let mut root = self.lock(ROOT);
        let (_, removed) = root.get().take()?;
        let leaf = self.last.load(Ordering::Relaxed);
        self.last.store(leaf - 1, Ordering::Relaxed);
        *root.get() = if leaf == ROOT { None } else { self.take_leaf(leaf) };
        self.sift_down(root, found);
        Some(removed)
    }

    /// Moves the root's event down to its place, calling `found` once the root is settled.
    fn sift_down<'a>(
        &'a self,
        mut held: SpinGuard<'a, Slot<T>>,
        found: impl FnOnce(Option<Node<T>>),
    ) {
        // Leaves promised from now on are filled by insertions that stay behind this one.
        let last = self.last.load(Ordering::Relaxed);
        let mut index = ROOT;
        let mut found = Some(found);
        loop {
            let mut least = None;
            for child in (2 * index..=last).take(2) {
                let mut slot = self.lock(child);
                let rival = least.as_mut().map_or(&mut held, |(_, slot)| slot);
                if key_of(slot.get()) < key_of(rival.get()) {
                    least = Some((child, slot));
                }
            }
            if let Some((_, slot)) = &mut least {
                std::mem::swap(held.get(), slot.get());
            }
            let settled = held.get().map(|(_, node)| node);
            drop(held);
            if let Some(found) = found.take() {
                found(settled);
            }
            let Some(next) = least else { return };
            (index, held) = next;
        }
    }
}

// SAFETY: whatever an operation still carries is no earlier than the node it has locked, and a
// removal locks both children of the root; so it finds the least record. Slots hold the only
// references.
unsafe impl<T: Send> Structure for Heap<T> {
    type Payload = T;
    type Links = ();

    fn new(origin: Node<T>) -> Self {
        let heap = Self {
            levels: std::array::from_fn(|_| OnceLock::new()),
            last: AtomicUsize::new(ROOT),
            wanted: AtomicUsize::new(NOBODY),
            handed_over: SpinLock::default(),
        };
        *heap.lock(ROOT).get() = Some((Key::MIN, origin));
        // Loom cannot see how `OnceLock` orders a level's creation before its use.
        #[cfg(loom)]
        for level in 1..4 {
            heap.lock(1 << level);
        }
        heap
    }

    unsafe fn insert(&self, _limit: Node<T>, record: Node<T>, placed: impl FnOnce()) {
        // SAFETY: the record is not yet visible to a remover.
        let mut carried = Some((unsafe { record.key() }, record));
        let mut held = self.lock(ROOT);
        let leaf = self.last.load(Ordering::Relaxed) + 1;
        self.last.store(leaf, Ordering::Relaxed);
        // Only a push-pop set has events that come before the head.
        if leaf == ROOT || key_of(&carried) < key_of(held.get()) {
            std::mem::swap(&mut carried, held.get());
        }
        placed();
        for levels_left in (0..leaf.ilog2()).rev() {
            if self.wanted.load(Ordering::Relaxed) == leaf {
                *self.handed_over.lock().get() = carried;
                return;
            }
            held = self.lock(leaf >> levels_left);
            if levels_left == 0 || key_of(&carried) < key_of(held.get()) {
                std::mem::swap(&mut carried, held.get());
            }
        }
        drop(held);
    }

    unsafe fn remove_head(&self, _head: Node<T>, found: impl FnOnce(Option<Node<T>>)) {
        self.remove_root(found);
    }

    unsafe fn replace_head(
        &self,
        _head: Node<T>,
        record: Node<T>,
        found: impl FnOnce(Option<Node<T>>),
    ) {
        let mut root = self.lock(ROOT);
        // SAFETY: the record is not yet visible to a remover.
        *root.get() = Some((unsafe { record.key() }, record));
        self.sift_down(root, found);
    }

    unsafe fn drain(&mut self, _head: Option<Node<T>>, each: impl FnMut(Node<T>)) {
        let slots = ROOT..=self.last.load(Ordering::Relaxed);
        slots.filter_map(|index| Some(self.lock(index).get().take()?.1)).for_each(each);
    }
}

// SAFETY: slots hold the only references, and the root's is taken under its lock.
unsafe impl<T: Send> FreeStructure for Heap<T> {
    unsafe fn push(&self, record: Node<T>) {
        // SAFETY: an insertion here makes no use of its limit.
        unsafe { self.insert(record, record, || ()) }
    }

    unsafe fn pop(&self) -> Option<Node<T>> {
        self.remove_root(|_| ())
    }
}
