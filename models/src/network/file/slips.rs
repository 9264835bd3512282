//! Warnings of what a file may say but its author almost surely did not mean.

use super::routes::sum_of;
use super::tree::{Item, Place, Value};
use crate::network::Network;
use crate::network::description::flow::Flow;
use crate::network::description::reunion::{Loss, Mishap};
use crate::network::description::route::{EXIT, Route};
use crate::network::description::{INFINITE, Station};
use crate::wording::quoted;

const MOST_SLIPS: usize = 12;

/// `items` are the stations' tables.
pub(super) fn find(network: &Network, flow: &Flow, items: &[Item]) -> Vec<String> {
    let nodes = Vec::from_iter(network.nodes());
    let classes = network.classes();
    let from =
        |test: &dyn Fn(usize) -> bool| flow.reachable((0..nodes.len()).filter(|node| test(*node)));
    let open = from(&|node| nodes[node].1.source.is_some());
    let closed = from(&|node| nodes[node].1.jobs > 0 && !open[node]);
    // Jobs that can come back to where they start are meant to stay.
    let circles = |node: usize| {
        flow.next[node].iter().any(|(to, _)| flow.component_of[*to] == flow.component_of[node])
    };
    let circling = from(&|node| nodes[node].1.jobs > 0 && !open[node] && circles(node));
    let mut slips = Vec::new();
    for ((at, station), item) in network.stations.iter().enumerate().zip(items) {
        let mut found = of_station(station, item);
        if station.joins() && !network.lineage.joins.contains(&at) {
            found.push(
                "is a join that no task reaches. Give a station before it routing = \"fork\""
                    .into(),
            );
        }
        let is_there = |class: &usize| open[at * classes + class] || closed[at * classes + class];
        let there = Vec::from_iter(
            (0..classes).filter(is_there).filter_map(|class| network.class_names.get(class)),
        );
        found.extend(overridden(item, &there));
        for class in 0..classes {
            let node = at * classes + class;
            let own = Keys { station: item, class: network.class_names.get(class) };
            if open[node] || closed[node] {
                found.extend(of_class(network, station, class, own));
            }
            let leaves = flow.next[node].iter().any(|(to, _)| *to == flow.exit());
            let drops = station.capacity.is_some_and(|capacity| capacity < network.initial_jobs)
                && !station.links().blocks;
            let slip = match own.get("next") {
                _ if flow.is_branch[node] => "",
                None if closed[node] && !open[node] && (classes > 1 || items.len() > 1) => {
                    "has no `next`, so the jobs that the network starts with leave there, and it \
                     drains. Give it one, or next = \"exit\" if that is meant"
                }
                _ if circling[node] && leaves && !open[node] => {
                    "lets jobs of a closed loop leave, so the network drains. Route them back, \
                     or give it `arrivals`"
                }
                _ if circling[node] && drops => {
                    "drops jobs of a closed loop when it is full, so the network drains. Give it \
                     when_full = \"block\""
                }
                _ => "",
            };
            found.extend((!slip.is_empty()).then(|| slip.into()));
            let mishap = network.lineage.mishaps.get(&node);
            found.extend(mishap.map(|mishap| of_fork(network, *mishap)));
        }
        for slip in
            found.into_iter().map(|slip| format!("station {} {slip}", quoted(&station.name)))
        {
            if !slips.contains(&slip) {
                slips.push(slip);
            }
        }
        if slips.len() >= MOST_SLIPS {
            break;
        }
    }
    slips
}

/// The keys that hold for one class at a station.
#[derive(Clone, Copy)]
struct Keys<'a> {
    station: &'a Item,
    class: Option<&'a String>,
}

impl<'a> Keys<'a> {
    fn table(self) -> Option<&'a Item> {
        self.station.get("class")?.get(self.class?)
    }

    fn get(self, key: &str) -> Option<&'a Item> {
        self.table().and_then(|table| table.get(key)).or(self.station.get(key))
    }
}

/// Warns of each key that `--set` gave a station, but that all the classes there have their own of.
fn overridden(station: &Item, classes: &[&String]) -> Vec<String> {
    let Some(first) = classes.first() else { return Vec::new() };
    let is_overridden = |key: &&Item| {
        let own = |class| Keys { station, class: Some(class) }.table()?.get(&key.key);
        matches!(key.place, Place::Setting(_)) && classes.iter().all(|class| own(*class).is_some())
    };
    let keys = station.entries().unwrap_or_default().iter().filter(is_overridden);
    keys.map(|Item { key, .. }| {
        let own = quoted(&format!("class.{first}.{key}"));
        format!(
            "makes no use of the `{key}` that was set, since each class there has its own. Set \
             one of those, such as {own}"
        )
    })
    .collect()
}

fn of_fork(network: &Network, mishap: Mishap) -> String {
    const NEVER: &str = "forks jobs that can wait for ever to be joined";
    let name = |station: usize| quoted(&network.stations[station].name);
    match mishap {
        Mishap::Never(Some(Loss::Dropped(station))) => format!(
            "{NEVER}, if {} is full and drops their tasks. Give it when_full = \"block\"",
            name(station)
        ),
        Mishap::Never(Some(Loss::Strays(station))) => format!(
            "{NEVER}, since their tasks can go from {} to no join. Route enough of them to one",
            name(station)
        ),
        Mishap::Never(None) => format!(
            "{NEVER}, since too few of their tasks may come to any one join. Route enough of \
             them to one"
        ),
        Mishap::Stranded(join) => format!(
            "forks tasks that can wait for ever at {}, since their job goes on from another \
             join. Route them to that one",
            name(join)
        ),
        Mishap::Twice(_) | Mishap::Untried => {
            "forks tasks that can part between joins in too many ways to check that a job goes on \
             exactly once. Route them to one join"
                .into()
        }
    }
}

fn of_station(station: &Station, item: &Item) -> Vec<String> {
    let mut slips = Vec::new();
    if let Some(room) = station
        .capacity
        .filter(|room| *room < station.servers.into() && station.servers != INFINITE)
    {
        slips.push(format!(
            "has {} servers but room for {room} jobs, and `capacity` counts those in service. \
             Add the servers to it",
            station.servers
        ));
    }
    if item.get("when_full").is_some() && item.get("capacity").is_none() {
        slips.push("is never full, so `when_full` does nothing. Give it a `capacity`".into());
    }
    let mut targets = station.treatments.iter().flat_map(|treatment| treatment.next.shares());
    if station.delay > 0.0 && targets.all(|(to, _)| to.station == EXIT) {
        slips.push(
            "has a `delay` but no station to send to, so the delay is in no figure. For time \
             spent there, give a `service` with servers = \"infinite\""
                .into(),
        );
    }
    slips
}

fn of_class(network: &Network, station: &Station, class: usize, keys: Keys) -> Vec<String> {
    let mut slips = Vec::new();
    let route = &station.treatments[class].next;
    let serves = station.treatments.iter().any(|treatment| treatment.service.mean() > 0.0);
    let is_meant_to = serves
        || ["servers", "discipline", "capacity"].iter().any(|key| keys.station.get(key).is_some());
    let has_empty_table =
        keys.table().is_some_and(|table| table.get("next").is_none()) && keys.get("next").is_none();
    if keys.get("service").is_none() && (is_meant_to || has_empty_table) {
        let whose =
            keys.class.map_or(String::new(), |class| format!(" for class {}", quoted(class)));
        slips.push(format!(
            "has no `service`{whose}, so that takes no time. Give one, or service = 0 if that is \
             meant"
        ));
    }
    let next = keys.get("next");
    let routing = keys.get("routing");
    match (next.map(|next| &next.value), routing) {
        (None, Some(_)) => slips.push(
            "has `routing` but no `next`, so its jobs leave. List the stations in `next`".into(),
        ),
        (Some(Value::List(names)), None) if names.len() > 1 => slips.push(
            "sends each job to one station of its list, at random. Write routing = \"fork\" to \
             send to all, or routing = \"random\" if that is meant"
                .into(),
        ),
        (Some(Value::Table(chances)), _) if let (total, false) = sum_of(chances) => {
            slips.push(format!(
                "has probabilities that add up to {total}, and they are scaled to 1. If the rest \
                 leave, add `exit` to `next`"
            ))
        }
        _ => {}
    }
    if !matches!(route, Route::Fork(_)) && keys.get("tasks").or(keys.get("choose")).is_some() {
        slips.push("is no fork, so `tasks` and `choose` do nothing. Add routing = \"fork\"".into());
    }
    if let Route::ShortestQueue(rule) = route {
        let servers = |at: usize| network.stations[rule.targets[at].station as usize].servers;
        if !rule.counts_servers && (1..rule.targets.len()).any(|at| servers(at) != servers(0)) {
            slips.push(
                "routes to the fewest jobs, though its targets differ in servers, so a job may \
                 wait while another has one idle. routing = \"shortest-wait\" counts the servers"
                    .into(),
            );
        }
    }
    slips
}
