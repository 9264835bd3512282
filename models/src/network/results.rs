//! A network's figures, whether measured or solved, and their JSON.

use super::{INFINITE, Network};
use crate::{Period, Tallies};
use serde_json::{Map, Value, json};

/// The sums kept for each station and class.
#[derive(Clone, Copy)]
pub(super) enum Sum {
    Completions,
    Response,
    Busy,
    /// The time jobs spent here in the period, less the response times of those that left.
    Correction,
    Lost,
}

impl Sum {
    #[inline(always)]
    pub fn of(self, node: usize) -> usize {
        node * 5 + self as usize
    }

    /// Gives the terms of a stay that ends in the period, but for its count.
    #[inline(always)]
    pub fn of_stay(
        arrived: f64,
        started: f64,
        left: f64,
        period: Period,
        mut add: impl FnMut(Sum, f64),
    ) {
        add(Sum::Response, left - arrived);
        add(Sum::Busy, period.overlap(started, left));
        if arrived < period.warmup {
            add(Sum::Correction, arrived - period.warmup);
        }
    }
}

/// Amounts for one station and class, over some length of time. They add across classes.
#[derive(Clone, Copy, Default)]
pub(super) struct Amounts {
    pub completions: f64,
    pub lost: f64,
    pub response: f64,
    pub busy: f64,
    pub present: f64,
}

pub(super) fn measured(network: &Network, tallies: &Tallies, period: Period) -> Value {
    let amounts = |node| {
        let sum = |sum: Sum| tallies.sum(sum.of(node));
        Amounts {
            completions: sum(Sum::Completions),
            lost: sum(Sum::Lost),
            response: sum(Sum::Response),
            busy: sum(Sum::Busy),
            present: (sum(Sum::Response) + sum(Sum::Correction)).max(0.0),
        }
    };
    report(network, Some(period.length()), amounts)
}

/// With no `length`, the amounts are long-run rates, and there are no counts to give.
pub(super) fn report(
    network: &Network,
    length: Option<f64>,
    amounts: impl Fn(usize) -> Amounts,
) -> Value {
    let mut stations = Map::with_capacity(network.stations.len());
    for (index, station) in network.stations.iter().enumerate() {
        let servers = if station.servers == INFINITE { 1.0 } else { station.servers.into() };
        let (mut all, mut classes) = (Amounts::default(), Map::new());
        for class in 0..network.classes() {
            let one = amounts(network.node(index as u32, class as u8));
            all.completions += one.completions;
            all.lost += one.lost;
            all.response += one.response;
            all.busy += one.busy;
            all.present += one.present;
            if let Some(name) = network.class_names.get(class) {
                classes.insert(name.clone(), figures(one, length, servers).into());
            }
        }
        let mut figures = figures(all, length, servers);
        figures.insert("classes".into(), classes.into());
        stations.insert(station.name.clone(), figures.into());
    }
    Map::from_iter([("stations".into(), stations.into())]).into()
}

fn figures(amounts: Amounts, length: Option<f64>, servers: f64) -> Map<String, Value> {
    let mut figures = Map::with_capacity(7);
    if length.is_some() {
        figures.insert("completions".into(), json!(amounts.completions as u64));
        figures.insert("lost".into(), json!(amounts.lost as u64));
    }
    let length = length.unwrap_or(1.0);
    figures.insert("throughput".into(), json!(amounts.completions / length));
    figures.insert("utilization".into(), json!(amounts.busy / (servers * length)));
    figures.insert("mean_jobs".into(), json!(amounts.present / length));
    figures.insert("mean_response".into(), json!(amounts.response / amounts.completions));
    figures
}
