//! What each thread keeps for itself, in a set that threads use one at a time.

use std::thread::{self, ThreadId};

thread_local! {
    /// Cheaper to read than the thread's own handle.
    static THIS_THREAD: ThreadId = thread::current().id();
}

pub(crate) struct PerThread<L> {
    /// The latest user's is first.
    locals: Vec<(ThreadId, L)>,
    threads: usize,
}

impl<L> PerThread<L> {
    /// If that is for one thread, the same is given to whichever asks.
    pub fn new(threads: usize) -> Self {
        Self { locals: Vec::new(), threads }
    }

    /// This thread's. The first time, `make` is given the next number from 0.
    #[inline]
    pub fn get(&mut self, make: impl FnOnce(usize) -> L) -> &mut L {
        let is_own = |(owner, _): &(ThreadId, L)| THIS_THREAD.with(|this| this == owner);
        if !self.locals.first().is_some_and(|latest| self.threads == 1 || is_own(latest)) {
            std::hint::cold_path();
            let place = self.locals.iter().position(is_own).unwrap_or_else(|| {
                let number = self.locals.len();
                assert!(number < self.threads, "more threads use a set than it was made for");
                self.locals.push((THIS_THREAD.with(|this| *this), make(number)));
                number
            });
            self.locals.swap(0, place);
        }
        &mut self.locals[0].1
    }
}
