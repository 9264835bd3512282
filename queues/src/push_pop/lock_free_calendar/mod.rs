//! A lock-free calendar queue, after the conflict-resilient one of Marotta, Ianni, Pellegrini and
//! Quaglia.
//!
//! As there, a [`bucket`] is a lock-free sorted list whose dead nodes are unlinked in batches, a
//! pop that loses a node goes on to the next, and one word holds the current day and an epoch (see
//! [`table`]).
//!
//! Resizing differs. No shared count of events is kept: operations report wasted steps, and when
//! those have paid for it the table is frozen. Any thread that meets a frozen link may then copy
//! the live nodes to a table of its own, and the first to finish installs it. So no thread has to
//! wait for another.
//!
//! | push | pop | loses when |
//! |---|---|---|
//! | O(1) expected | O(1) expected | many events share a time, or times are clustered: a bucket is a list |

mod bucket;
mod spares;
mod table;

use super::PushPopSet;
use crate::Event;
use crate::sync::atomic::{AtomicPtr, Ordering::SeqCst};
use crate::sync::epoch::{self, Guard};
use crate::sync::seq_cst;
use bucket::{Frozen, Live, Node};
use spares::Spares;
use std::marker::PhantomData;
use table::Table;

/// The `lock-free-calendar` structure, which is strict.
pub struct LockFreeCalendar<T> {
    /// Never null. A table that has been replaced is freed once no thread can be in it.
    table: AtomicPtr<Table<T>>,
    payloads: PhantomData<T>,
}

// SAFETY: a payload passes from the thread that pushes it to the one that pops it. Others at most
// copy its bits, or read one that is `Copy` and `Sync`.
unsafe impl<T: Send> Sync for LockFreeCalendar<T> {}

impl<T> LockFreeCalendar<T> {
    #[inline(always)]
    fn table<'g>(&'g self, _: &'g Guard) -> &'g Table<T> {
        // SAFETY: the thread is pinned, so a table that it has seen installed is not freed.
        unsafe { &*seq_cst(|| self.table.load(SeqCst)) }
    }

    /// Passes the least node to `accept` until that takes it.
    #[inline(always)]
    fn with_least<R>(
        &self,
        spares: &mut Spares<Node<T>>,
        accept: impl Fn(Live<T>) -> Option<R>,
    ) -> Option<R> {
        let guard = &epoch::pin();
        let mut steps = 0;
        loop {
            let table = self.table(guard);
            let result =
                match table.least(&mut steps, (spares, guard)).map(|live| live.map(&accept)) {
                    Ok(Some(None)) => continue,
                    Ok(result) => result.flatten(),
                    Err(Frozen) => {
                        self.help_resize(table, guard);
                        steps = 0;
                        continue;
                    }
                };
            if table.is_worn_by(steps) {
                self.resize(table, guard);
            }
            return result;
        }
    }

    /// The payload of the least event.
    pub(crate) fn peek(&self, spares: &mut Spares<Node<T>>) -> Option<T>
    where
        T: Copy + Sync,
    {
        self.with_least(spares, |live| Some(live.payload()))
    }

    /// Removes every event, in no order.
    pub(crate) fn drain(&mut self, each: impl FnMut(T)) {
        // SAFETY: nobody else has the set, and this is its table.
        unsafe { (*self.table.load(SeqCst)).drain(each) }
    }

    /// Gives the thread that froze the table some time to replace it, since a second copy is
    /// wasted.
    #[cold]
    fn help_resize(&self, old: &Table<T>, guard: &Guard) {
        for _ in 0..if cfg!(loom) { 0 } else { old.allowance } {
            if !std::ptr::eq(self.table(guard), old) {
                return;
            }
            std::thread::yield_now();
        }
        self.resize(old, guard);
    }

    #[cold]
    fn resize(&self, old: &Table<T>, guard: &Guard) {
        let installed = seq_cst(|| self.table.load(SeqCst));
        if !std::ptr::eq(installed, old) {
            return;
        }
        let is_replaced = || !std::ptr::eq(self.table(guard), old);
        let Some(new) = Table::of(old.freeze(guard), Some(old), is_replaced) else { return };
        let new = Box::into_raw(new);
        match seq_cst(|| self.table.compare_exchange(installed, new, SeqCst, SeqCst)) {
            // SAFETY: one thread replaces a table, and no thread pinned from now on can reach it.
            Ok(_) => unsafe { guard.defer_unchecked(move || drop(Box::from_raw(installed))) },
            // SAFETY: it came from a box, and was never shared.
            Err(_) => drop(unsafe { Box::from_raw(new) }),
        }
        // A whole table must not wait for a thread's bag of garbage to fill.
        guard.flush();
    }
}

impl<T: Send> PushPopSet for LockFreeCalendar<T> {
    type Payload = T;
    type Local = Spares<Node<T>>;

    fn new(_: usize) -> Self {
        let table = Table::of(Vec::new(), None, || false).expect("it is not given up");
        Self { table: AtomicPtr::new(Box::into_raw(table)), payloads: PhantomData }
    }

    #[inline]
    fn push(&self, spares: &mut Self::Local, event: Event<T>) {
        let guard = &epoch::pin();
        let mut node = spares.boxed(Node::new(event));
        loop {
            let table = self.table(guard);
            match table.push(node, (spares, guard)) {
                Ok(steps) if table.is_worn_by(steps) => return self.resize(table, guard),
                Ok(_) => return,
                Err(refused) => node = refused,
            }
            self.help_resize(table, guard);
        }
    }

    #[inline]
    fn pop(&self, spares: &mut Self::Local) -> Option<Event<T>> {
        self.with_least(spares, |live| live.take())
    }
}

impl<T> Drop for LockFreeCalendar<T> {
    fn drop(&mut self) {
        self.drain(drop);
        // SAFETY: it came from a box, and nobody else has the set.
        drop(unsafe { Box::from_raw(self.table.load(SeqCst)) });
    }
}
