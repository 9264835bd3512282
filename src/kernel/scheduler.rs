//! The seeded scheduler, which stands in for threads and the clock. One thread gives the workers
//! turns in an order that only the seed decides, so a rare order can be found, and found again.

use getnext_models::Stream;

pub(crate) struct Scheduler {
    pub random: Stream,
    /// For a while one worker gets half of the turns, and so runs ahead.
    favourite: usize,
    /// For as long, deliveries take about so many turns, where the caller holds them back.
    pub slowness: u32,
}

impl Scheduler {
    pub fn new(seed: u32) -> Self {
        Self { random: Stream::new(seed.into(), 0), favourite: 0, slowness: 1 }
    }

    /// Which of so many workers takes the next turn.
    pub fn next_worker(&mut self, workers: usize) -> usize {
        if self.random.below(64) == 0 {
            self.favourite = self.random.word() as usize;
            self.slowness = 1 << self.random.below(6);
        }
        let is_favoured = self.random.below(2) == 0;
        let chosen = if is_favoured { self.favourite } else { self.random.word() as usize };
        chosen % workers
    }

    /// The events that a turn may run: a power of two, up to `most`.
    pub fn budget(&mut self, most: u32) -> u32 {
        1 << self.random.below(most.ilog2() + 1)
    }
}
