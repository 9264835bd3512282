//! Which stations can block which.

use super::route::EXIT;
use super::{Network, Station};
use crate::Id;

/// A station's part in blocking.
#[derive(Debug, Default)]
pub(crate) struct BlockingLinks {
    /// Whether it blocks others when it is full.
    pub blocks: bool,
    /// Its room, if the jobs that find it full wait at its door and block nobody.
    pub door: Option<u64>,
    /// Whether it lets jobs in by JMT's rule.
    pub admits_on_release: bool,
    /// The stations that may block it, in order.
    pub blockers: Vec<Id>,
    /// The stations that it may block.
    pub feeders: Vec<Id>,
    /// The first of its sums among those for finding a deadlock: when it stuck, and then one for
    /// each blocker.
    pub first_sum: usize,
}

impl Station {
    pub(crate) fn links(&self) -> &BlockingLinks {
        const NONE: &BlockingLinks = &BlockingLinks {
            blocks: false,
            door: None,
            admits_on_release: false,
            blockers: Vec::new(),
            feeders: Vec::new(),
            first_sum: 0,
        };
        self.links.as_deref().unwrap_or(NONE)
    }

    pub(crate) fn may_be_blocked(&self) -> bool {
        !self.links().blockers.is_empty()
    }
}

impl Network {
    /// Links each station that blocks with those that send to it.
    pub(crate) fn link_blockers(&mut self) {
        let mut first_sum = 0;
        for from in 0..self.stations.len() {
            let targets =
                self.stations[from].treatments.iter().flat_map(|treatment| treatment.next.shares());
            let blocks = |to: &Id| *to != EXIT && self.stations[*to as usize].links().blocks;
            let mut blockers = Vec::from_iter(targets.map(|(to, _)| to.station).filter(blocks));
            blockers.sort_unstable();
            blockers.dedup();
            for to in &blockers {
                self.stations[*to as usize].links.get_or_insert_default().feeders.push(from as Id);
            }
            if !blockers.is_empty() {
                let links = self.stations[from].links.get_or_insert_default();
                links.first_sum = first_sum;
                first_sum = first_sum + 1 + blockers.len();
                links.blockers = blockers;
            }
        }
    }

    /// The first station that blocks another.
    #[doc(hidden)]
    pub fn station_blocking_others(&self) -> Option<&str> {
        self.stations
            .iter()
            .find(|station| !station.links().feeders.is_empty())
            .map(|station| station.name.as_str())
    }
}

impl Station {
    /// Whether a job that is done keeps its server until the simulation releases it.
    pub(crate) fn holds_servers(&self) -> bool {
        self.may_be_blocked() || self.links().admits_on_release
    }

    /// When a job begins to wait, if it has counted as here since `arrived` and gets in `now`.
    pub(crate) fn wait_begins(&self, arrived: f64, now: f64) -> f64 {
        if self.links().admits_on_release { now } else { arrived }
    }
}
