//! What each worker brings back, in a form that adds up.

use super::Probe;
use crate::engine::Scheme;
use getnext_models::Tallies;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Clone, Copy)]
pub(crate) enum Counter {
    Turns,
    Messages,
    Nulls,
    Annihilated,
    Queries,
    Markers,
    Deadlocks,
    Rescues,
    Rounds,
    BlockedNanos,
    Rollbacks,
    Undone,
    Coasted,
    Antis,
    LazyHits,
    Cancelbacks,
    PeakStates,
    PeakBytes,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Totals {
    pub events: u64,
    pub fingerprint: u64,
    pub tallies: Tallies,
    counts: [u64; Counter::PeakBytes as usize + 1],
    /// Where an interrupted run ended.
    pub cut_at: Option<f64>,
    #[serde(skip)]
    pub probes: Vec<Probe>,
}

impl Totals {
    #[inline]
    pub fn count(&mut self, counter: Counter, amount: u64) {
        self.counts[counter as usize] += amount;
    }

    pub fn add_fingerprint(&mut self, term: u64) {
        self.fingerprint = self.fingerprint.wrapping_add(term);
    }

    pub fn merge(&mut self, other: Totals) {
        self.events = self.events.wrapping_add(other.events);
        self.add_fingerprint(other.fingerprint);
        self.tallies.merge(other.tallies);
        self.counts.iter_mut().zip(other.counts).for_each(|(ours, theirs)| *ours += theirs);
        self.cut_at = self.cut_at.or(other.cut_at);
        self.probes.extend(other.probes);
    }

    /// The counters that `scheme` has, by their public names.
    pub fn counters(&self, scheme: Scheme) -> BTreeMap<&'static str, f64> {
        use Counter::*;
        let nulls = [("null_messages", Nulls), ("annihilated", Annihilated), ("rescues", Rescues)];
        let own: &[_] = match scheme {
            Scheme::Sequential | Scheme::Auto => return BTreeMap::new(),
            Scheme::Concurrent => &[("turns", Turns)],
            Scheme::NullMessage => {
                &[nulls[0], nulls[1], nulls[2], ("queries", Queries), ("deadlocks", Deadlocks)]
            }
            Scheme::Hybrid => &[nulls[0], nulls[1], nulls[2], ("turns", Turns)],
            Scheme::DeadlockRecovery => &[nulls[0], ("markers", Markers), ("deadlocks", Deadlocks)],
            Scheme::Window => &[("rounds", Rounds)],
            Scheme::TimeWarp => &[
                ("rollbacks", Rollbacks),
                ("events_undone", Undone),
                ("events_coasted", Coasted),
                ("anti_messages", Antis),
                ("lazy_hits", LazyHits),
                ("cancelbacks", Cancelbacks),
                ("gvt_rounds", Rounds),
                ("peak_saved_states", PeakStates),
                ("peak_saved_bytes", PeakBytes),
            ],
        };
        let value = |counter: Counter| self.counts[counter as usize] as f64;
        let mut counters: BTreeMap<_, _> =
            own.iter().map(|(name, it)| (*name, value(*it))).collect();
        if scheme != Scheme::Concurrent {
            counters.insert("messages", value(Messages));
            counters.insert("blocked_seconds", value(BlockedNanos) / 1e9);
        }
        if scheme == Scheme::TimeWarp {
            counters.insert(
                "efficiency",
                1.0 - value(Undone) / (self.events as f64 + value(Undone)).max(1.0),
            );
        }
        counters
    }
}
