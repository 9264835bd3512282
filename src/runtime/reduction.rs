//! Reductions, which give global virtual time (GVT) and the lower bound on time stamps (LBTS).
//!
//! Reductions are numbered from 1, and one is always under way. Nobody waits for it: each worker
//! answers once, for its partitions as they stand and for what it has sent since its last answer,
//! and goes on. Every transport delivers all that was sent before any answer ahead of the result,
//! so no message in flight is missed. The result is the [merger](Bounds::merge) of the answers.

use crossbeam_utils::CachePadded;
use getnext_queues::Key;
use getnext_queues::sync::atomic::{AtomicU64, Ordering};

/// One answer to a reduction, or the merger of several.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bounds {
    /// No event before this is pending or in flight, or ever will be.
    pub gvt: Key,
    /// Every message still to be sent has a key after this.
    pub lbts: Key,
    /// The latest time simulated that cannot be undone.
    pub furthest: f64,
    pub flags: u64,
}

impl Bounds {
    pub const EMPTY: Bounds = Bounds { gvt: Key::MAX, lbts: Key::MAX, furthest: 0.0, flags: 0 };
    pub(super) const WORDS: usize = 8;

    /// A batch moved, or a partition had more to do.
    pub(super) const STIRRED: u64 = 1;
    /// An event ran.
    pub(super) const SIMULATED: u64 = 2;
    /// The watcher has asked for the run to end.
    pub(super) const INTERRUPTED: u64 = 4;
    /// GVT has reached an event that stopped the run.
    pub(super) const STOPPED: u64 = 8;
    /// This flag and the higher ones mean whatever the protocol likes.
    pub const PROTOCOLS_OWN: u64 = 1 << 32;

    pub fn has(&self, flag: u64) -> bool {
        self.flags & flag != 0
    }

    pub fn merge(self, other: Bounds) -> Bounds {
        Bounds {
            gvt: self.gvt.min(other.gvt),
            lbts: self.lbts.min(other.lbts),
            furthest: self.furthest.max(other.furthest),
            flags: self.flags | other.flags,
        }
    }

    pub(super) fn to_words(self) -> [u64; Self::WORDS] {
        let [a, b, c] = self.gvt.to_words();
        let [d, e, f] = self.lbts.to_words();
        [a, b, c, d, e, f, self.furthest.to_bits(), self.flags]
    }

    pub(super) fn from_words([a, b, c, d, e, f, furthest, flags]: [u64; Self::WORDS]) -> Self {
        let gvt = Key::from_words([a, b, c]);
        let lbts = Key::from_words([d, e, f]);
        Self { gvt, lbts, furthest: f64::from_bits(furthest), flags }
    }
}

/// The latest result.
pub(crate) struct Reduction {
    pub bounds: Bounds,
    /// For how many reductions in a row nothing at all has happened.
    pub quiet_streak: u32,
    /// For how many no event has been simulated.
    pub eventless_streak: u32,
}

impl Reduction {
    pub(super) const NONE: Self = Self {
        bounds: Bounds { gvt: Key::MIN, ..Bounds::EMPTY },
        quiet_streak: 0,
        eventless_streak: 0,
    };

    pub(super) fn next(&self, bounds: Bounds) -> Self {
        let streak =
            |streak: u32, flags| if bounds.has(flags) { 0 } else { streak.saturating_add(1) };
        let quiet_streak = streak(self.quiet_streak, Bounds::STIRRED | Bounds::SIMULATED);
        Self {
            bounds,
            quiet_streak,
            eventless_streak: streak(self.eventless_streak, Bounds::SIMULATED),
        }
    }
}

/// One writer's latest two answers. It cannot answer reduction n + 2 until every worker has
/// answered n + 1, and so has finished reading n.
#[derive(Default)]
pub(super) struct Answers([CachePadded<Answer>; 2]);

#[derive(Default)]
struct Answer {
    reduction: AtomicU64,
    words: [AtomicU64; Bounds::WORDS],
}

impl Answers {
    pub fn write(&self, reduction: u64, bounds: Bounds) {
        let answer = &self.0[reduction as usize % 2];
        for (place, word) in answer.words.iter().zip(bounds.to_words()) {
            place.store(word, Ordering::Relaxed);
        }
        // Release pairs with the Acquire in `read`: it publishes the words, and all batches sent.
        answer.reduction.store(reduction, Ordering::Release);
    }

    #[inline]
    pub fn read(&self, reduction: u64) -> Option<Bounds> {
        let answer = &self.0[reduction as usize % 2];
        // Acquire pairs with the Release in `write`.
        if answer.reduction.load(Ordering::Acquire) != reduction {
            return None;
        }
        Some(Bounds::from_words(answer.words.each_ref().map(|word| word.load(Ordering::Relaxed))))
    }
}
