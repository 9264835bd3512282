//! How a cluster's leader lets its helpers in, and knows that they have left.

use crate::kernel::Job;
use getnext_queues::sync::Backoff;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

/// Lets a leader's helpers work on one of its clusters.
#[derive(Default)]
pub(super) struct Gate {
    /// The partition and the burst size while the gate is open. Written before it opens.
    partition: AtomicU32,
    burst: AtomicU32,
    /// [`Gate::OPEN`], plus the number of helpers inside.
    state: AtomicU32,
    is_long: AtomicBool,
}

impl Gate {
    const OPEN: u32 = 1 << 31;

    pub fn open(&self, partition: u32, burst: u32) {
        self.partition.store(partition, Ordering::Relaxed);
        self.burst.store(burst, Ordering::Relaxed);
        // Release pairs with the Acquire in `enter`.
        self.state.fetch_or(Self::OPEN, Ordering::Release);
    }

    pub fn enter(&self) -> Option<(u32, u32)> {
        let come_in = |state| (state & Self::OPEN != 0).then_some(state + 1);
        // Acquire pairs with the Release in `open`.
        self.state.fetch_update(Ordering::Acquire, Ordering::Relaxed, come_in).ok()?;
        Some((self.partition.load(Ordering::Relaxed), self.burst.load(Ordering::Relaxed)))
    }

    pub fn is_open(&self) -> bool {
        self.state.load(Ordering::Relaxed) & Self::OPEN != 0
    }

    /// Whether it is open, for bursts that repay moving the cluster's state to another core.
    pub fn is_worth_entering(&self) -> bool {
        self.is_open() && self.is_long.load(Ordering::Relaxed)
    }

    /// Says whether the last opening was long. It is only a hint.
    pub fn note_length(&self, is_long: bool) {
        self.is_long.store(is_long, Ordering::Relaxed);
    }

    pub fn leave(&self) {
        // Release pairs with the Acquire in `close`.
        self.state.fetch_sub(1, Ordering::Release);
    }

    /// Returns once every helper has left, or the job has failed.
    pub fn close(&self, job: &Job) {
        self.state.fetch_and(!Self::OPEN, Ordering::Relaxed);
        let mut backoff = Backoff::default();
        // Acquire pairs with the Release in `leave`.
        while self.state.load(Ordering::Acquire) != 0 && !job.has_failed() {
            backoff.wait();
        }
    }
}
