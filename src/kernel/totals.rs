//! What each worker brings back, in a form that adds up.

use crate::timeline::Timeline;
use getnext_models::Tallies;
use serde::{Deserialize, Serialize};
use std::borrow::Cow;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Totals {
    pub events: u64,
    pub fingerprint: u64,
    pub tallies: Tallies,
    /// By their public names.
    counters: Vec<(Cow<'static, str>, f64)>,
    /// Where an interrupted run ended.
    pub cut_at: Option<f64>,
    #[serde(skip)]
    pub timelines: Vec<Timeline>,
}

impl Totals {
    #[inline]
    pub fn count(&mut self, counter: &'static str, amount: usize) {
        if amount > 0 {
            self.add(counter.into(), amount as f64);
        }
    }

    pub fn add(&mut self, counter: Cow<'static, str>, amount: f64) {
        match self.counters.iter_mut().find(|(name, _)| *name == counter) {
            Some((_, sum)) => *sum += amount,
            None => self.counters.push((counter, amount)),
        }
    }

    pub fn counter(&self, counter: &str) -> f64 {
        self.counters.iter().find(|(name, _)| name == counter).map_or(0.0, |(_, sum)| *sum)
    }

    pub fn only_counts(&self, events: u64) -> Self {
        Self { events, counters: self.counters.clone(), ..Self::default() }
    }

    pub fn add_fingerprint(&mut self, term: u64) {
        self.fingerprint = self.fingerprint.wrapping_add(term);
    }

    pub fn merge(&mut self, other: Totals) {
        self.events = self.events.wrapping_add(other.events);
        self.add_fingerprint(other.fingerprint);
        self.tallies.merge(other.tallies);
        other.counters.into_iter().for_each(|(name, amount)| self.add(name, amount));
        self.cut_at = self.cut_at.or(other.cut_at);
        self.timelines.extend(other.timelines);
    }
}
