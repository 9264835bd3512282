//! One set that a library has made, and the handles on it. Every call of a set is made here.

use super::Library;
use super::loading::{Pointer, Pop, Push};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// It is destroyed once it and its handles have all been dropped.
pub struct Instance {
    library: &'static Library,
    set: Pointer,
    /// For each thread that it was made for. Each only refuses a second claim, so it needs no
    /// ordering.
    is_attached: Vec<AtomicBool>,
}

// SAFETY: by the header, any thread may attach to a set or destroy it. Only a concurrent set has
// more than one handle.
unsafe impl Send for Instance {}
// SAFETY: as above.
unsafe impl Sync for Instance {}

/// One thread's use of a set.
pub struct Handle {
    handle: Pointer,
    push: Push,
    pop: Pop,
    _instance: Arc<Instance>,
}

// SAFETY: calls take `&mut self`, so they come one at a time, which is all that the header promises
// a set that is not concurrent. Those who attach to a concurrent one keep the handle on its thread.
unsafe impl Send for Handle {}

impl Instance {
    /// An empty set for so many threads, or for one if the library is not concurrent.
    ///
    /// # Panics
    /// If the library has one instance, and that exists.
    pub fn new(library: &'static Library, threads: usize) -> Arc<Self> {
        // Acquire pairs with the Release of the last instance's drop.
        let is_second =
            library.flags.has_one_instance && library.is_in_use.swap(true, Ordering::Acquire);
        assert!(!is_second, "{} allows one instance, which is still in use", library.name);
        let threads = if library.flags.is_concurrent { threads } else { 1 };
        // SAFETY: no other instance forbids this one.
        let set = unsafe { (library.functions.create)(threads as u32) };
        let is_attached = (0..threads).map(|_| AtomicBool::new(false)).collect();
        Arc::new(Self { library, set, is_attached })
    }

    /// How many handles it can have.
    pub fn threads(&self) -> usize {
        self.is_attached.len()
    }

    /// Call this on the thread that will use the handle, which must outlast a concurrent set.
    pub fn attach(self: &Arc<Self>, thread: usize) -> Handle {
        assert!(!self.is_attached[thread].swap(true, Ordering::Relaxed), "a thread attaches once");
        let functions = &self.library.functions;
        let handle = match functions.attach {
            // SAFETY: the set exists, and the number is in range and new.
            Some(attach) => unsafe { attach(self.set, thread as u32) },
            None => self.set,
        };
        Handle { handle, push: functions.push, pop: functions.pop, _instance: Arc::clone(self) }
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: every handle is gone, since each keeps the instance.
        unsafe { (self.library.functions.destroy)(self.set) };
        // Release pairs with the Acquire in `new`.
        self.library.is_in_use.store(false, Ordering::Release);
    }
}

impl Handle {
    /// The key must be as the library's flags ask, and the value not 0.
    #[inline(always)]
    pub fn push(&mut self, key: u64, value: u64) {
        // SAFETY: the set exists, and nobody else is using this handle.
        unsafe { (self.push)(self.handle, key, value) }
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<u64> {
        // SAFETY: as for `push`.
        Some(unsafe { (self.pop)(self.handle) }).filter(|value| *value != 0)
    }
}
