//! Runs timed work on cores of its own.

use crate::machine;
use getnext_queues::sync::SpinLock;
use std::sync::Barrier;

/// Runs `work(0)` to `work(count - 1)` at once, each on its own core if there are enough.
pub(crate) fn on_own_cores<T: Send>(
    count: usize,
    pin: bool,
    work: impl Fn(usize) -> T + Sync,
) -> Vec<T> {
    let results: Vec<_> = (0..count).map(|_| SpinLock::new(None)).collect();
    each_on_a_core(count, pin, &|worker| {
        let result = work(worker);
        *results[worker].lock().get() = Some(result);
    });
    results.iter().filter_map(|result| result.lock().get().take()).collect()
}

fn each_on_a_core(count: usize, pin: bool, work: &(dyn Fn(usize) + Sync)) {
    let barrier = &Barrier::new(count);
    let pins = pin && (2..=machine::cores()).contains(&count);
    std::thread::scope(|scope| {
        let spawn = |worker: usize| {
            scope.spawn(move || {
                if pins {
                    machine::here().pin(worker);
                }
                barrier.wait();
                work(worker);
            })
        };
        for thread in (0..count).map(spawn).collect::<Vec<_>>() {
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        }
    });
}
