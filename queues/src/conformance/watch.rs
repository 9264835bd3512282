//! Runs checks on a thread that can be abandoned, so that a hang is reported and not waited for.

use crate::Key;
use std::panic::AssertUnwindSafe;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::{Duration, Instant};

/// What the checking thread is doing. Its atomics publish nothing else, so all are Relaxed.
#[derive(Default)]
pub(super) struct Watch {
    beats: AtomicU64,
    abandoned: AtomicBool,
    journal: Mutex<Journal>,
}

#[derive(Default, Clone)]
pub(super) struct Journal {
    pub check: &'static str,
    pub seed: u64,
    pub operations: Vec<Operation>,
}

/// A call about to be made: its name, and the events it is given.
#[derive(Clone, Copy)]
pub(super) struct Operation(&'static str, [Option<Key>; 2]);

impl Operation {
    pub fn describe(&self) -> String {
        let keys: Vec<_> = self.1.iter().flatten().map(|key| format!("{key:?}")).collect();
        format!("{}({})", self.0, keys.join(", "))
    }
}

impl Watch {
    pub fn journal(&self) -> MutexGuard<'_, Journal> {
        self.journal.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn begin(&self, check: &'static str, seed: u64) {
        *self.journal() = Journal { check, seed, operations: Vec::new() };
    }

    pub fn note(&self, name: &'static str, keys: &[Key]) {
        self.journal().operations.push(Operation(name, [0, 1].map(|i| keys.get(i).copied())));
        self.beat();
    }

    pub fn beat(&self) {
        self.beats.fetch_add(1, Ordering::Relaxed);
    }

    pub fn abandoned(&self) -> bool {
        self.abandoned.load(Ordering::Relaxed)
    }

    /// The result of `work`, or `None` if it went `patience` without a beat.
    pub fn supervise<R: Send + 'static>(
        self: &Arc<Self>,
        patience: Duration,
        work: impl FnOnce(&Watch) -> R + Send + 'static,
    ) -> Option<R> {
        let (sender, result) = mpsc::channel();
        let watch = Arc::clone(self);
        let thread = std::thread::spawn(move || sender.send(work(&watch)).is_ok());
        let (mut beats, mut since) = (0, Instant::now());
        while since.elapsed() < patience {
            match result.recv_timeout(patience / 10) {
                Ok(result) => return Some(result),
                Err(mpsc::RecvTimeoutError::Timeout) => {}
                Err(mpsc::RecvTimeoutError::Disconnected) => {
                    std::panic::resume_unwind(thread.join().expect_err("it sent no result"))
                }
            }
            let now = self.beats.load(Ordering::Relaxed);
            if now != beats {
                (beats, since) = (now, Instant::now());
            }
        }
        self.abandoned.store(true, Ordering::Relaxed);
        None
    }
}

/// Runs `check`, turning a panic in the structure into a failure. The panic's message is reported
/// once, with the verdict, and not each time shrinking repeats it.
pub(super) fn catching<R>(check: impl FnOnce() -> Result<R, String>) -> Result<R, String> {
    crate::panics::catch(AssertUnwindSafe(check))
        .unwrap_or_else(|message| Err(format!("the structure panicked: {message}")))
}
