//! Runs work on a thread that can be abandoned, so that a hang is reported and not waited for.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

/// As much as a main thread has, so that a handler that works sequentially works anywhere.
pub const STACK_BYTES: usize = 8 << 20;
/// Patience is counted in looks, so that a process that was suspended does not seem to have hung.
pub const LOOKS: u32 = 20;

/// The result of `work`, or `None` if `has_hung`, asked once each `interval`, returns true first.
pub fn supervise<R: Send + 'static>(
    interval: Duration,
    work: impl FnOnce() -> R + Send + 'static,
    has_hung: &mut dyn FnMut() -> bool,
) -> Option<R> {
    let (sender, result) = mpsc::channel();
    let builder = std::thread::Builder::new().stack_size(STACK_BYTES);
    let thread = builder.spawn(move || sender.send(work()).is_ok()).expect("a thread can start");
    loop {
        match result.recv_timeout(interval) {
            Ok(result) => return Some(result),
            Err(RecvTimeoutError::Timeout) if has_hung() => return None,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                std::panic::resume_unwind(thread.join().expect_err("it sent no result"))
            }
        }
    }
}

/// A sign of progress. Its atomics publish nothing else, so all are Relaxed.
#[derive(Default)]
pub struct Heartbeat {
    beats: AtomicU64,
    abandoned: AtomicBool,
}

impl Heartbeat {
    pub fn beat(&self) {
        self.beats.fetch_add(1, Ordering::Relaxed);
    }

    pub fn abandoned(&self) -> bool {
        self.abandoned.load(Ordering::Relaxed)
    }

    /// The result of `work`, or `None` if it went `patience` without a beat.
    pub fn supervise<R: Send + 'static>(
        &self,
        patience: Duration,
        work: impl FnOnce() -> R + Send + 'static,
    ) -> Option<R> {
        let mut beats = 0;
        let mut silent_looks = 0;
        supervise(patience / LOOKS, work, &mut || {
            let before = std::mem::replace(&mut beats, self.beats.load(Ordering::Relaxed));
            silent_looks = if beats == before { silent_looks + 1 } else { 0 };
            self.abandoned.store(silent_looks >= LOOKS, Ordering::Relaxed);
            self.abandoned()
        })
    }
}
