//! Whether a network is in product form: the conditions of Baskett, Chandy, Muntz and Palacios, and
//! Kelly's for any order of service that ignores class and service time.

use super::traffic::Traffic;
use crate::network::Network;
use crate::network::description::distribution::Distribution;
use crate::network::description::route::Route;
use crate::network::description::{Arrivals, Discipline, INFINITE, Station, Treatment};

/// The first station that breaks product form, and how.
pub(super) fn check<'a>(
    network: &'a Network,
    traffic: &Traffic,
) -> Result<(), (&'a Station, &'static str)> {
    for (index, station) in (0..).zip(&network.stations) {
        let nodes = (0..network.classes()).map(|class| (class, network.node(index, class as u8)));
        let (visited, chains): (Vec<&Treatment>, Vec<Option<usize>>) = nodes
            .filter(|(_, node)| traffic.visits[*node] > 0.0)
            .map(|(class, node)| (&station.treatments[class], traffic.chain_of[node]))
            .unzip();
        let most_jobs = chains.into_iter().collect::<Option<std::collections::BTreeSet<usize>>>();
        let most_jobs =
            most_jobs.map(|chains| chains.iter().map(|chain| traffic.jobs[*chain] as u64).sum());
        if let Some(reason) = objection(station, &visited, most_jobs) {
            return Err((station, reason));
        }
    }
    Ok(())
}

fn objection(
    station: &Station,
    visited: &[&Treatment],
    most_jobs: Option<u64>,
) -> Option<&'static str> {
    let is_exponential =
        |distribution: &Distribution| matches!(distribution, Distribution::Exponential { .. });
    let mut sources = station.treatments.iter().filter_map(|treatment| treatment.source.as_ref());
    if !sources
        .all(|source| matches!(&source.arrivals, Arrivals::Gaps(gaps) if is_exponential(gaps)))
    {
        return Some("has arrivals whose gaps are not exponential");
    }
    if visited
        .iter()
        .any(|treatment| matches!(treatment.next, Route::Cycle(_) | Route::ShortestQueue(_)))
    {
        return Some("does not route at random");
    }
    let services = || visited.iter().map(|treatment| &treatment.service);
    if services().all(|service| service.mean() == 0.0) {
        return None;
    }
    if station.capacity.is_some_and(|room| most_jobs.is_none_or(|jobs| jobs > room)) {
        let blocks = station.links().blocks;
        return Some(if blocks {
            "blocks jobs when it is full"
        } else {
            "loses jobs when it is full"
        });
    }
    if services().any(Distribution::is_list) {
        return Some("takes its service times from a list");
    }
    let nobody_waits =
        station.servers == INFINITE || most_jobs.is_some_and(|jobs| jobs <= station.servers.into());
    match station.discipline {
        _ if nobody_waits => None,
        Discipline::Sharing => None,
        Discipline::ShortestFirst | Discipline::Srpt => Some("orders jobs by their service times"),
        Discipline::PriorityRepeat | Discipline::PriorityResume | Discipline::Priority
            if visited.len() > 1 =>
        {
            Some("gives some classes priority")
        }
        _ if !services().all(is_exponential) => {
            Some("has service that is not exponential, which only `ps` and infinite servers allow")
        }
        _ if services()
            .any(|service| (service.mean() / visited[0].service.mean() - 1.0).abs() > 1e-12) =>
        {
            Some("serves classes at different rates, which only `ps` and infinite servers allow")
        }
        _ => None,
    }
}
