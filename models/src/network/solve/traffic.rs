//! The traffic equations: which chain each node belongs to, and how often jobs visit it.

use super::visits;
use crate::network::Network;
use crate::network::description::flow::Flow;
use crate::network::description::route::Route;
use crate::network::description::{Arrivals, INFINITE};
use crate::sorting;
use crate::wording::quoted;
use std::cell::LazyCell;

pub(super) struct Traffic {
    /// For each node, arrivals per unit of time if open, or per unit of its chain's throughput.
    pub visits: Vec<f64>,
    /// For each node, its closed chain.
    pub chain_of: Vec<Option<usize>>,
    /// For each closed chain, its jobs.
    pub jobs: Vec<usize>,
}

/// A load this near to 1 is 1.
pub(super) const ROUNDING: f64 = 1e-12;

/// The jobs that keep coming from outside.
pub(crate) struct OpenTraffic {
    pub flow: Flow,
    /// For each node, arrivals per unit of time.
    pub rates: Vec<f64>,
    /// For each node, whether its rate is only nominal. Losses, blocking, forks and shortest-queue
    /// routing change the traffic downstream.
    pub is_unsure: Vec<bool>,
    /// For each station with no bound on its queue, the utilization that the sure rates give it.
    pub loads: Vec<f64>,
}

impl OpenTraffic {
    /// None if there are no arrivals, or if the equations take more than so many steps.
    pub fn of(network: &Network, steps: f64) -> Option<Self> {
        if network.sources == 0 {
            return None;
        }
        let flow = Flow::of(network);
        let rates = open_rates(network, &flow, steps)?;
        let changes = network.nodes().enumerate().filter(|(_, (station, treatment))| {
            station.capacity.is_some()
                || matches!(treatment.next, Route::ShortestQueue(_) | Route::Fork(_))
        });
        let is_unsure =
            flow.reachable(changes.flat_map(|(node, _)| &flow.next[node]).map(|(to, _)| *to));
        let mut loads = vec![0.0; network.stations.len()];
        for (node, (station, treatment)) in network.nodes().enumerate() {
            let mean = treatment.service.mean();
            if !is_unsure[node]
                && mean > 0.0
                && station.servers != INFINITE
                && station.capacity.is_none()
            {
                loads[node / network.classes()] += rates[node] * mean / f64::from(station.servers);
            }
        }
        Some(Self { flow, rates, is_unsure, loads })
    }
}

/// Where the jobs in a component end up.
#[derive(Clone, Copy, PartialEq)]
enum Fate {
    /// A closed component, or the exit's.
    In(usize),
    Uncertain,
}

const TOO_TANGLED: &str = "the network is too large to solve: its traffic equations did not \
    converge. `getnext run` can simulate it";

impl Traffic {
    pub fn of(network: &Network, steps: f64) -> Result<Self, String> {
        let flow = Flow::of(network);
        let mut fates = Vec::with_capacity(flow.components.len());
        for (component, nodes) in flow.components.iter().enumerate() {
            let onward = nodes
                .iter()
                .flat_map(|node| &flow.next[*node])
                .map(|(to, _)| flow.component_of[*to]);
            let ends = onward.filter(|next| *next != component).map(|next| fates[next]);
            let fate = ends.reduce(|a, b| if a == b { a } else { Fate::Uncertain });
            fates.push(fate.unwrap_or(Fate::In(component)));
        }
        let mut settled = vec![0; fates.len()];
        for (node, (station, treatment)) in network.nodes().enumerate() {
            let fate = fates[flow.component_of[node]];
            let leaves = fate == Fate::In(flow.component_of[flow.exit()]);
            match fate {
                Fate::In(component) if leaves || treatment.source.is_none() => {
                    settled[component] += treatment.jobs as usize
                }
                _ if treatment.jobs == 0 && treatment.source.is_none() => {}
                _ => {
                    return Err(format!(
                        "the network is not in product form: jobs from station {} may join a \
                         closed loop, so its population is not fixed. `getnext run` can simulate \
                         it",
                        quoted(&station.name)
                    ));
                }
            }
        }
        let open = open_rates(network, &flow, steps).ok_or(TOO_TANGLED)?;
        let mut traffic = Self { chain_of: vec![None; open.len()], visits: open, jobs: Vec::new() };
        for (component, nodes) in flow.components.iter().enumerate() {
            if settled[component] > 0 && flow.is_closed(component) {
                let ratios = visits::ratios(nodes, |node| flow.next[node].clone(), steps)
                    .ok_or(TOO_TANGLED)?;
                for (node, ratio) in nodes.iter().zip(ratios) {
                    traffic.visits[*node] = ratio;
                    traffic.chain_of[*node] = Some(traffic.jobs.len());
                }
                traffic.jobs.push(settled[component]);
            }
        }
        Ok(traffic)
    }

    /// The stations that open traffic overloads: the worst first, but bottlenecks before what they
    /// feed.
    pub fn overloads(network: &Network, steps: f64) -> Vec<String> {
        let Some(open) = OpenTraffic::of(network, steps) else { return Vec::new() };
        let OpenTraffic { flow, loads, .. } = &open;
        let is_paced = LazyCell::new(|| open.paced_stations(network));
        let is_overloaded = |station: usize| loads[station] > 1.0 - ROUNDING && !is_paced[station];
        // An overloaded station passes on less than it is offered.
        let onward = (0..flow.exit())
            .filter(|node| is_overloaded(node / network.classes()))
            .flat_map(|node| &flow.next[node]);
        let throttled = flow.reachable(onward.map(|(to, _)| *to));
        let is_throttled = |station: usize| {
            throttled[station * network.classes()..][..network.classes()].contains(&true)
        };
        let mut overloaded: Vec<usize> =
            (0..loads.len()).filter(|station| is_overloaded(*station)).collect();
        sorting::sort_by(&mut overloaded, |a, b| {
            is_throttled(*a).cmp(&is_throttled(*b)).then(loads[*b].total_cmp(&loads[*a]))
        });
        let describe = |station: usize| {
            let name = quoted(&network.stations[station].name);
            let load = loads[station];
            if load.is_finite() && station != overloaded[0] && is_throttled(station) {
                format!(
                    "station {name} would be overloaded too (utilization {load:.3}) if the \
                     stations before it kept up"
                )
            } else if load.is_finite() {
                format!(
                    "station {name} is overloaded (utilization {load:.3}), so its queue can grow \
                     without bound. Add servers, shorten its service or slow the arrivals"
                )
            } else {
                format!(
                    "station {name} is overloaded: jobs keep arriving in its loop and never \
                     leave. Add a route to `exit`"
                )
            }
        };
        overloaded.iter().copied().take(5).map(describe).collect()
    }
}

/// Each node's rate of open traffic: infinite in a loop that jobs enter and never leave.
fn open_rates(network: &Network, flow: &Flow, steps: f64) -> Option<Vec<f64>> {
    let sources =
        network.nodes().enumerate().filter_map(|(node, (_, treatment))| {
            match &treatment.source.as_ref()?.arrivals {
                Arrivals::Gaps(gaps) => Some((node, 1.0 / gaps.mean())),
                Arrivals::Times(_) => None,
            }
        });
    let sources: Vec<(usize, f64)> = sources.collect();
    let mut rates = vec![0.0; flow.next.len()];
    if sources.is_empty() {
        return Some(rates);
    }
    let closed: Vec<bool> =
        (0..flow.components.len()).map(|component| flow.is_closed(component)).collect();
    let trapped = |node: usize| closed[flow.component_of[node]];
    let reached = flow.reachable(sources.iter().map(|(node, _)| *node));
    // With the outside as one more node, open traffic is a closed chain.
    let outside = flow.exit();
    let total: f64 = sources.iter().map(|(_, rate)| rate).sum();
    let nodes: Vec<usize> =
        (0..=outside).rev().filter(|node| *node == outside || reached[*node]).collect();
    let next = |node| match node {
        _ if node == outside => sources.iter().map(|(node, rate)| (*node, rate / total)).collect(),
        _ if trapped(node) => vec![(outside, 1.0)],
        _ => flow.next[node].clone(),
    };
    let ratios = visits::ratios(&nodes, next, steps)?;
    for (node, ratio) in nodes.iter().zip(&ratios) {
        rates[*node] = if trapped(*node) { f64::INFINITY } else { ratio / ratios[0] * total };
    }
    Some(rates)
}
