//! Sizes bursts of events to last a given time, whatever an event costs.

use std::time::Duration;

pub(crate) struct Pace {
    target_nanos: f64,
    nanos_per_event: f64,
    budget: u32,
    most: f64,
}

impl Pace {
    /// A burst's observations should stay in the nearest caches.
    const MOST: f64 = 16_384.0;

    pub fn new(target: Duration) -> Self {
        let target_nanos = target.as_nanos() as f64;
        Self { target_nanos, nanos_per_event: target_nanos, budget: 1, most: Self::MOST }
    }

    /// The same, with no burst longer than so many events.
    pub fn at_most(self, events: u32) -> Self {
        Self { most: events.into(), ..self }
    }

    #[inline]
    pub fn budget(&self) -> u32 {
        self.budget
    }

    pub fn nanos_per_event(&self) -> f64 {
        self.nanos_per_event
    }

    #[inline]
    pub fn observe(&mut self, events: u32, took: Duration) {
        if events == 0 {
            return;
        }
        // One burst that lost its core must not shrink the next ones to nothing.
        let latest =
            (took.as_nanos() as f64 / f64::from(events)).min(3.0 * self.nanos_per_event + 1.0);
        // The first guess is far too slow, and is dropped at once.
        self.expect(
            (self.nanos_per_event + (latest - self.nanos_per_event) / 4.0).min(16.0 * latest + 1.0),
        );
    }

    pub fn expect(&mut self, nanos_per_event: f64) {
        self.nanos_per_event = nanos_per_event;
        self.budget = (self.target_nanos / self.nanos_per_event).clamp(1.0, self.most) as u32;
    }
}
