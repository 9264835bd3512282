//! Times a worker's waits, for the counter `blocked_seconds` and for the probe.

use super::worker_state::AnyWorkerState;
use crate::timeline::Phase;
use std::time::Instant;

/// A long wait is counted as it goes, after so many looks for work.
const LOOKS: u32 = 256;

#[derive(Default)]
pub(crate) struct IdleClock {
    since: Option<Instant>,
    looks: u32,
}

impl IdleClock {
    /// The worker has found nothing to do.
    #[inline]
    pub fn rest(&mut self, worker: &mut dyn AnyWorkerState) {
        self.looks += 1;
        if self.looks == LOOKS {
            self.looks = 0;
            if worker.books().pass.course.leg.is_some() {
                self.wake(worker);
                worker.report_headway();
            }
        }
        self.since.get_or_insert_with(Instant::now);
    }

    /// The worker has something to do. Returns the moment, if that ends a wait.
    #[inline]
    pub fn wake(&mut self, worker: &mut dyn AnyWorkerState) -> Option<Instant> {
        let since = self.since.take()?;
        let now = Instant::now();
        let books = worker.books();
        books.totals.add("blocked_seconds".into(), (now - since).as_secs_f64());
        books.spent(Phase::Wait);
        Some(now)
    }
}
