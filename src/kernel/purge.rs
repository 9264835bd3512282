//! Clears cancelled events out of a set long before they are due.
//!
//! Sets have no delete, so a purge empties one and puts back what is live. It comes only once twice
//! as many are dead as the last one left alive, so each costs a constant on average. Dead events
//! that come up soon never gather, and need no purge.

use super::event_loop::EventLoop;
use super::state::ModelState;
use getnext_models::Id;
use getnext_queues::Key;

const LEAST: usize = 256;

pub(crate) struct Purger {
    /// About how many cancelled events are in the set.
    dead: usize,
    due_at: usize,
}

impl Purger {
    pub const NEW: Self = Self { dead: 0, due_at: LEAST };

    /// Takes the change in the number of dead events, and says whether a purge is due.
    #[inline]
    pub fn is_due(&mut self, change: &mut isize) -> bool {
        self.dead = self.dead.saturating_add_signed(std::mem::take(change));
        self.dead >= self.due_at
    }

    /// Whether so many dead events of another kind are worth a purge.
    pub fn is_crowded_by(&self, dead: usize) -> bool {
        dead >= self.due_at.max(16 * LEAST)
    }

    /// Drops every cancelled event, for an engine that undoes nothing.
    #[cold]
    pub fn purge<S: ModelState>(&mut self, events: &mut dyn EventLoop<S>, state: &mut S) {
        let headers = state.headers();
        self.drop_dead(events, headers, &mut |receiver, key| {
            state.header_at(receiver).was_cancelled_before(&key, f64::INFINITY)
        });
        for place in 0..headers {
            state.header_at(place).forget_cancelled_before(f64::INFINITY);
        }
    }

    /// Drops the events that `is_dead` picks out. It sees each one's receiver and key, in order.
    /// The caller then goes through so many `headers`.
    #[cold]
    pub fn drop_dead<S: ModelState>(
        &mut self,
        events: &mut dyn EventLoop<S>,
        headers: u32,
        is_dead: &mut dyn FnMut(Id, Key) -> bool,
    ) {
        let mut live = Vec::new();
        while let Some(event) = events.take() {
            if !is_dead(event.payload.to(), event.key) {
                live.push(event);
            }
        }
        *self = Self { dead: 0, due_at: (2 * live.len() + headers as usize / 8).max(LEAST) };
        // A sorted array takes the latest first with no shifting, and so does a list.
        for event in live.into_iter().rev() {
            events.add(event);
        }
    }
}
