//! Runs timed work on cores of its own.

use crate::machine;
use crate::machine::STACK_BYTES;
use getnext_queues::sync::SpinLock;
use std::sync::Barrier;
use std::thread;

/// Runs `work(0)` to `work(count - 1)` at once, each on its own core if there are enough.
pub(super) fn on_own_cores<T: Send>(
    count: usize,
    pin: bool,
    work: impl Fn(usize) -> T + Sync,
) -> Vec<T> {
    on_cores(&Vec::from_iter(0..count), pin && count <= machine::cores(), work)
}

/// The same on the cores at these places in the workers' order.
pub(super) fn on_cores<T: Send>(
    places: &[usize],
    pin: bool,
    work: impl Fn(usize) -> T + Sync,
) -> Vec<T> {
    let results: Vec<_> = places.iter().map(|_| SpinLock::new(None)).collect();
    each_on_a_core(places, pin, &|worker| {
        let result = work(worker);
        *results[worker].lock().get() = Some(result);
    });
    results.iter().filter_map(|result| result.lock().get().take()).collect()
}

/// Runs `work` on the core that a parallel run gives its first worker, so that it gets no faster a
/// core than they do. Any thread that it starts has only that core too.
pub(super) fn on_first_core<T: Send>(pin: bool, work: impl Fn() -> T + Sync) -> T {
    on_own_cores(1, pin, |_| work()).remove(0)
}

fn each_on_a_core(places: &[usize], pin: bool, work: &(dyn Fn(usize) + Sync)) {
    let barrier = &Barrier::new(places.len());
    thread::scope(|scope| {
        let spawn = |worker: usize| {
            let builder = thread::Builder::new().stack_size(STACK_BYTES);
            let started = builder.spawn_scoped(scope, move || {
                if pin {
                    machine::here().pin(places[worker]);
                }
                barrier.wait();
                work(worker);
            });
            started.expect("the system has room for a thread on each core")
        };
        for thread in (0..places.len()).map(spawn).collect::<Vec<_>>() {
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lone_run_has_the_first_workers_core_and_the_caller_keeps_all() {
        let allowed = || core_affinity::get_core_ids().unwrap();
        let all = allowed();
        let first = core_affinity::CoreId { id: machine::here().order[0].id };
        let is_told = cfg!(target_os = "linux") && machine::here().can_pin();
        assert_eq!(on_first_core(true, allowed), if is_told { vec![first] } else { all.clone() });
        assert_eq!(on_first_core(false, allowed), all);
        assert_eq!(allowed(), all);
    }
}
