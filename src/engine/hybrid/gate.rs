//! How a cluster's leader lets its helpers in, and knows that they have left.

use getnext_queues::sync::Backoff;
use getnext_queues::sync::atomic::{AtomicBool, AtomicU32, Ordering};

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

    /// Returns once every helper has left, or the pass is aborted, since a helper that fails never
    /// leaves.
    pub fn close(&self, is_aborted: impl Fn() -> bool) {
        self.state.fetch_and(!Self::OPEN, Ordering::Relaxed);
        let mut backoff = Backoff::default();
        // Acquire pairs with the Release in `leave`.
        while self.state.load(Ordering::Acquire) != 0 && !is_aborted() {
            backoff.wait();
        }
    }
}

#[cfg(all(test, loom))]
mod interleavings {
    use super::*;
    use getnext_queues::sync::explore;
    use loom::cell::UnsafeCell;
    use std::sync::Arc;

    /// The leader changes the cluster while the gate is shut, and helpers read it while they are
    /// inside. Loom fails the test if a change and a read are unordered.
    #[derive(Default)]
    struct Cluster {
        gate: Gate,
        partition: UnsafeCell<u32>,
    }

    fn help(Cluster { gate, partition }: &Cluster) {
        if let Some(terms) = gate.enter() {
            // SAFETY: the leader does not write while a helper is inside.
            let partition = partition.with(|pointer| unsafe { *pointer });
            assert_eq!(terms, (partition, 10 * partition));
            gate.leave();
        }
    }

    #[test]
    fn helpers_are_inside_only_between_an_opening_and_its_close() {
        explore(3, || {
            let cluster = Arc::new(Cluster::default());
            let helpers = [1, 2].map(|tries| {
                let cluster = Arc::clone(&cluster);
                loom::thread::spawn(move || (0..tries).for_each(|_| help(&cluster)))
            });
            for partition in 1..=2 {
                // SAFETY: the gate is shut, and every helper has left.
                cluster.partition.with_mut(|pointer| unsafe { *pointer = partition });
                cluster.gate.open(partition, 10 * partition);
                cluster.gate.close(|| false);
            }
            for helper in helpers {
                helper.join().unwrap();
            }
        });
    }
}
