//! A pointer to a record and the lock on that pointer, in one word.

use super::record::{Record, Ref};
use crate::sync::Backoff;
use crate::sync::atomic::{AtomicPtr, Ordering};
use std::ptr::{self, NonNull};

pub(super) struct Link<L, T>(AtomicPtr<Record<L, T>>);

impl<L, T> Default for Link<L, T> {
    fn default() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }
}

impl<L, T> Link<L, T> {
    /// Records are aligned, so none has this address.
    const LOCKED: *mut Record<L, T> = ptr::without_provenance_mut(1);

    /// Locks the link and returns where it points.
    #[inline]
    pub fn lock(&self) -> Option<Ref<L, T>> {
        let mut backoff = Backoff::default();
        loop {
            // Acquire pairs with the Release in `unlock`.
            let target = self.0.swap(Self::LOCKED, Ordering::Acquire);
            if target != Self::LOCKED {
                return NonNull::new(target).map(Ref);
            }
            while self.0.load(Ordering::Relaxed) == Self::LOCKED {
                backoff.wait();
            }
        }
    }

    /// Points the link at `target` and unlocks it. Also sets the link of a record not yet shared.
    #[inline]
    pub fn unlock(&self, target: Option<Ref<L, T>>) {
        let target = target.map_or(ptr::null_mut(), |record| record.0.as_ptr());
        // Release pairs with the Acquire in `lock`.
        self.0.store(target, Ordering::Release);
    }
}
