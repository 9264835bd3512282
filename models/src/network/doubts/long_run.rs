//! What a search for a network's long-run figures needs to know of it.

use crate::network::description::Station;
use crate::network::description::{Arrivals, INFINITE};
use crate::network::{Network, solve};
use serde_json::Value;

/// The mean jobs at one station.
#[derive(Clone, Copy, Default)]
pub struct Crowd {
    /// All of them, with the jobs that wait outside and the tasks that wait to be joined.
    pub present: f64,
    /// Those that are not in service, and that no capacity bounds.
    pub backlog: f64,
}

#[doc(hidden)]
impl Network {
    /// Whether there are jobs for ever, so that there is a long run to speak of.
    pub fn is_endless(&self) -> bool {
        self.has_endless_arrivals() || self.nodes().any(|(_, treatment)| treatment.is_reference)
    }

    pub(crate) fn has_endless_arrivals(&self) -> bool {
        let mut sources = self.nodes().filter_map(|(_, treatment)| treatment.source.as_ref());
        sources.any(|source| matches!(source.arrivals, Arrivals::Gaps(_)))
    }

    /// The shortest and the longest of its mean services, gaps and delays.
    pub fn time_scales(&self) -> [f64; 2] {
        let times = self.nodes().flat_map(|(station, treatment)| {
            let gap = match treatment.source.as_ref().map(|source| &source.arrivals) {
                Some(Arrivals::Gaps(gaps)) => gaps.mean(),
                _ => 0.0,
            };
            [treatment.service.mean(), gap, station.delay]
        });
        times
            .filter(|time| *time > 0.0)
            .fold([f64::MAX, 0.0], |[least, most], time| [time.min(least), time.max(most)])
    }

    /// How many stations it has, and how many jobs at the start.
    pub fn size(&self) -> [f64; 2] {
        [self.stations.len() as f64, self.initial_jobs as f64]
    }

    /// The worst overload that the traffic equations show.
    pub fn overload(&self) -> Option<String> {
        solve::overloads(self).into_iter().next()
    }

    pub fn crowds(&self, results: &Value) -> Vec<Crowd> {
        let crowd = |station: &Station| {
            let figure =
                |key: &str| results["stations"][&station.name][key].as_f64().unwrap_or(0.0);
            let servers = if station.servers == INFINITE { 1.0 } else { station.servers.into() };
            let present =
                figure("mean_jobs") + figure("mean_outside") + figure("mean_waiting_tasks");
            let inside = figure("mean_jobs") - figure("utilization") * servers;
            let bounded = if station.capacity.is_some() { inside } else { 0.0 };
            Crowd { present, backlog: present - figure("utilization") * servers - bounded }
        };
        self.stations.iter().map(crowd).collect()
    }
}
