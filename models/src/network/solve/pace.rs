//! Finds the stations whose work comes at a fixed pace.
//!
//! At a load of exactly 1, chance makes a queue wander without bound. Without chance it stays
//! bounded.

use super::traffic::{OpenTraffic, ROUNDING};
use crate::network::Network;
use crate::network::description::route::Route;
use crate::network::description::{Arrivals, Discipline, INFINITE};

impl OpenTraffic {
    /// For each station, whether its jobs come and go within a bounded time of a fixed schedule.
    pub fn paced_stations(&self, network: &Network) -> Vec<bool> {
        let classes = network.classes();
        let mut unpaced = self.reached_by_chance(network);
        let stations = 0..network.stations.len();
        unpaced.extend(stations.filter(|station| !self.always_keeps_up(network, *station)));

        let mut is_paced = vec![true; network.stations.len()];
        while let Some(station) = unpaced.pop() {
            // The exit comes after the last station.
            if station == is_paced.len() || !is_paced[station] {
                continue;
            }
            is_paced[station] = false;
            let blocked = &network.stations[station].links().feeders;
            unpaced.extend(blocked.iter().map(|feeder| *feeder as usize));
            for node in station * classes..(station + 1) * classes {
                if self.rates[node] > 0.0 {
                    unpaced.extend(self.flow.next[node].iter().map(|(to, _)| to / classes));
                }
            }
        }
        is_paced
    }

    /// The stations whose amount of work is not fixed, whatever the stations before them do.
    fn reached_by_chance(&self, network: &Network) -> Vec<usize> {
        let classes = network.classes();
        let is_circling = self.flow.circling(network);
        let mut stations = Vec::new();
        for (node, (_, treatment)) in network.nodes().enumerate() {
            let is_open = self.rates[node] > 0.0;
            let has_random_gaps = match treatment.source.as_ref().map(|source| &source.arrivals) {
                Some(Arrivals::Gaps(gaps)) => gaps.is_random(),
                _ => false,
            };
            let is_uncounted = is_circling[node] || is_open && self.is_unsure[node];
            if has_random_gaps || is_uncounted && treatment.service.mean() > 0.0 {
                stations.push(node / classes);
            }
            if is_open && matches!(treatment.next, Route::Random(_)) {
                stations.extend(self.flow.next[node].iter().map(|(to, _)| to / classes));
            }
        }
        stations
    }

    /// Whether a station keeps up even if every random service is as long as it can be.
    fn always_keeps_up(&self, network: &Network, id: usize) -> bool {
        let station = &network.stations[id];
        let rates = &self.rates[id * network.classes()..];
        let mut busy = 0.0;
        let mut classes_served = 0;
        for (treatment, rate) in station.treatments.iter().zip(rates) {
            let service = &treatment.service;
            if *rate > 0.0 && service.mean() > 0.0 {
                busy += rate * if service.is_random() { service.most() } else { service.mean() };
                classes_served += 1;
            }
        }
        let wastes_work = station.discipline == Discipline::PriorityRepeat && classes_served > 1;
        let servers = if station.servers == INFINITE { f64::MAX } else { station.servers.into() };
        busy / servers <= 1.0 + ROUNDING && !wastes_work
    }
}
