//! A bucket: Harris's sorted linked list, with a second mark that freezes it.
//!
//! A node is *dead* once its own link is marked, which is how a pop claims it. That link never
//! changes again. A run of dead nodes is unlinked in one step, by a push that passes or when its
//! day is over. A *frozen* link never changes either: its table is being replaced.
//!
//! Every access is SeqCst. A push writes a link and then reads the table's cursor, while a pop
//! writes the cursor and then reads links, and one of them must see the other.

use super::spares::Spares;
use crate::sync::atomic::{AtomicPtr, Ordering::SeqCst};
use crate::sync::epoch::Guard;
use crate::sync::{UnsafeCell, prefetch, seq_cst};
use crate::{Event, Key};
use std::mem::MaybeUninit;
use std::ptr::{self, NonNull};

const DEAD: usize = 1;
const FROZEN: usize = 2;

/// The table is being replaced, and the operation must start again in the next.
pub(super) struct Frozen;

#[repr(C)]
pub struct Node<T> {
    next: Link<T>,
    /// Neither is written once the node is shared. Whoever kills the node moves the payload out.
    event: UnsafeCell<(Key, MaybeUninit<T>)>,
}

/// Freeing or reusing a node writes it, so loom must find every other thread's reads ordered
/// before.
#[cfg(loom)]
impl<T> Drop for Node<T> {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.event.with_mut(|_| ());
        }
    }
}

/// A bucket's first link, or a node's.
pub(super) struct Link<T>(AtomicPtr<Node<T>>);

/// A thread that is in the set.
pub(super) type Pinned<'a, 'g, T> = (&'a mut Spares<Node<T>>, &'g Guard);

/// What a link held: the next node or null, with the link's marks in its low bits.
type Marked<T> = *mut Node<T>;

fn has<T>(marked: Marked<T>, mark: usize) -> bool {
    marked.addr() & mark != 0
}

fn unmarked<T>(marked: Marked<T>) -> *mut Node<T> {
    marked.map_addr(|address| address & !(DEAD | FROZEN))
}

/// A node that was live when it was last looked at, with what its link then held.
pub(super) struct Live<'g, T> {
    node: &'g Node<T>,
    next: Marked<T>,
    /// Unlike the reference, this may be used to free it.
    address: *mut Node<T>,
}

impl<T> Node<T> {
    #[inline]
    pub(super) fn new(Event { key, payload }: Event<T>) -> Self {
        Self::of(key, MaybeUninit::new(payload))
    }

    fn of(key: Key, payload: MaybeUninit<T>) -> Self {
        Self { next: Link::default(), event: UnsafeCell::new((key, payload)) }
    }

    #[inline(always)]
    pub(super) fn key(&self) -> Key {
        // SAFETY: nobody writes it.
        self.event.with(|event| unsafe { (*event).0 })
    }

    #[inline(always)]
    fn payload_bits(&self) -> MaybeUninit<T> {
        // SAFETY: nobody writes them, and a `MaybeUninit` owns nothing.
        self.event.with(|event| unsafe { ptr::read(&raw const (*event).1) })
    }

    /// A node for the next table. The payload goes with the copy whose table is installed.
    pub(super) fn copy(&self) -> Box<Self> {
        Box::new(Self::of(self.key(), self.payload_bits()))
    }
}

impl<T> Live<'_, T> {
    #[inline(always)]
    pub fn key(&self) -> Key {
        self.node.key()
    }

    /// Claims the event, unless the node's link has changed.
    #[inline]
    pub fn take(&self) -> Option<Event<T>> {
        self.node.next.replace(self.next, self.next.map_addr(|address| address | DEAD)).ok()?;
        // SAFETY: one call marks the link, and only if it is not frozen, so no copy has been made.
        // A table can be reached only once it is installed, so the payload is this node's.
        Some(Event { key: self.key(), payload: unsafe { self.node.payload_bits().assume_init() } })
    }

    pub fn payload(&self) -> T
    where
        T: Copy,
    {
        // SAFETY: every node is made with a payload, and taking one that is `Copy` leaves it valid.
        unsafe { self.node.payload_bits().assume_init() }
    }
}

impl<T> Default for Link<T> {
    fn default() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }
}

impl<T> Link<T> {
    #[inline(always)]
    fn load(&self) -> Marked<T> {
        seq_cst(|| self.0.load(SeqCst))
    }

    #[inline(always)]
    fn replace(&self, old: Marked<T>, new: Marked<T>) -> Result<Marked<T>, Marked<T>> {
        seq_cst(|| self.0.compare_exchange(old, new, SeqCst, SeqCst))
    }

    /// The first live node from `at` on.
    #[inline(always)]
    fn skip_dead<'g>(mut at: Marked<T>, _: &'g Guard) -> Result<Option<Live<'g, T>>, Frozen> {
        if has(at, FROZEN) {
            return Err(Frozen);
        }
        // SAFETY: the node was linked at some time since the thread was pinned, and nodes are freed
        // only after every thread that was pinned when they were unlinked has moved on.
        while let Some(node) = unsafe { unmarked(at).as_ref() } {
            let address = unmarked(at);
            at = node.next.load();
            if has(at, FROZEN) {
                return Err(Frozen);
            } else if !has(at, DEAD) {
                return Ok(Some(Live { node, next: at, address }));
            }
        }
        Ok(None)
    }

    #[inline(always)]
    pub fn first<'g>(&self, guard: &'g Guard) -> Result<Option<Live<'g, T>>, Frozen> {
        Self::skip_dead(self.load(), guard)
    }

    /// Starts fetching the node that is `depth` places down the list. Those before it should be at
    /// hand.
    #[inline]
    pub fn prefetch(&self, depth: u32, _: &Guard) {
        let mut at = unmarked(self.load());
        for _ in 0..depth {
            // SAFETY: as in `skip_dead`.
            let Some(node) = (unsafe { at.as_ref() }) else { return };
            at = unmarked(node.next.load());
        }
        // A node may lie across two cache lines.
        for address in [at, at.wrapping_byte_add(size_of::<Key>())] {
            prefetch(address);
        }
    }

    /// Swings the link from `old` to `new`, past dead nodes only, which end at `end`.
    #[inline(always)]
    fn bypass(
        &self,
        old: Marked<T>,
        end: Marked<T>,
        new: Marked<T>,
        (spares, guard): Pinned<T>,
    ) -> bool {
        let is_done = self.replace(old, new).is_ok();
        let mut at = if is_done { old } else { end };
        while let Some(node) = NonNull::new(at).filter(|_| at != end) {
            // SAFETY: the link was unmarked, so it was the one way to those nodes, and one swing of
            // it unlinks them. Their own links are fixed.
            unsafe {
                at = unmarked(node.as_ref().next.load());
                spares.retire(node, guard);
            }
        }
        is_done
    }

    /// Links the node in. Returns how many live nodes it passed, or the node if the bucket is
    /// frozen.
    #[inline]
    pub fn insert(
        &self,
        node: Box<Node<T>>,
        (spares, guard): Pinned<T>,
    ) -> Result<usize, Box<Node<T>>> {
        let key = node.key();
        let node = Box::into_raw(node);
        let mut passed = 0;
        let mut link = self;
        let mut seen = self.load();
        while let Ok(live) = Self::skip_dead(seen, guard) {
            if let Some(Live { node: earlier, next, .. }) =
                live.as_ref().filter(|live| live.key() < key)
            {
                link = &earlier.next;
                seen = *next;
                passed += 1;
                continue;
            }
            let after = live.map_or(ptr::null_mut(), |live| live.address);
            // SAFETY: the node is not yet shared.
            unsafe { (*node).next = Self(AtomicPtr::new(after)) };
            if link.bypass(seen, after, node, (spares, guard)) {
                return Ok(passed);
            }
            link = self;
            seen = self.load();
        }
        // SAFETY: it came from a box, and was never shared.
        Err(unsafe { Box::from_raw(node) })
    }

    /// Unlinks the dead nodes at the front, unless another thread gets in the way.
    #[inline]
    pub fn trim(&self, (spares, guard): Pinned<T>) {
        let seen = self.load();
        if let Ok(live) = Self::skip_dead(seen, guard)
            && let after = live.map_or(ptr::null_mut(), |live| live.address)
            && after != seen
        {
            self.bypass(seen, after, after, (spares, guard));
        }
    }

    /// Freezes the bucket, and passes on its live nodes. Every thread that does so finds the same
    /// ones.
    pub fn freeze<'g>(&'g self, _: &'g Guard, mut each: impl FnMut(&'g Node<T>)) {
        let freeze = |link: &Self| {
            let mut seen = link.load();
            while !has(seen, DEAD | FROZEN)
                && let Err(changed) = link.replace(seen, seen.map_addr(|address| address | FROZEN))
            {
                seen = changed;
            }
            seen
        };
        let mut at = freeze(self);
        // SAFETY: as in `skip_dead`.
        while let Some(node) = unsafe { unmarked(at).as_ref() } {
            at = freeze(&node.next);
            if !has(at, DEAD) {
                each(node);
            }
        }
    }

    /// Puts a node first in a bucket that is not yet shared.
    pub fn prepend(&mut self, mut node: Box<Node<T>>) {
        node.next = std::mem::take(self);
        *self = Self(AtomicPtr::new(Box::into_raw(node)));
    }

    /// Frees every node, and passes on the payload of each live one, which may belong to a copy.
    pub fn clear(&mut self, mut each: impl FnMut(MaybeUninit<T>)) {
        let mut at = unmarked(std::mem::take(self).load());
        while !at.is_null() {
            // SAFETY: the bucket is borrowed for no one else and is left empty. Nodes come from
            // boxes.
            let node = unsafe { Box::from_raw(at) };
            let next = node.next.load();
            at = unmarked(next);
            if !has(next, DEAD) {
                each(node.payload_bits());
            }
        }
    }
}
