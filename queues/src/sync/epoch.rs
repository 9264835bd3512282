//! Stands in for `crossbeam_epoch` under loom, and keeps little more than that promises.
//!
//! Deferred work waits for every guard that was made before it was deferred, and comes after all
//! that was done under them. Here it then runs at once, on the thread that dropped the last guard:
//! the earliest reuse that a structure has to survive.

use super::atomic::{AtomicUsize, Ordering};
use super::seq_cst;
use std::sync::Mutex;

struct Deferred {
    /// How many guards had been made.
    guards: usize,
    work: Box<dyn FnOnce()>,
}

#[derive(Default)]
struct Books {
    guards: usize,
    /// The numbers of the guards that have not been dropped.
    pinned: Vec<usize>,
    deferred: Vec<Deferred>,
}

loom::lazy_static! {
    /// Loom does not see a standard mutex, so this orders nothing that a structure could lean on.
    static ref BOOKS: Mutex<Books> = Mutex::default();
    static ref DROPS: AtomicUsize = AtomicUsize::new(0);
}

pub struct Guard(usize);

pub fn pin() -> Guard {
    seq_cst(|| {
        let mut books = BOOKS.lock().unwrap();
        let number = books.guards;
        books.guards += 1;
        books.pinned.push(number);
        Guard(number)
    })
}

impl Guard {
    /// # Safety
    /// The work may run after what it borrows has gone, and on another thread.
    pub unsafe fn defer_unchecked<'a>(&self, work: impl FnOnce() + 'a) {
        let work: Box<dyn FnOnce() + 'a> = Box::new(work);
        // SAFETY: only the lifetime changes, and the caller answers for that.
        let work =
            unsafe { std::mem::transmute::<Box<dyn FnOnce() + 'a>, Box<dyn FnOnce()>>(work) };
        // Like the real one, it has a fence: a thread that pins later sees what this one has
        // unlinked.
        seq_cst(|| {
            let mut books = BOOKS.lock().unwrap();
            let guards = books.guards;
            books.deferred.push(Deferred { guards, work });
        });
    }

    pub fn flush(&self) {}
}

impl Drop for Guard {
    fn drop(&mut self) {
        if std::thread::panicking() {
            return;
        }
        // Release pairs with the Acquire below.
        DROPS.fetch_add(1, Ordering::Release);
        for deferred in unpin(self.0) {
            // Acquire pairs with the Release above, in every guard that has been dropped.
            DROPS.fetch_add(0, Ordering::Acquire);
            (deferred.work)();
        }
    }
}

/// Returns the work that has no guard left to wait for.
fn unpin(guard: usize) -> Vec<Deferred> {
    let mut books = BOOKS.lock().unwrap();
    books.pinned.retain(|other| *other != guard);
    let oldest = books.pinned.first().copied().unwrap_or(usize::MAX);
    books.deferred.extract_if(.., |deferred| deferred.guards <= oldest).collect()
}
