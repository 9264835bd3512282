//! Which moment of a service each mean response rests on.

use crate::network::description::flow::Flow;
use crate::network::description::route::Route;
use crate::network::description::{Arrivals, Discipline, INFINITE};
use crate::network::{Network, solve};
use std::ops::Range;

pub(super) struct Powers<'a> {
    network: &'a Network,
    /// For each node, whether any job can come there.
    is_visited: Vec<bool>,
    /// Whether jobs keep coming there from outside.
    is_open: Vec<bool>,
    /// Whether the same jobs keep coming back.
    is_circling: Vec<bool>,
    /// For each station, the power on which the wait of its open jobs rests.
    of_queue: Vec<f64>,
}

/// For each station, how many services must be long at once for its queue to keep growing. Stations
/// among which jobs choose the shortest queue count as one.
fn spare_servers(network: &Network) -> Vec<f64> {
    let mut spare =
        Vec::from_iter(network.stations.iter().map(|station| f64::from(station.servers)));
    if let Some(open) = solve::open_traffic(network) {
        for (node, (_, treatment)) in network.nodes().enumerate() {
            let mean = treatment.service.mean();
            if mean > 0.0 {
                spare[node / network.classes()] -= open.rates[node] * mean;
            }
        }
    }
    let mut pooled = spare.clone();
    for (_, treatment) in network.nodes() {
        if let Route::ShortestQueue(rule) = &treatment.next {
            let stations = rule.targets.iter().map(|target| target.station as usize);
            let total: f64 = stations.clone().filter_map(|station| spare.get(station)).sum();
            for station in stations.filter(|station| *station < spare.len()) {
                pooled[station] = total;
            }
        }
    }
    // The small term keeps rounding from adding a server where the load is a whole number.
    pooled.into_iter().map(|servers| (servers - 1e-9).ceil().max(1.0)).collect()
}

/// For each station, whether a queue for it can be of any length: there, outside, or at a station
/// that it blocks.
fn unbounded_queues(network: &Network) -> Vec<bool> {
    let mut pending = Vec::new();
    for (id, station) in network.stations.iter().enumerate() {
        let has_source = station.treatments.iter().any(|treatment| treatment.source.is_some());
        if station.capacity.is_none() || station.links().blocks && has_source {
            pending.push(id);
        }
    }
    let mut is_unbounded = vec![false; network.stations.len()];
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut is_unbounded[id], true) {
            let blockers = &network.stations[id].links().blockers;
            pending.extend(blockers.iter().map(|blocker| *blocker as usize));
        }
    }
    is_unbounded
}

impl<'a> Powers<'a> {
    pub fn of(network: &'a Network) -> Self {
        let mut starts = Vec::new();
        let mut endless_starts = Vec::new();
        for (node, (_, treatment)) in network.nodes().enumerate() {
            let arrivals = treatment.source.as_ref().map(|source| &source.arrivals);
            if arrivals.is_some() || treatment.jobs > 0 {
                starts.push(node);
            }
            if matches!(arrivals, Some(Arrivals::Gaps(_))) {
                endless_starts.push(node);
            }
        }
        let spare = spare_servers(network);
        let is_unbounded = unbounded_queues(network);
        let mut of_queue = Vec::new();
        for (id, station) in network.stations.iter().enumerate() {
            let lets_others_pass = station.servers == INFINITE
                || matches!(
                    station.discipline,
                    Discipline::Sharing | Discipline::RoundRobin { .. } | Discipline::Srpt
                );
            let jams = is_unbounded[id] && !lets_others_pass;
            // This is Scheller-Wolf's condition (2003) for a finite mean wait.
            of_queue.push(if jams { 1.0 + 1.0 / spare[id] } else { 1.0 });
        }
        let flow = Flow::of(network);
        Self {
            network,
            is_visited: flow.reachable(starts.into_iter()),
            is_open: flow.reachable(endless_starts.into_iter()),
            is_circling: flow.circling(network),
            of_queue,
        }
    }

    /// The nodes of the same station.
    pub fn beside(&self, node: usize) -> Range<usize> {
        let classes = self.network.classes();
        let first = node / classes * classes;
        first..first + classes
    }

    /// The power of the service at `served` on which the mean response at `waiting` rests, if it
    /// does.
    pub fn between(&self, served: usize, waiting: usize) -> Option<f64> {
        let classes = self.network.classes();
        let station = &self.network.stations[served / classes];
        let rank = |node: usize| station.treatments[node % classes].rank;
        let preempts =
            matches!(station.discipline, Discipline::PriorityResume | Discipline::PriorityRepeat);
        let is_apart = station.servers == INFINITE && served != waiting
            || preempts && rank(waiting) < rank(served);
        if is_apart || !self.is_visited[served] || !self.is_visited[waiting] {
            return None;
        }
        let recurs = self.is_open[served] || self.is_circling[served];
        Some(if recurs && self.is_open[waiting] { self.of_queue[served / classes] } else { 1.0 })
    }

    /// The greatest power of a node's service on which any mean rests.
    pub fn greatest(&self, served: usize) -> Option<f64> {
        self.beside(served).filter_map(|waiting| self.between(served, waiting)).reduce(f64::max)
    }
}
