//! Ends a pass with an error before the system would kill the process for its memory.

use crate::machine::memory;
use crate::{Error, ErrorKind};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

const MILLIS_BETWEEN_LOOKS: u64 = 25;

pub(crate) struct MemoryWatch {
    began: Instant,
    /// The limit that the user gave.
    most_bytes: Option<u64>,
    /// In milliseconds from `began`. It publishes nothing, so it needs no ordering.
    next_look: AtomicU64,
}

impl MemoryWatch {
    pub fn new(began: Instant, most_bytes: Option<u64>) -> Self {
        Self { began, most_bytes, next_look: AtomicU64::new(MILLIS_BETWEEN_LOOKS) }
    }

    pub fn limit(&self) -> u64 {
        self.most_bytes.unwrap_or_else(memory::default_limit)
    }

    /// Any worker may call this at any rate; one of them looks now and then. `time` is the
    /// simulated time reached.
    pub fn check(&self, now: Instant, time: f64) -> Result<(), Error> {
        let due = self.next_look.load(Ordering::Relaxed);
        let elapsed = (now - self.began).as_millis() as u64;
        if elapsed < due {
            return Ok(());
        }
        let is_ours = self.next_look.swap(elapsed + MILLIS_BETWEEN_LOOKS, Ordering::Relaxed) == due;
        if !is_ours || memory::resident_bytes() <= self.limit() {
            return Ok(());
        }
        let message = format!(
            "memory passed the limit of {} MiB at the event at time {time}. A queue may be \
             growing without bound; if the model needs the room, raise --max-memory",
            self.limit() >> 20
        );
        Err(Error::new(ErrorKind::Memory, message))
    }
}
