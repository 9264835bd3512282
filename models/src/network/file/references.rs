//! Finds the station at which each closed chain's cycles begin.

use super::routes::Names;
use super::tree::{Item, Read, Value};
use crate::network::Network;
use crate::network::description::flow::Flow;
use crate::wording::quoted;

/// Reads the top of the file's `reference`: a station, or a table that gives classes theirs.
pub(super) fn read(item: &Item, names: &Names, network: &mut Network) -> Read<()> {
    let station = |item: &Item| names.known_station(item.text()?, item);
    if let Value::Table(entries) = &item.value {
        for entry in entries {
            let class = usize::from(names.class(&entry.key, entry)?);
            network.stations[station(entry)?].treatments[class].is_reference = true;
        }
    } else {
        for treatment in &mut network.stations[station(item)?].treatments {
            treatment.is_reference = true;
        }
    }
    Ok(())
}

/// Leaves each closed chain with one reference station, and open jobs with none. Returns a warning
/// for each station that was given as one in vain.
pub(super) fn settle(network: &mut Network, flow: &Flow) -> Vec<String> {
    let classes = network.classes();
    let treatments = Vec::from_iter(network.nodes().map(|(_, treatment)| treatment));
    let mut chosen = vec![false; treatments.len()];
    let starts = |node: &usize| treatments[*node].jobs > 0 || treatments[*node].source.is_some();
    let reached = flow.reachable((0..treatments.len()).filter(starts));
    let chains = flow
        .components
        .iter()
        .enumerate()
        .filter(|(component, nodes)| reached[nodes[0]] && flow.is_closed(*component));
    for (_, nodes) in chains {
        // A task ends no cycle.
        let is_whole = |node: &usize| !network.lineage.branches.contains_key(node);
        let those = |test: &dyn Fn(usize) -> bool| {
            Vec::from_iter(nodes.iter().copied().filter(is_whole).filter(|node| test(*node)))
        };
        let candidates = [
            those(&|node| treatments[node].is_reference),
            those(&|node| treatments[node].jobs > 0),
            those(&|_| true),
        ];
        let candidates = candidates.iter().find(|candidate| !candidate.is_empty()).unwrap_or(nodes);
        let first = candidates.iter().min().map(|node| node / classes);
        for node in candidates {
            chosen[*node] = Some(node / classes) == first;
        }
    }
    let in_vain = network.stations.iter().enumerate().filter(|(at, _)| {
        let mut nodes = at * classes..(at + 1) * classes;
        !chosen[nodes.clone()].contains(&true)
            && nodes.any(|node| treatments[node].is_reference && reached[node])
    });
    let warnings = Vec::from_iter(in_vain.take(3).map(|(_, station)| {
        format!(
            "station {} is not used as a `reference`: only closed jobs have one, outside any \
             fork, and a chain has only one",
            quoted(&station.name)
        )
    }));
    let treatments = network.stations.iter_mut().flat_map(|station| &mut station.treatments);
    for (treatment, is_chosen) in treatments.zip(chosen) {
        treatment.is_reference = is_chosen;
    }
    warnings
}
