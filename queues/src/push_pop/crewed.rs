//! A push-pop set whose accesses are each made, used and dropped on one thread.

use super::{Access, AnySet};
use crate::crew::Crew;
use crate::sync::SpinLock;

/// A relaxed set is taken to be empty once each thread has had so many turns in a row, each of so
/// many pops, that gave nothing.
const MOST_MISSES: usize = 32;

/// A set, with an access for each of the first members of a crew.
pub struct Crewed<'a, T> {
    crew: &'a Crew,
    /// Each is None only as it is dropped.
    accesses: Vec<SpinLock<Option<Box<dyn Access<T> + 'a>>>>,
}

impl<'a, T> Crewed<'a, T> {
    /// Gives each of so many threads its access.
    pub fn new(set: &'a dyn AnySet<T>, crew: &'a Crew, threads: usize) -> Self {
        let accesses = crew.each(0..threads, |thread| SpinLock::new(Some(set.access(thread))));
        Self { crew, accesses }
    }

    /// For work that is already on the member of this number.
    pub fn with<R>(&self, thread: usize, work: impl FnOnce(&mut dyn Access<T>) -> R) -> R {
        work(self.accesses[thread].lock().get().as_deref_mut().expect("it has not been dropped"))
    }

    /// Has the member of this number do the work.
    pub fn on<R: Send>(
        &self,
        thread: usize,
        work: impl FnOnce(&mut dyn Access<T>) -> R + Send,
    ) -> R {
        self.crew.on(thread, || self.with(thread, work))
    }

    /// Has each thread in turn call `pop`, which says whether it got an event, until the `expected`
    /// events have come out and no more do. Returns how many did.
    pub fn empty<E: Send>(
        &self,
        expected: usize,
        mut pop: impl FnMut(&mut dyn Access<T>) -> Result<bool, E> + Send,
    ) -> Result<usize, E> {
        let threads = self.accesses.len();
        let mut found = 0;
        let mut idle_turns = 0;
        for thread in (0..threads).cycle() {
            let before = found;
            self.on(thread, |access| {
                let mut misses = 0;
                while misses < MOST_MISSES && found <= expected {
                    let is_found = pop(access)?;
                    found += usize::from(is_found);
                    misses = if is_found { 0 } else { misses + 1 };
                }
                Ok(())
            })?;
            idle_turns = if found == before { idle_turns + 1 } else { 0 };
            if found >= expected || idle_turns > MOST_MISSES * threads {
                break;
            }
        }
        Ok(found)
    }
}

impl<T> Drop for Crewed<'_, T> {
    fn drop(&mut self) {
        let give_up = |thread: usize| drop(self.accesses[thread].lock().get().take());
        // The threads have all been started, so this cannot fail.
        _ = self.crew.run(0..self.accesses.len(), &give_up, &mut || ());
    }
}
