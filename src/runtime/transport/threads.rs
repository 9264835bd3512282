//! The transport within one process: a thread for each worker, and nothing between their mailboxes.

use crate::kernel::Activity;
use crate::kernel::{Halt, Pass, on_workers};
use crate::machine;
use getnext_queues::sync::Backoff;

/// Threads beside the workers' own, which work until they are dismissed.
pub(crate) struct Helpers<'a> {
    pub count: usize,
    pub work: &'a (dyn Fn(usize) -> Result<(), Halt> + Sync),
    pub dismiss: &'a (dyn Fn() + Sync),
    /// What the thread of an idle worker may do meanwhile. It says whether it did anything.
    pub assist: &'a (dyn Fn(usize) -> Result<bool, Halt> + Sync),
}

impl Helpers<'_> {
    pub const NONE: Self =
        Self { count: 0, work: &|_| Ok(()), dismiss: &|| (), assist: &|_| Ok(false) };
}

/// This process's workers.
pub(super) struct WorkerPool<'a> {
    pub pass: &'a Pass,
    pub workers: usize,
    /// Gives a worker a turn, unless another thread is doing so.
    pub turn: &'a (dyn Fn(usize, Option<u32>) -> Result<Activity, Halt> + Sync),
    pub helpers: Helpers<'a>,
}

pub(super) fn run(pool: &WorkerPool) -> Result<(), Halt> {
    let work = |thread: usize| match thread.checked_sub(pool.workers) {
        None => {
            let served = pool.serve(thread, &mut || Ok(false));
            (pool.helpers.dismiss)();
            served
        }
        Some(helper) => (pool.helpers.work)(helper),
    };
    on_workers(pool.pass, pool.workers + pool.helpers.count, true, &work, &mut || Ok(()))
}

impl WorkerPool<'_> {
    /// Takes turns at a worker, and calls `carry` between them, until it is done. With more threads
    /// than cores, a thread whose own worker is idle serves the others too, since their threads may
    /// not be running.
    pub fn serve(
        &self,
        own: usize,
        carry: &mut dyn FnMut() -> Result<bool, Halt>,
    ) -> Result<(), Halt> {
        let is_crowded = self.workers + self.helpers.count > machine::cores();
        let mut backoff = Backoff::default();
        while !self.pass.halts.is_aborted() {
            let mut busy = match (self.turn)(own, None)? {
                Activity::Done => break,
                turn => turn == Activity::Busy,
            };
            if is_crowded && !busy {
                for other in (own + 1..self.workers).chain(0..own) {
                    busy |= (self.turn)(other, None)? == Activity::Busy;
                }
            }
            if carry()? || busy || (self.helpers.assist)(own)? {
                backoff = Backoff::default();
            } else {
                backoff.wait();
            }
        }
        Ok(())
    }
}
