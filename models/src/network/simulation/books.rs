//! How a station's own sums reach the network's, when a run ends.

use crate::network::Network;
use crate::network::figures::layout::Sum;
use crate::{Id, Period, Tallies};

/// One station's way into the sums.
pub(crate) struct Books<'a> {
    pub network: &'a Network,
    pub station: Id,
    pub period: Period,
    pub tallies: &'a mut Tallies,
}

impl Books<'_> {
    pub fn node(&self, class: u8) -> usize {
        self.network.node(self.station, class)
    }

    pub fn add(&mut self, sum: Sum, class: u8, amount: f64) {
        self.tallies.add(sum.of(self.node(class)), amount);
    }

    /// Adds the time from `since` to the end of the run.
    pub fn add_rest(&mut self, sum: Sum, class: u8, since: f64) {
        self.add(sum, class, self.period.overlap(since, self.period.until));
    }

    /// Adds a response time to a node's percentiles, if the network keeps any.
    pub fn sample(&mut self, node: usize, response: f64) {
        if self.network.keeps_percentiles {
            self.tallies.sample(node, response);
        }
    }
}
