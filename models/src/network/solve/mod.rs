//! The exact solution of product-form networks: open, closed and mixed, with classes and several
//! servers.
//!
//! The routing gives each node's share of a chain's traffic. Mean value analysis then solves the
//! closed chains, or convolution does where they meet several servers, since mean value analysis is
//! numerically unstable there. Both give each chain's throughput and each station's *stretch*: the
//! ratio of response time to service time.

mod convolution;
mod form;
mod mean_values;
mod pace;
mod system;
mod traffic;
mod visits;
mod wide;

use super::Network;
use super::description::{INFINITE, Station};
use super::figures::report::{Amounts, Report};
use crate::wording::quoted;
use serde_json::Value;
use traffic::{OpenTraffic, Traffic};

/// Roughly how many arithmetic steps a solution may take: when asked for, and beside a run.
pub(super) const PATIENT: f64 = 6e9;
const HURRIED: f64 = 4e7;
/// Beyond this many nodes, even the traffic equations take too long beside a run.
const MOST_HURRIED_NODES: usize = 30_000;
/// How many numbers a solution may hold at once.
const MOST_CELLS: f64 = 1e8;

/// A network reduced to what its solution depends on.
struct Demands {
    /// For each closed chain, its jobs.
    jobs: Vec<usize>,
    /// For each closed chain, its time in transit and at stations where nobody waits.
    think: Vec<f64>,
    centres: Vec<Centre>,
}

/// A station where jobs may wait.
struct Centre {
    servers: usize,
    /// The mean number of servers that open traffic keeps busy.
    open: f64,
    /// For each closed chain, its service here per unit of throughput.
    closed: Vec<f64>,
}

struct Solution {
    throughputs: Vec<f64>,
    /// For each centre, the stretch of each closed chain and then of open traffic.
    stretches: Vec<Vec<f64>>,
}

impl Demands {
    /// The distance between populations that differ by one job of each chain, and then their
    /// number.
    fn strides(&self) -> Vec<usize> {
        let mut strides = vec![1];
        for jobs in &self.jobs {
            strides.push(strides[strides.len() - 1] * (jobs + 1));
        }
        strides
    }

    fn populations(&self) -> f64 {
        self.jobs.iter().map(|jobs| *jobs as f64 + 1.0).product()
    }

    /// Steps `population` to the next in order of index.
    fn advance(&self, population: &mut [usize]) {
        for (present, most) in population.iter_mut().zip(&self.jobs) {
            if *present < *most {
                return *present += 1;
            }
            *present = 0;
        }
    }
}

impl Centre {
    /// The stretch of open traffic with no closed jobs here, by Erlang's C formula.
    fn open_stretch(&self) -> f64 {
        let servers = self.servers as f64;
        let load = self.open;
        let mut blocked = 1.0;
        for busy in 1..=self.servers {
            blocked = load * blocked / (busy as f64 + load * blocked);
            if blocked < 1e-300 {
                break;
            }
        }
        1.0 + blocked / (1.0 - load / servers * (1.0 - blocked)) / (servers - load)
    }
}

/// Warnings for the stations that open traffic overloads.
pub(super) fn overloads(network: &Network) -> Vec<String> {
    Traffic::overloads(network, HURRIED)
}

/// The rates and loads of open traffic, if they take only a moment.
pub(super) fn open_traffic(network: &Network) -> Option<OpenTraffic> {
    OpenTraffic::of(network, HURRIED)
}

/// The solution, if it takes only a moment.
pub(super) fn if_quick(network: &Network) -> Option<Value> {
    let is_small = network.stations.len() * network.classes() <= MOST_HURRIED_NODES;
    is_small.then(|| solve(network, HURRIED).ok())?
}

pub(super) fn solve(network: &Network, steps: f64) -> Result<Value, String> {
    if let Some(overload) = Traffic::overloads(network, steps).into_iter().next() {
        return Err(format!("the network is unstable: {overload}"));
    }
    let refusal = |(station, reason): (&Station, &str)| {
        let name = quoted(&station.name);
        format!(
            "the network is not in product form: station {name} {reason}. `getnext run` can \
             simulate it"
        )
    };
    network
        .stations
        .iter()
        .find(|station| station.forks())
        .map_or(Ok(()), |station| Err(refusal((station, "forks jobs"))))?;
    let traffic = Traffic::of(network, steps)?;
    form::check(network, &traffic).map_err(refusal)?;
    let chains = traffic.jobs.len();
    if (network.stations.len() * chains) as f64 > MOST_CELLS {
        return Err(too_large(&traffic.jobs));
    }
    let (demands, places) = reduce(network, &traffic);
    let Solution { throughputs, stretches } =
        if demands.centres.iter().all(|centre| centre.servers == 1) {
            mean_values::solve(&demands, steps)
        } else {
            convolution::solve(&demands, steps)
        }
        .ok_or_else(|| too_large(&demands.jobs))?;

    let services: Vec<f64> =
        network.nodes().map(|(_, treatment)| treatment.service.mean()).collect();
    let inside = Vec::from_iter((0..places.len()).map(|at| share_inside(network, &traffic, at)));
    let at_station = |node: usize| {
        let chain = traffic.chain_of[node];
        let rate = traffic.visits[node] * chain.map_or(1.0, |chain| throughputs[chain]);
        let stretch = match places[node / network.classes()] {
            Place::Centre(centre) => stretches[centre][chain.unwrap_or(chains)],
            Place::Apart { stretch } => stretch,
        };
        let busy = rate * services[node];
        let wait = busy * (stretch - 1.0).max(0.0);
        Amounts {
            completions: rate,
            lost: 0.0,
            busy,
            response: busy * stretch,
            wait: if wait > 0.0 { wait * inside[node / network.classes()] } else { wait },
            present: busy * stretch,
        }
    };
    let system = system::by_class(network, &at_station);
    let amounts = |node: usize| match node.checked_sub(network.system_node(0)) {
        Some(class) => system[class].0,
        None => at_station(node),
    };
    let mut results = Report { network, run: None, amounts: &amounts }.json();
    for (name, _) in network.class_names.iter().zip(&system).filter(|(_, (_, is_own))| !is_own) {
        results["system"]["classes"][name]["mean_response"] = Value::Null;
    }
    if let Some(study) = network.study() {
        study.add_measures(&mut results, 1.0);
    }
    Ok(results)
}

/// How much of the waiting at a station is past its door. NaN where closed jobs make that unknown.
fn share_inside(network: &Network, traffic: &Traffic, at: usize) -> f64 {
    let station = &network.stations[at];
    let Some(room) = station.links().door else { return 1.0 };
    let seats = room - u64::from(station.servers);
    if seats == 0 {
        return 0.0;
    }
    let mut load = 0.0;
    for (node, class) in (at * network.classes()..).zip(&station.treatments) {
        if traffic.chain_of[node].is_some() {
            return f64::NAN;
        }
        load += traffic.visits[node] * class.service.mean() / f64::from(station.servers);
    }
    // The length of the waiting line is geometric, with the load as its ratio.
    1.0 - load.powf(seats as f64)
}

fn too_large(jobs: &[usize]) -> String {
    format!(
        "the network is too large to solve: the work grows with the product of its closed \
         chains' jobs ({} in {} chains), its stations and their servers. `getnext run` can \
         simulate it",
        jobs.iter().sum::<usize>(),
        jobs.len()
    )
}

/// What a station is to the closed chains.
#[derive(Clone, Copy)]
enum Place {
    Centre(usize),
    /// They never wait there.
    Apart {
        stretch: f64,
    },
}

fn reduce(network: &Network, traffic: &Traffic) -> (Demands, Vec<Place>) {
    let chains = traffic.jobs.len();
    let mut demands =
        Demands { jobs: traffic.jobs.clone(), think: vec![0.0; chains], centres: Vec::new() };
    let places = (0..).zip(&network.stations).map(|(index, station)| {
        let mut centre =
            Centre { servers: station.servers as usize, open: 0.0, closed: vec![0.0; chains] };
        for (class, treatment) in station.treatments.iter().enumerate() {
            let node = network.node(index, class as u8);
            let demand = traffic.visits[node] * treatment.service.mean();
            match traffic.chain_of[node] {
                Some(chain) => {
                    centre.closed[chain] += demand;
                    demands.think[chain] += traffic.visits[node] * station.delay;
                }
                None => centre.open += demand,
            }
        }
        let visitors: usize = (0..chains)
            .filter(|chain| centre.closed[*chain] > 0.0)
            .map(|chain| demands.jobs[chain])
            .sum();
        if station.servers == INFINITE || (centre.open == 0.0 && visitors <= centre.servers) {
            for (think, demand) in demands.think.iter_mut().zip(centre.closed) {
                *think += demand;
            }
            Place::Apart { stretch: 1.0 }
        } else if visitors == 0 {
            Place::Apart { stretch: centre.open_stretch() }
        } else {
            demands.centres.push(centre);
            Place::Centre(demands.centres.len() - 1)
        }
    });
    let places = places.collect();
    (demands, places)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_two_methods_agree_on_a_mixed_network_of_single_servers() {
        let centre = |open, closed: [f64; 3]| Centre { servers: 1, open, closed: closed.into() };
        let centres = vec![
            centre(0.3, [1.0, 0.0, 2.0]),
            centre(0.0, [0.5, 3.0, 0.1]),
            centre(0.8, [0.2, 0.2, 0.0]),
        ];
        let demands = Demands { jobs: vec![4, 2, 7], think: vec![5.0, 0.0, 1.0], centres };
        let numbers =
            |solution: Solution| [solution.throughputs, solution.stretches.concat()].concat();
        let by_means = numbers(mean_values::solve(&demands, PATIENT).unwrap());
        let by_convolution = numbers(convolution::solve(&demands, PATIENT).unwrap());
        assert_eq!(by_means.len(), 15);
        for (a, b) in by_means.iter().zip(by_convolution) {
            assert!((a / b - 1.0).abs() < 1e-12, "{a} and {b}");
        }
    }
}
