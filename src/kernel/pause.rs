//! What a run hands over when it pauses, and starts from when it goes on.
//!
//! A child that is due after a pause that is known in advance is *parked* as it is made, and so
//! never reaches the engine. Any engine can pause like that. A [leg](super::leg) instead parks what
//! its event sets hold when it ends. When the run goes on, each entity starts by sending itself its
//! own.

use super::totals::{Kept, Totals};
use getnext_models::Id;
use getnext_models::internals::{ChannelTable, Parked};
use getnext_queues::Key;
use std::any::Any;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A state or an event, whose type depends on the model.
pub(crate) type Untyped = Box<dyn Any + Send>;

pub(crate) struct Paused {
    /// Every event up to this time has run.
    pub time: f64,
    /// Each process in order, or the one shared state.
    pub states: Vec<Untyped>,
    /// In order of receiver.
    pub pending: Vec<Parked>,
    pub channels: ChannelTable,
    /// What the events so far have added up to.
    sums: Totals,
}

/// A pause that every worker of a pass may look at.
#[derive(Clone)]
pub(crate) struct Snapshot(Arc<Mutex<Paused>>);

impl Snapshot {
    pub fn new(paused: Paused) -> Self {
        Self(Arc::new(Mutex::new(paused)))
    }

    pub fn lock(&self) -> MutexGuard<'_, Paused> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Paused {
    pub fn pending_for(&self, entity: Id) -> &[Parked] {
        let first = self.pending.partition_point(|event| event.to < entity);
        let end = self.pending.partition_point(|event| event.to <= entity);
        &self.pending[first..end]
    }

    /// Adds what the events before it added up to.
    pub fn add_sums(&self, totals: &mut Totals) {
        totals.merge(self.sums.sums());
    }

    /// The pause at `time`. It takes what the workers kept out of the run's totals. Events of the
    /// `earlier` pause that are past the `horizon` never reached the engine, and `carry_over` gives
    /// each of them to this one.
    pub fn gather(
        totals: &mut Totals,
        time: f64,
        channels: ChannelTable,
        earlier: Option<&Snapshot>,
        horizon: Key,
        carry_over: fn(&mut Untyped) -> Untyped,
    ) -> Self {
        let Kept { mut states, parked: mut pending, mut withdrawn } =
            totals.kept.take().unwrap_or_default();
        if let Some(earlier) = earlier {
            for Parked { key, to, event } in &mut earlier.lock().pending {
                if *key > horizon {
                    pending.push(Parked { key: *key, to: *to, event: carry_over(event) });
                }
            }
        }
        withdrawn.sort_unstable();
        pending.retain(|event| withdrawn.binary_search(&event.key).is_err());
        pending.sort_unstable_by_key(|event| (event.to, event.key));
        states.sort_unstable_by_key(|(id, _)| *id);
        let states = states.into_iter().map(|(_, state)| state).collect();
        Self { time, states, pending, channels, sums: totals.sums() }
    }
}
