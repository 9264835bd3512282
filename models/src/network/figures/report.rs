//! A network's figures, whether measured or solved, and their JSON.

use super::layout::{Account, Sum};
use crate::network::Network;
use crate::network::description::INFINITE;
use crate::{Period, Tallies};
use serde_json::{Map, Value, json};
use std::ops::Range;

type AccountOf = fn(usize) -> Account;

const PERCENTILES: [u8; 4] = [50, 90, 95, 99];

/// Amounts for one class, at a station or in the system, over some length of time. They add across
/// classes.
#[derive(Clone, Copy, Default)]
pub(crate) struct Amounts {
    pub completions: f64,
    pub lost: f64,
    pub response: f64,
    pub wait: f64,
    pub busy: f64,
    pub present: f64,
}

impl Amounts {
    fn plus(self, other: Self) -> Self {
        Self {
            completions: self.completions + other.completions,
            lost: self.lost + other.lost,
            response: self.response + other.response,
            wait: self.wait + other.wait,
            busy: self.busy + other.busy,
            present: self.present + other.present,
        }
    }
}

pub(crate) fn measured(network: &Network, tallies: &Tallies, period: Period) -> Value {
    let amounts = |node: usize| {
        let sum = |sum: Sum| tallies.sum(sum.of(node));
        let present = match node.checked_sub(network.system_node(0)) {
            Some(class) => network.balance(Account::System(class as u8), tallies, period)[0],
            None => (sum(Sum::Response) + sum(Sum::Correction)).max(0.0),
        };
        Amounts {
            completions: sum(Sum::Completions),
            lost: sum(Sum::Lost),
            response: sum(Sum::Response),
            wait: sum(Sum::Wait).max(0.0),
            busy: sum(Sum::Busy),
            present,
        }
    };
    let mut results = Report { network, run: Some((tallies, period)), amounts: &amounts }.json();
    if let Some(study) = network.study() {
        study.add_measures(&mut results, period.length());
    }
    results
}

pub(crate) struct Report<'a> {
    pub network: &'a Network,
    /// Without it, the amounts are long-run rates, and there are no counts to give.
    pub run: Option<(&'a Tallies, Period)>,
    /// For each node, and for each [`Network::system_node`], apart from its wait.
    pub amounts: &'a dyn Fn(usize) -> Amounts,
}

impl Report<'_> {
    pub fn json(&self) -> Value {
        let network = self.network;
        let classes = self.network.classes();
        let mut stations = Map::with_capacity(network.stations.len());
        let mut waits = vec![0.0; classes];
        for (first, station) in (0..).step_by(classes).zip(&network.stations) {
            let servers = if station.servers == INFINITE { 1.0 } else { station.servers.into() };
            let each = Vec::from_iter((first..first + classes).map(self.amounts));
            for (wait, amounts) in waits.iter_mut().zip(&each) {
                *wait += amounts.wait;
            }
            stations.insert(station.name.clone(), self.by_class(first, &each, Some(servers)));
        }
        let first = network.system_node(0);
        let each =
            (first..).zip(waits).map(|(node, wait)| Amounts { wait, ..(self.amounts)(node) });
        let system = self.by_class(first, &Vec::from_iter(each), None);
        Map::from_iter([("stations".into(), stations.into()), ("system".into(), system)]).into()
    }

    /// The figures of all classes together, and of each. The system has no `servers`.
    fn by_class(&self, first: usize, each: &[Amounts], servers: Option<f64>) -> Value {
        let all = each.iter().fold(Amounts::default(), |all, one| all.plus(*one));
        let mut figures = self.figures(first..first + each.len(), all, servers);
        let classes = self.network.class_names.iter().zip(each).zip(first..);
        let classes = classes.map(|((name, one), node)| {
            (name.clone(), Value::from(self.figures(node..node + 1, *one, servers)))
        });
        figures.insert("classes".into(), classes.collect());
        figures.into()
    }

    /// The accounts that a node's station has, each with the names of its mean count and of the
    /// mean time in it.
    fn accounts(&self, node: usize) -> Vec<(AccountOf, &'static str, Option<&'static str>)> {
        let Some(station) = self.network.stations.get(node / self.network.classes()) else {
            return Vec::new();
        };
        let has_source = station.treatments.iter().any(|treatment| treatment.source.is_some());
        let all: [(bool, (AccountOf, _, _)); _] = [
            (station.may_be_blocked(), (Account::Blocked, "mean_blocked", None)),
            (station.links().blocks && has_source, (Account::Outside, "mean_outside", None)),
            (station.forks(), (Account::Forked, "mean_forked", Some("mean_fork_to_join"))),
            (station.joins(), (Account::Joining, "mean_waiting_tasks", Some("mean_task_wait"))),
        ];
        all.into_iter().filter_map(|(has, figure)| has.then_some(figure)).collect()
    }

    fn figures(
        &self,
        nodes: Range<usize>,
        amounts: Amounts,
        servers: Option<f64>,
    ) -> Map<String, Value> {
        let mut figures = Map::with_capacity(8);
        let mut put = |key: &str, value: Value| figures.insert(key.into(), value);
        let length = self.run.map_or(1.0, |(_, period)| period.length());
        if self.run.is_some() {
            put("completions", json!(amounts.completions as u64));
        }
        if self.run.is_some() || servers.is_none() {
            put("lost", json!(amounts.lost as u64));
        }
        put("throughput", json!(amounts.completions / length));
        if let Some(servers) = servers {
            put("utilization", json!(amounts.busy / (servers * length)));
        }
        put("mean_jobs", json!(amounts.present / length));
        put("mean_response", json!(amounts.response / amounts.completions));
        put("mean_wait", json!(amounts.wait / amounts.completions));
        if let Some((tallies, period)) = self.run {
            for (account, count, time) in self.accounts(nodes.start) {
                let balances =
                    nodes.clone().map(|node| self.network.balance(account(node), tallies, period));
                let [area, rises] =
                    balances.fold([0.0; 2], |all, one| [all[0] + one[0], all[1] + one[1]]);
                put(count, json!(area / length));
                if let Some(time) = time {
                    put(time, json!(area / rises));
                }
            }
        }
        if let Some((tallies, _)) = self.run.filter(|_| self.network.keeps_percentiles) {
            let values = tallies
                .quantiles(nodes, PERCENTILES.map(|percentile| f64::from(percentile) / 100.0));
            put("percentiles", PERCENTILES.iter().map(u8::to_string).zip(values).collect());
        }
        figures
    }
}
