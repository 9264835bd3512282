//! A JSIM model: follows each class through the nodes, and writes down only what its jobs meet.

use super::Study;
use super::census::{Census, Chain, Comer, Pair};
use super::distribution::Time;
use super::draft::Draft;
use super::xml::{Element, Read};
use crate::wording::{quoted, unknown};
use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

const MOST_NODES: usize = 20_000;
const MOST_STEPS: usize = 2_000_000;

pub(super) struct Jsim<'a> {
    pub classes: Vec<Element<'a>>,
    pub nodes: Vec<Node<'a>>,
    numbers: HashMap<&'a str, usize>,
    pub draft: Draft,
    /// These three are by node and class.
    pub arrivals: BTreeMap<(usize, usize), Time>,
    pub services: BTreeMap<(usize, usize), Time>,
    pub jobs: BTreeMap<(usize, usize), f64>,
    pub census: Census,
    pub chains: BTreeMap<usize, Chain>,
    /// For each delay that can be blocked, the station in which its jobs wait to leave.
    pub ways_out: BTreeMap<usize, usize>,
}

pub(super) struct Node<'a> {
    pub element: Element<'a>,
    pub outputs: Vec<usize>,
}

impl<'a> Node<'a> {
    pub fn section(&self, kinds: &[&str]) -> Option<Element<'a>> {
        self.element.children("section").find(|section| kinds.contains(&section.kind()))
    }

    pub fn is_sink(&self) -> bool {
        self.section(&["JobSink"]).is_some()
    }
}

pub(super) fn read<'a>(sim: Element<'a>, jmodel: Option<Element<'a>>) -> Read<Study> {
    let mut jsim = Jsim::outline(sim)?;
    jsim.populate(sim)?;
    jsim.follow()?;
    let is_sink = |node: usize| jsim.nodes[node].is_sink();
    let is_reference = |node, class| jsim.is_reference(node, class);
    jsim.chains = jsim.census.find_chains(&is_sink, &is_reference);
    (0..jsim.nodes.len()).try_for_each(|node| jsim.describe_station(node))?;
    jsim.describe_limits(sim)?;
    let times = jsim.arrivals.values().chain(jsim.services.values());
    jsim.draft.slowest = times.map(|time| time.mean).fold(0.0, f64::max);
    let mut notes = Vec::new();
    if jsim.nodes.iter().any(|node| node.section(&["LogTunnel"]).is_some()) {
        notes.push(
            "the file's loggers pass jobs on, but write no log. --records writes every visit"
                .into(),
        );
    }
    if sim.number_or("maxSimulated", -1.0)? > 0.0 {
        notes.push(format!(
            "the file's limit on simulated time is not used: for that, give --until {}",
            sim.number("maxSimulated")?
        ));
    }
    let analysis = jmodel.into_iter().flat_map(|model| model.children("parametric"));
    Ok(Study {
        measures: jsim.measures(sim)?,
        what_if: analysis
            .filter(|analysis| analysis.get("enabled") == "true")
            .map(|analysis| jsim.what_if(analysis))
            .next(),
        most_samples: Some(sim.number_or("maxSamples", 1e6)?),
        notes,
        ..jsim.draft.study()
    })
}

impl<'a> Jsim<'a> {
    fn outline(sim: Element<'a>) -> Read<Self> {
        let mut jsim = Self {
            classes: Vec::new(),
            nodes: Vec::new(),
            numbers: HashMap::new(),
            draft: Draft::default(),
            arrivals: BTreeMap::new(),
            services: BTreeMap::new(),
            jobs: BTreeMap::new(),
            census: Census::new(0, 0),
            chains: BTreeMap::new(),
            ways_out: BTreeMap::new(),
        };
        for element in sim.all() {
            match element.tag() {
                "userClass" if jsim.classes.len() < 256 => {
                    jsim.classes.push(element);
                    jsim.draft.add_class(element.get("name"));
                }
                "node" if jsim.nodes.len() < MOST_NODES => {
                    Self::check_sections(element)?;
                    let number = jsim.draft.add_station(element.get("name"));
                    if jsim.numbers.insert(element.get("name"), number).is_some() {
                        return Err(element.fault("another node has this name"));
                    }
                    jsim.nodes.push(Node { element, outputs: Vec::new() });
                }
                "userClass" | "node" => {
                    return element
                        .unsupported(format!("a model of over 256 classes or {MOST_NODES} nodes"));
                }
                "blockingRegion" => {
                    return element.unsupported(format!(
                        "the finite capacity region {}",
                        quoted(element.get("name"))
                    ));
                }
                "measure" | "connection" | "preload" => {}
                other => return element.unsupported(format!("the element {}", quoted(other))),
            }
        }
        for link in sim.children("connection") {
            let from = jsim.node(link.get("source"), link)?;
            let to = jsim.node(link.get("target"), link)?;
            jsim.nodes[from].outputs.push(to);
        }
        Ok(jsim)
    }

    pub fn node(&self, name: &str, at: Element) -> Read<usize> {
        let names = self.nodes.iter().map(|node| node.element.get("name"));
        self.numbers.get(name).copied().ok_or_else(|| at.fault(unknown("node", name, names)))
    }

    pub fn class(&self, name: &str, at: Element) -> Read<usize> {
        let names = self.classes.iter().map(|class| class.get("name"));
        names
            .clone()
            .position(|known| known == name)
            .ok_or_else(|| at.fault(unknown("class", name, names)))
    }

    pub fn class_name(&self, class: usize) -> &'a str {
        self.classes[class].get("name")
    }

    pub fn is_closed(&self, class: usize) -> bool {
        self.classes[class].get("type") == "closed"
    }

    pub fn reference(&self, class: usize) -> Read<usize> {
        self.node(self.classes[class].get("referenceSource"), self.classes[class])
    }

    pub fn is_reference(&self, node: usize, class: usize) -> bool {
        self.classes[class].get("referenceSource") == self.nodes[node].element.get("name")
    }

    /// Finds where jobs start and where they come from.
    fn populate(&mut self, sim: Element<'a>) -> Read<()> {
        for station in sim.children("preload").flat_map(Element::all) {
            for population in station.all() {
                let place = (
                    self.node(station.get("stationName"), station)?,
                    self.class(population.get("refClass"), population)?,
                );
                self.jobs.insert(place, population.number("population")?);
            }
        }
        for class in
            (0..self.classes.len()).filter(|class| self.classes[*class].get("type") == "closed")
        {
            let customers = self.classes[class].number("customers")?;
            let placed: f64 =
                self.jobs.iter().filter(|(place, _)| place.1 == class).map(|placed| placed.1).sum();
            if customers > placed {
                *self.jobs.entry((self.reference(class)?, class)).or_default() +=
                    customers - placed;
            }
        }
        self.jobs.retain(|_, jobs| *jobs != 0.0);
        for (node, source) in self.nodes.iter().enumerate() {
            for class in 0..self.classes.len() {
                let strategy = source.section(&["RandomSource"]).and_then(|section| {
                    section.for_class("ServiceStrategy", self.class_name(class))
                });
                if let Some(gaps) = strategy.map_or(Ok(None), Time::read)? {
                    self.draft.put(node, class, "arrivals", gaps.stretched(1.0));
                    self.arrivals.insert((node, class), gaps);
                }
            }
        }
        for ((node, class), jobs) in &self.jobs {
            self.draft.put(*node, *class, "jobs", jobs.to_string());
        }
        Ok(())
    }

    /// Visits every node with every job and task that can come to it.
    fn follow(&mut self) -> Read<()> {
        self.census = Census::new(self.nodes.len(), self.classes.len());
        let starts = self.arrivals.keys().chain(self.jobs.keys());
        let mut pending =
            Vec::from_iter(starts.map(|&(node, class)| Comer { node, class, forks: Vec::new() }));
        let mut seen: HashSet<Comer> = pending.iter().cloned().collect();
        let mut routes = HashMap::new();
        while let Some(visit) = pending.pop() {
            self.census.note_visit(&visit);
            let Comer { node, mut class, mut forks } = visit.clone();
            if let Some(join) = self.nodes[node].section(&["Join"])
                && let Some((_, parent)) = forks.pop()
            {
                self.draft.put(node, parent, "join", self.quorum(join, parent, class)?);
                self.census.note_join(&visit, parent);
                class = parent;
            }
            let targets = match routes.entry((node, class)) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => new.insert(self.describe_class(node, class)?),
            };
            forks.extend(self.nodes[node].section(&["Fork"]).map(|_| (node, class)));
            for &(to, class) in targets.iter() {
                let next = Comer { node: to, class, forks: forks.clone() };
                self.census.note_step(&visit, &next);
                if seen.len() > MOST_STEPS || forks.len() > 8 {
                    return self.nodes[to].element.unsupported("so much forking with no join");
                }
                if seen.insert(next.clone()) {
                    pending.push(next);
                }
            }
        }
        Ok(())
    }

    /// Writes what a node does with a class, and returns where that goes next.
    fn describe_class(&mut self, node: usize, class: usize) -> Read<BTreeSet<Pair>> {
        let service = self.service(node, class)?;
        if self.nodes[node].section(&["RandomSource", "JobSink"]).is_none() {
            self.draft.put(node, class, "service", service.stretched(1.0));
        }
        self.services.insert((node, class), service);
        let (keys, targets) = self.route(node, class)?;
        for (key, value) in keys {
            self.draft.put(node, class, key, value);
        }
        if self.is_closed(class) && self.is_reference(node, class) {
            self.draft.put(node, class, "reference", "true".into());
        }
        Ok(targets.into_iter().collect())
    }
}
