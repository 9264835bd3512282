//! Clears cancelled events out of a set long before they are due.
//!
//! Sets have no delete, so a purge empties one and puts back what is live. It comes only after as
//! many cancellations as the last one handled events, so each costs a constant on average.

use super::event_loop::EventLoop;
use super::state::ModelState;
use getnext_models::internals::with_spare_bits;
use getnext_queues::Key;

const LEAST: usize = 256;

pub(crate) struct Purger {
    cancels: usize,
    due_at: usize,
}

impl Purger {
    pub const NEW: Self = Self { cancels: 0, due_at: LEAST };

    /// Takes a count of cancellations, and says whether a purge is due.
    #[inline]
    pub fn is_due(&mut self, cancels: &mut usize) -> bool {
        self.cancels += std::mem::take(cancels);
        self.cancels >= self.due_at
    }

    /// Whether so many dead events of another kind are worth a purge.
    pub fn is_crowded_by(&self, dead: usize) -> bool {
        dead >= self.due_at.max(16 * LEAST)
    }

    /// Drops the events that were cancelled before `time`, and those that `is_dead` picks out. It
    /// sees every event, in order.
    #[cold]
    pub fn purge<S: ModelState>(
        &mut self,
        events: &mut dyn EventLoop<S>,
        state: &mut S,
        time: f64,
        is_dead: &mut dyn FnMut(&mut S, Key) -> bool,
    ) {
        let mut keys = Vec::new();
        let mut entities = 0;
        state.each_header(&mut |header| {
            header.take_cancelled(time, &mut keys);
            entities += 1;
        });
        let mut cancelled = Cancelled::new(keys);
        let mut live = Vec::new();
        while let Some(event) = events.take() {
            if !is_dead(state, event.key) && !cancelled.has(event.key) {
                live.push(event);
            }
        }
        *self = Self { cancels: 0, due_at: (live.len() + entities / 8).max(LEAST) };
        // A sorted array takes the latest first with no shifting, and so does a list.
        for event in live.into_iter().rev() {
            events.add(event);
        }
    }
}

/// The latest first.
struct Cancelled(Vec<Key>);

impl Cancelled {
    fn new(mut keys: Vec<Key>) -> Self {
        keys.sort_unstable();
        keys.reverse();
        Self(keys)
    }

    /// Keys must be asked for in order. An engine's spare bits do not count.
    fn has(&mut self, key: Key) -> bool {
        let key = with_spare_bits(key, 0);
        while self.0.pop_if(|last| *last < key).is_some() {}
        self.0.last() == Some(&key)
    }
}
