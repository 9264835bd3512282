//! A look at one worker's counters while it runs.

use super::totals::Totals;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

pub(crate) struct Reading {
    /// The simulated time reached.
    pub time: f64,
    /// The worker's events, and its counters.
    pub totals: Totals,
}

#[derive(Default)]
pub(crate) struct Gauge {
    /// The lock orders the reading, so this needs no ordering.
    is_wanted: AtomicBool,
    reading: Mutex<Option<Reading>>,
}

impl Gauge {
    /// The last reading, if there has been one since the last call. Another will be taken.
    pub fn read(&self) -> Option<Reading> {
        self.is_wanted.store(true, Ordering::Relaxed);
        self.reading.lock().unwrap_or_else(PoisonError::into_inner).take()
    }

    #[inline]
    pub fn offer(&self, time: f64, events: u64, totals: &Totals) {
        if self.is_wanted.load(Ordering::Relaxed) && self.is_wanted.swap(false, Ordering::Relaxed) {
            let reading = Reading { time, totals: totals.only_counts(events) };
            *self.reading.lock().unwrap_or_else(PoisonError::into_inner) = Some(reading);
        }
    }
}
