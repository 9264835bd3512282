//! What each worker brings back. Totals merge to the same bits in any order, so it does not matter
//! which worker ran what.

use crate::timeline::Timeline;
use getnext_models::internals::{self, EntityHeader, Measures, Note, NoteKind, Parked};
use getnext_models::{Id, Period, Statistic, Tallies};
use getnext_queues::Key;
use serde::{Deserialize, Serialize};
use std::any::Any;
use std::borrow::Cow;
use std::sync::{Arc, PoisonError};

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Totals {
    pub events: u64,
    pub fingerprint: u64,
    pub tallies: Tallies,
    pub measures: Measures,
    #[serde(skip)]
    pub statistics: Arc<[Statistic]>,
    /// The time and receiver of the first event that made a sum NaN or infinite. The time is
    /// infinite if it was the entity's `finish`.
    pub spoiler: Option<(f64, Id)>,
    /// By their public names.
    counters: Vec<(Cow<'static, str>, f64)>,
    /// Where an interrupted run ended.
    pub interrupted_at: Option<f64>,
    /// Where a handler ended it, on an engine that can stop there and then.
    pub stopped_at: Option<f64>,
    /// Present if the run is to pause.
    #[serde(skip)]
    pub kept: Option<Kept>,
    #[serde(skip)]
    pub timelines: Vec<Timeline>,
}

/// One worker's part of a pause, with the model's types hidden.
#[derive(Default)]
pub(crate) struct Kept {
    /// Each process with its number, or the one shared state.
    pub states: Vec<(Id, Box<dyn Any + Send>)>,
    pub parked: Vec<Parked>,
    pub withdrawn: Vec<Key>,
}

impl Kept {
    pub fn merge(&mut self, mut other: Self) {
        self.states.append(&mut other.states);
        self.parked.append(&mut other.parked);
        self.withdrawn.append(&mut other.withdrawn);
    }
}

impl Totals {
    pub fn new(statistics: &Arc<[Statistic]>, pauses: bool) -> Self {
        Self {
            statistics: Arc::clone(statistics),
            kept: pauses.then(Kept::default),
            ..Self::default()
        }
    }

    /// A copy of what the events have added up to.
    pub fn sums(&self) -> Self {
        let tallies = self.tallies.clone();
        let measures = self.measures.clone();
        Self { events: self.events, tallies, measures, spoiler: self.spoiler, ..Self::default() }
    }

    pub fn note_spoiler(&mut self, spoiler: (f64, Id)) {
        self.spoiler = self.spoiler.filter(|first| *first < spoiler).or(Some(spoiler));
    }

    /// Empties a worker's notes, whose events must be committed.
    pub fn file_notes(&mut self, notes: &mut Vec<Note>, warmup: f64) {
        for Note { key, entity, kind } in notes.drain(..) {
            match kind {
                NoteKind::Measured(measurement) => {
                    self.measures.add(&self.statistics, measurement, entity, key.time(), warmup);
                }
                NoteKind::Parked(child) => {
                    let child = child.into_inner().unwrap_or_else(PoisonError::into_inner);
                    self.kept.get_or_insert_default().parked.push(child);
                }
                NoteKind::Withdrawn(key) => self.kept.get_or_insert_default().withdrawn.push(key),
                NoteKind::Logged(_) | NoteKind::Held(_) => {}
            }
        }
    }

    /// Adds what an entity's header holds at the end, once the model has added its own part.
    pub fn close(&mut self, header: &EntityHeader, period: Period) {
        self.add_fingerprint(header.fingerprint());
        for level in header.levels() {
            self.measures.add(&self.statistics, *level, header.id(), period.until, period.warmup);
        }
        if internals::take_spoiled(&mut self.tallies) {
            self.note_spoiler((f64::INFINITY, header.id()));
        }
    }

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

    fn add_fingerprint(&mut self, term: u64) {
        self.fingerprint = self.fingerprint.wrapping_add(term);
    }

    pub fn merge(&mut self, other: Totals) {
        self.events = self.events.wrapping_add(other.events);
        self.add_fingerprint(other.fingerprint);
        internals::merge_tallies(&mut self.tallies, other.tallies);
        for (name, amount) in other.counters {
            self.add(name, amount);
        }
        self.measures.merge(&other.measures);
        if let Some(spoiler) = other.spoiler {
            self.note_spoiler(spoiler);
        }
        if let Some(kept) = other.kept {
            self.kept.get_or_insert_default().merge(kept);
        }
        self.stopped_at = self.stopped_at.or(other.stopped_at);
        self.interrupted_at = self.interrupted_at.or(other.interrupted_at);
        self.timelines.extend(other.timelines);
    }
}
