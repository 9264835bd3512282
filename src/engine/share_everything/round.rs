//! What the worker that opens a round tells all the others.

use super::width::Reach;
use crossbeam_utils::atomic::AtomicCell;
use getnext_queues::Key;
use getnext_queues::sync::atomic::{AtomicU64, Ordering};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Task {
    /// Start the processes.
    Start,
    Simulate,
    /// Pass the processes and their events on to the next grouping.
    Dissolve,
    /// Take in what the last grouping has passed on. All of it has run up to this key.
    Gather(Key),
    /// Collect their statistics, for a run that ended at this time.
    Finish(f64),
}

#[derive(Clone, Copy)]
pub(super) struct Round {
    pub task: Task,
    /// No event before this is pending or in flight.
    pub gvt: Key,
    /// Every message not yet in its inbox has a key after this.
    pub lbts: Key,
    /// No event after this runs, however safe.
    pub limit: Key,
    /// How far groups that speculate go beyond what is safe.
    pub reach: Reach,
}

impl Round {
    pub const FIRST: Self = Self {
        task: Task::Start,
        gvt: Key::MIN,
        lbts: Key::MIN,
        limit: Key::MIN,
        reach: Reach::NONE,
    };
}

/// Says which round is open.
pub(super) struct Rounds {
    /// From 1, or [`Rounds::RETIRED`].
    number: AtomicU64,
    terms: AtomicCell<Round>,
}

impl Rounds {
    const RETIRED: u64 = u64::MAX;

    pub fn new(first: Round) -> Self {
        Self { number: AtomicU64::new(1), terms: AtomicCell::new(first) }
    }

    /// The number of the open round, unless the grouping is retired.
    pub fn number(&self) -> Option<u64> {
        // Acquire pairs with the Release in `open` and `retire`.
        Some(self.number.load(Ordering::Acquire)).filter(|number| *number != Self::RETIRED)
    }

    /// The open round's terms, for a worker that holds a claim in it.
    pub fn terms(&self) -> Round {
        self.terms.load()
    }

    /// Opens the next round. Only the worker that closed the last may call it.
    pub fn open(&self, round: Round) {
        self.terms.store(round);
        // Release pairs with the Acquire in `number`: it publishes the terms and, through the
        // tree's locks, every batch that was sent before an answer.
        self.number.fetch_add(1, Ordering::Release);
    }

    /// Sends the workers back to the coordinator.
    pub fn retire(&self) {
        // Release pairs with the Acquire in `number`.
        self.number.store(Self::RETIRED, Ordering::Release);
    }
}
