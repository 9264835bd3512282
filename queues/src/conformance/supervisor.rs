//! What the checks were doing, for the report of a failure or a hang.

use crate::Key;
use crate::crew::Crew;
use crate::heartbeat::Heartbeat;
use std::panic::AssertUnwindSafe;
use std::sync::{Mutex, MutexGuard, PoisonError};

pub(super) const PANICKED: &str = "the structure panicked: ";

#[derive(Default)]
pub(super) struct Supervisor {
    pub heart: Heartbeat,
    pub crew: Crew,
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

impl Supervisor {
    pub fn journal(&self) -> MutexGuard<'_, Journal> {
        self.journal.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn begin(&self, check: &'static str, seed: u64) {
        *self.journal() = Journal { check, seed, operations: Vec::new() };
    }

    pub fn note(&self, name: &'static str, keys: &[Key]) {
        self.journal().operations.push(Operation(name, [0, 1].map(|i| keys.get(i).copied())));
        self.heart.beat();
    }
}

/// Runs `check`, turning a panic in the structure into a failure. The panic's message is reported
/// once, with the verdict, and not each time shrinking repeats it.
pub(super) fn catching<R>(check: impl FnOnce() -> Result<R, String>) -> Result<R, String> {
    crate::panics::catch(AssertUnwindSafe(check))
        .unwrap_or_else(|message| Err(format!("{PANICKED}{message}")))
}
