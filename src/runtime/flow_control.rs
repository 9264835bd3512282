//! Flow control: how many events a partition is ahead of the least pending event anywhere.
//!
//! The partition that holds that event leads by none, so a bound on the lead cannot deadlock.

use getnext_queues::Key;
use std::collections::VecDeque;

/// The events by which conservative partitions together may lead: a bound on messages and records
/// held.
const MOST_LEAD: u32 = 1 << 17;

#[derive(Default)]
pub(crate) struct Lead {
    /// For each burst, a key that its events do not pass, and their number. Keys increase.
    bursts: VecDeque<(Key, u32)>,
    events: u32,
}

impl Lead {
    /// The events that may still run, if the lead is to stay within `most`.
    pub fn room(&self, most: u32) -> u32 {
        most.saturating_sub(self.events)
    }

    /// The room of one of so many conservative partitions.
    pub fn share(&self, partitions: usize) -> u32 {
        self.room((MOST_LEAD / partitions as u32).max(256))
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

    /// Forgets the bursts after `head`, to which a straggler has brought the partition back.
    pub fn retreat(&mut self, head: Key) {
        while let Some((_, events)) = self.bursts.pop_back_if(|(through, _)| *through > head) {
            self.events -= events;
        }
    }
}

/// A bound on the lead in simulated time, for a partition with so few events that it could leap to
/// the end. It is as far beyond the least key as that has moved in many reductions.
pub(crate) struct TimeLimit {
    least: f64,
    /// The least key's advance in one reduction, smoothed.
    speed: f64,
    reached: f64,
}

impl TimeLimit {
    const REDUCTIONS_AHEAD: f64 = 256.0;

    /// For a pass that begins at this time. A leap to there from 0 would count as speed.
    pub fn starting_at(time: f64) -> Self {
        Self { least: time, speed: 0.0, reached: time }
    }

    pub fn advance(&mut self, least: f64) -> Key {
        self.speed += (least - self.least - self.speed) / 8.0;
        self.least = least;
        self.reached = self.reached.max(least + Self::REDUCTIONS_AHEAD * self.speed).max(least);
        Key::end_of(self.reached)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_resumed_pass_may_lead_no_further_than_a_new_one() {
        let lead = |start: f64| TimeLimit::starting_at(start).advance(start + 1.0).time() - start;
        assert_eq!(lead(1e6), lead(0.0));
    }
}
