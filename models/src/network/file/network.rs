//! Reads the top of the file, and checks the network as a whole.

use super::routes::Names;
use super::station::{self, JobCounts};
use super::tree::{Item, Read, Value};
use super::{MOST_CLASSES, MOST_NODES, MOST_STATIONS, references, slips};
use crate::network::Network;
use crate::network::description::flow::Flow;
use crate::network::description::{grid, lineage};
use crate::wording::{printable, quoted};

const FORMAT: f64 = 1.0;
const KEYS: [&str; 10] = [
    "station",
    "until",
    "warmup",
    "name",
    "classes",
    "departures",
    "percentiles",
    "reference",
    "blocked_jobs",
    "format",
];

pub(super) fn read(origin: &str, digest: u64, root: &Item) -> Read<Network> {
    // A later format may have other keys, so its number is the thing to complain of.
    if let Some(format) = root.entries()?.iter().find(|entry| entry.key == "format")
        && format.number() != Some(FORMAT)
    {
        return Err(format.expected("1, the only format this version of getnext reads"));
    }
    let [
        stations,
        until,
        warmup,
        name,
        classes,
        departures,
        percentiles,
        reference,
        blocked_jobs,
        _,
    ] = root.fields(KEYS)?;
    let stations = match stations.map(|table| (table, &table.value)) {
        Some((item, Value::List(_))) => {
            return Err(item.problem("start each station with [station.name], not [[station]]"));
        }
        Some((_, Value::Table(entries))) if !entries.is_empty() => entries,
        _ => {
            return Err(
                root.problem("there are no stations. Start one with a line such as [station.cpu]")
            );
        }
    };
    let class_names = classes.map_or(Ok(Vec::new()), read_classes)?;
    if stations.len() > MOST_STATIONS || stations.len() * class_names.len() > MOST_NODES {
        return Err(root.problem(format!(
            "{} stations are too many: the limits are {MOST_STATIONS} stations, and {MOST_NODES} \
             for stations times classes",
            stations.len()
        )));
    }
    let names = Names::new(stations, &class_names);
    let mut totals = JobCounts::default();
    let blocked_jobs = blocked_jobs
        .map_or(Ok("upstream"), |item| item.one_of(&["upstream", "downstream", "jmt"]))?;
    let mut network = Network {
        name: name.map_or(Ok(origin), Item::text)?.to_owned(),
        until: until.map_or(Ok(10_000.0), Item::time)?,
        warmup: warmup.map_or(Ok(0.0), Item::time)?,
        stations: stations
            .iter()
            .map(|table| station::read(table, &names, &mut totals))
            .collect::<Read<_>>()?,
        keeps_percentiles: percentiles.map_or(Ok(false), Item::truth)?,
        counts_blocked_downstream: blocked_jobs != "upstream",
        digest,
        study: None,
        slips: Vec::new(),
        lineage: Default::default(),
        initial_jobs: totals.jobs,
        sources: totals.sources,
        class_names: class_names.clone(),
    };
    if totals.jobs + totals.sources == 0 {
        return Err(
            stations[0].problem("the network has no jobs. Give a station `jobs` or `arrivals`")
        );
    }
    if blocked_jobs == "jmt" {
        // A task that waits to be joined takes no server, and so would release none.
        for station in network.stations.iter_mut().filter(|station| !station.joins()) {
            if let Some(links) = &mut station.links {
                links.admits_on_release = true;
            }
        }
    }
    network.link_blockers();
    for station in &mut network.stations {
        station.is_intricate = station.links.is_some() || station.forks() || station.joins();
    }
    if departures.map_or(Ok(false), |choice| choice.either("at-end", "ahead"))? {
        network.send_ahead();
    }
    reference.map_or(Ok(()), |item| references::read(item, &names, &mut network))?;
    let mut flow = Flow::of(&network);
    if network.stations.iter().any(|station| station.forks()) {
        let lineage = lineage::survey(&network, &flow);
        network.lineage = lineage.map_err(|(station, fault)| stations[station].problem(fault))?;
        flow = Flow::of(&network);
    }
    let unused_references = references::settle(&mut network, &flow);
    grid::lay(&mut network, &flow);
    network.slips = slips::find(&network, &flow, stations);
    network.slips.extend(unused_references);
    match timeless_loop(&network, &flow) {
        Some((first, names)) => Err(stations[first].problem(format!(
            "jobs would go round the loop of {names} for ever, and it takes no time. Give one of \
             its stations a `service` or a `delay`"
        ))),
        None => Ok(network),
    }
}

fn read_classes(item: &Item) -> Read<Vec<String>> {
    let entries = match &item.value {
        Value::List(entries) if entries.len() <= MOST_CLASSES => entries,
        _ => return Err(item.expected(&format!("a list of at most {MOST_CLASSES} names"))),
    };
    let mut names: Vec<String> = Vec::new();
    for entry in entries {
        let name = entry.text()?.trim();
        if name.is_empty() || name.contains(':') || names.iter().any(|known| known == name) {
            return Err(entry.problem(format!(
                "class {} needs a name of its own, with no colon",
                quoted(name)
            )));
        }
        names.push(name.to_owned());
    }
    Ok(names)
}

/// A loop that jobs reach, never leave, and go round in no time: its first station, and its names.
fn timeless_loop(network: &Network, flow: &Flow) -> Option<(usize, String)> {
    let nodes: Vec<_> = network.nodes().collect();
    let has_jobs = |node: &usize| nodes[*node].1.jobs > 0 || nodes[*node].1.source.is_some();
    let reached = flow.reachable((0..nodes.len()).filter(has_jobs));
    let timeless = |node: &usize| nodes[*node].0.delay + nodes[*node].1.service.mean() == 0.0;
    let (_, members) = flow.components.iter().enumerate().find(|(component, members)| {
        reached[members[0]] && flow.is_closed(*component) && members.iter().all(timeless)
    })?;
    let mut stations: Vec<usize> = members.iter().map(|node| node / network.classes()).collect();
    stations.sort_unstable();
    stations.dedup();
    let names: Vec<String> = stations
        .iter()
        .take(8)
        .map(|station| printable(&network.stations[*station].name))
        .collect();
    Some((stations[0], names.join(", ") + if stations.len() > 8 { ", …" } else { "" }))
}
