//! One thread's unlinked nodes, which it uses again once no other thread can be looking at them.
//!
//! Freeing each one through the epoch's bags and the allocator would take a quarter of the time.

use crate::sync::atomic::{AtomicBool, Ordering};
use crate::sync::epoch::{self, Guard};
use std::collections::VecDeque;
use std::mem::{ManuallyDrop, take};
use std::ptr::NonNull;
use std::sync::Arc;

/// Loom needs a reuse within a few operations.
const BATCH: usize = if cfg!(loom) { 1 } else { 128 };
/// A thread that pops more than it pushes frees those beyond this many.
const MOST_FREE: usize = 8 * BATCH;

/// A node that is out of its list. Dropping this frees it.
struct Unlinked<N>(NonNull<N>);

// SAFETY: a node owns nothing, so it is only memory.
unsafe impl<N> Send for Unlinked<N> {}

impl<N> Drop for Unlinked<N> {
    fn drop(&mut self) {
        // SAFETY: it came from a box, and is dropped only once its epoch is over.
        drop(unsafe { Box::from_raw(self.0.as_ptr()) });
    }
}

/// What a thread keeps for a [`LockFreeCalendar`](super::LockFreeCalendar).
pub struct Spares<N> {
    retired: Vec<Unlinked<N>>,
    /// Oldest first, each with a flag that is set once its epoch is over.
    waiting: VecDeque<(Arc<AtomicBool>, Vec<Unlinked<N>>)>,
    free: Vec<Unlinked<N>>,
}

impl<N> Default for Spares<N> {
    fn default() -> Self {
        Self { retired: Vec::new(), waiting: VecDeque::new(), free: Vec::new() }
    }
}

impl<N> Spares<N> {
    #[inline]
    pub(super) fn boxed(&mut self, node: N) -> Box<N> {
        let Some(spare) = self.free.pop() else { return Box::new(node) };
        // SAFETY: it came from a box, its epoch is over, and it is not dropped.
        let mut boxed = unsafe { Box::from_raw(ManuallyDrop::new(spare).0.as_ptr()) };
        *boxed = node;
        boxed
    }

    /// # Safety
    /// The node came from a box, owns nothing, is retired once, and cannot be reached by a thread
    /// pinned from now on.
    #[inline]
    pub(super) unsafe fn retire(&mut self, node: NonNull<N>, guard: &Guard) {
        self.retired.push(Unlinked(node));
        if self.retired.len() >= BATCH {
            self.close_batch(guard);
        }
    }

    #[cold]
    fn close_batch(&mut self, guard: &Guard) {
        let is_over = Arc::new(AtomicBool::new(false));
        let batch = std::mem::replace(&mut self.retired, Vec::with_capacity(BATCH));
        self.waiting.push_back((Arc::clone(&is_over), batch));
        // SAFETY: the closure owns what it uses. Release pairs with the Acquire below.
        unsafe { guard.defer_unchecked(move || is_over.store(true, Ordering::Release)) };
        guard.flush();
        while let Some((_, batch)) =
            self.waiting.pop_front_if(|batch| batch.0.load(Ordering::Acquire))
        {
            self.free.extend(batch);
        }
        self.free.truncate(MOST_FREE);
    }
}

impl<N> Drop for Spares<N> {
    fn drop(&mut self) {
        let mut recent = take(&mut self.retired);
        recent.extend(take(&mut self.waiting).into_iter().flat_map(|(_, batch)| batch));
        if !recent.is_empty() {
            // SAFETY: the closure only frees memory, which no thread pinned from now on can reach.
            unsafe { epoch::pin().defer_unchecked(move || drop(recent)) };
        }
    }
}
