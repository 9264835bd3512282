//! A library's set that threads push to and pop from freely: behind one lock, if it must be.

use crate::library::{Handle, Instance, Library};
use crate::sync::SpinLock;
use std::sync::Arc;

pub enum SharedInstance {
    Concurrent(Arc<Instance>),
    Locked(SpinLock<Handle>),
}

/// One thread's way in.
pub enum Way<'a> {
    Own(Handle),
    Locked(&'a SpinLock<Handle>),
}

impl SharedInstance {
    pub fn new(library: &'static Library, threads: usize) -> Self {
        let instance = Instance::new(library, threads);
        match library.flags.is_concurrent {
            true => Self::Concurrent(instance),
            false => Self::Locked(SpinLock::new(instance.attach(0))),
        }
    }

    /// See [`Instance::attach`].
    pub fn attach(&self, thread: usize) -> Way<'_> {
        match self {
            Self::Concurrent(instance) => Way::Own(instance.attach(thread)),
            Self::Locked(handle) => Way::Locked(handle),
        }
    }
}

impl Way<'_> {
    #[inline(always)]
    pub fn call<R>(&mut self, call: impl FnOnce(&mut Handle) -> R) -> R {
        match self {
            Self::Own(handle) => call(handle),
            Self::Locked(handle) => call(handle.lock().get()),
        }
    }
}
