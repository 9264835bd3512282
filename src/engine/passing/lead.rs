//! Flow control: how many events a party is ahead of the least pending event anywhere.
//!
//! The party that holds that event leads by none, so a bound on the lead cannot deadlock.

use getnext_queues::Key;
use std::collections::VecDeque;

#[derive(Default)]
pub(super) struct Lead {
    /// For each burst, a key that its events do not pass, and their number. Keys increase.
    bursts: VecDeque<(Key, u32)>,
    events: u32,
}

impl Lead {
    /// The events that may still run, if the lead is to stay within `most`.
    pub fn room(&self, most: u32) -> u32 {
        most.saturating_sub(self.events)
    }

    pub fn advance(&mut self, through: Key, events: u32) {
        if events > 0 {
            self.bursts.push_back((through, events));
            self.events += events;
        }
    }

    pub fn commit(&mut self, least: Key) {
        while let Some((_, events)) = self.bursts.pop_front_if(|(through, _)| *through <= least) {
            self.events -= events;
        }
    }

    /// Forgets the bursts after `head`, to which a straggler has brought the party back.
    pub fn retreat(&mut self, head: Key) {
        while let Some((_, events)) = self.bursts.pop_back_if(|(through, _)| *through > head) {
            self.events -= events;
        }
    }
}
