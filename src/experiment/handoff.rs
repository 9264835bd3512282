//! The handoff: how long a cache line takes to pass between two cores.

use super::own_cores::on_own_cores;
use super::statistics::median;
use crate::machine;
use crossbeam_utils::CachePadded;
use getnext_queues::sync::Backoff;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Instant;

/// The median of some short stretches, so that a stall spoils only one.
pub(crate) fn handoff_nanos() -> Option<f64> {
    const STRETCHES: u32 = 7;
    const PASSES: u32 = 200;
    // The count is all that passes, so it needs no ordering.
    let count = CachePadded::new(AtomicU32::new(0));
    let stretch = |worker: usize, first: u32| {
        let began = Instant::now();
        for turn in (first + worker as u32..first + PASSES).step_by(2) {
            let mut backoff = Backoff::default();
            while count.load(Ordering::Relaxed) != turn {
                backoff.wait();
            }
            count.store(turn + 1, Ordering::Relaxed);
        }
        began.elapsed().as_nanos() as f64 / f64::from(PASSES)
    };
    let stretches = |worker| {
        median(&(0..STRETCHES).map(|number| stretch(worker, number * PASSES)).collect::<Vec<_>>())
    };
    (machine::cores() > 1).then(|| on_own_cores(2, true, stretches)[0])
}
