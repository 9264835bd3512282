//! A JMVA model. It gives only service times and visits, so jobs are routed at random in proportion
//! to the visits, and every queue shares its processors. Any such network has the same solution.

use super::distribution::Time;
use super::draft::{Draft, chances, text};
use super::xml::{Element, Read};
use super::{Study, WhatIf};
use crate::network::study::formula::{Formula, Subject};
use crate::network::study::{Meaning, Measure};
use crate::wording::{quoted, unknown};

const MOST_STATIONS: usize = 300;
const EXACT_METHODS: [&str; 4] = ["MVA", "RECAL", "CoMoM", "MoM"];

struct Jmva<'a> {
    classes: Vec<Element<'a>>,
    stations: Vec<Element<'a>>,
    /// For each station. A delay counts as one.
    servers: Vec<f64>,
    draft: Draft,
    /// For each class, the station at which its jobs start.
    homes: Vec<usize>,
}

pub(super) fn read(model: Element) -> Read<Study> {
    let given = model.child("parameters")?;
    let classes = Vec::from_iter(given.child("classes")?.all());
    let stations = Vec::from_iter(given.child("stations")?.all());
    if classes.len() > 256
        || stations.len() > MOST_STATIONS
        || classes.len() * stations.len().pow(2) > 4_000_000
    {
        return given.unsupported("a model of so many classes and stations");
    }
    let servers = stations.iter().copied().map(servers).collect::<Read<_>>()?;
    let mut jmva = Jmva { classes, stations, servers, draft: Draft::default(), homes: Vec::new() };
    for class in &jmva.classes {
        jmva.draft.add_class(class.get("name"));
    }
    for (station, servers) in jmva.stations.iter().zip(&jmva.servers) {
        let keys = match station.tag() {
            "listation" | "ldstation" => {
                vec![("discipline", text("ps")), ("servers", servers.to_string())]
            }
            "delaystation" => vec![("servers", text("infinite"))],
            other => {
                return station.unsupported(format!("a station of the kind {}", quoted(other)));
            }
        };
        let number = jmva.draft.add_station(station.get("name"));
        jmva.draft.stations[number].keys = keys;
    }
    (0..jmva.classes.len()).try_for_each(|class| jmva.add_class(class, given))?;
    Ok(Study {
        measures: jmva.measures(),
        what_if: model.children("whatIf").map(|analysis| jmva.what_if(analysis)).next(),
        notes: jmva.notes(model),
        ..jmva.draft.study()
    })
}

fn servers(station: Element) -> Read<f64> {
    match station.tag() {
        "listation" => station.number_or("servers", 1.0),
        "ldstation" => servers_by_load(station),
        _ => Ok(1.0),
    }
}

/// A load-dependent station has a service time for each number of jobs. LQNS and LINE write a queue
/// of several servers so: with the time over the number of busy servers, or with one time and
/// `servers`.
fn servers_by_load(station: Element) -> Read<f64> {
    let mut servers = None;
    for entry in station.child("servicetimes")?.all() {
        let times = entry.text().trim().split_terminator(';').map(|time| entry.parse(time));
        let times = times.collect::<Read<Vec<f64>>>()?;
        let [first, .., last] = times[..] else { continue };
        if times.iter().all(|time| *time == 0.0) {
            continue;
        }
        let count = *servers.get_or_insert((first / last).round());
        // The times are written to six digits.
        let fits = |(time, jobs): (&f64, u32)| {
            (time * f64::from(jobs).min(count) - first).abs() < 1e-4 * first
        };
        if !times.iter().zip(1..).all(fits) {
            return station.unsupported(format!(
                "the load-dependent station {}, whose times are not those of several equal \
                 servers,",
                quoted(station.get("name"))
            ));
        }
    }
    servers.map_or_else(|| station.number_or("servers", 1.0), Ok)
}

impl Jmva<'_> {
    fn classes_of(&self, tag: &str) -> Vec<usize> {
        (0..self.classes.len()).filter(|class| self.classes[*class].tag() == tag).collect()
    }

    /// Where JMVA's own figures would be approximate.
    fn notes(&self, model: Element) -> Vec<String> {
        let methods =
            model.children("algParams").flat_map(|parameters| parameters.children("algType"));
        let mut notes = Vec::from_iter(
            methods
                .map(|method| method.get("name"))
                .filter(|method| !EXACT_METHODS.contains(method))
                .map(|method| {
                    format!("the file asks for the method {}, but `solve` is exact", quoted(method))
                }),
        );
        let is_approximated =
            |(station, servers): (&Element, &f64)| station.tag() == "listation" && *servers > 1.0;
        if self.stations.iter().zip(&self.servers).any(is_approximated)
            && !self.classes_of("closedclass").is_empty()
        {
            notes.push(
                "JMVA approximates a queue of several servers in a closed network, so its \
                 figures will differ from these"
                    .into(),
            );
        }
        notes
    }

    /// A station's visits for a class, or its service time with one job there.
    fn entry(&self, station: usize, list: &'static str, class: usize) -> Read<f64> {
        let list = self.stations[station].child(list)?;
        let name = self.classes[class].get("name");
        let entry = list.all().find(|entry| entry.get("customerclass") == name);
        let entry =
            entry.ok_or_else(|| list.fault(format!("class {} has no entry", quoted(name))))?;
        let has_list = self.stations[station].tag() == "ldstation";
        let first = entry.text().split(';').next().filter(|_| has_list);
        Some(entry.parse(first.unwrap_or(entry.text()))?)
            .filter(|value| *value >= 0.0)
            .ok_or_else(|| entry.fault("this must be 0 or more"))
    }

    fn add_class(&mut self, class: usize, given: Element) -> Read<()> {
        let element = self.classes[class];
        let mut visits = Vec::new();
        for station in 0..self.stations.len() {
            let mean = self.entry(station, "servicetimes", class)?;
            let count = self.entry(station, "visits", class)?;
            if count > 0.0 {
                self.draft.put(station, class, "service", Time::exponential(mean).stretched(1.0));
                self.draft.slowest = self.draft.slowest.max(mean * count);
                visits.push((Some(station), count));
            }
        }
        let mut references = given.children("ReferenceStation").flat_map(Element::all);
        let reference = references
            .find(|reference| reference.get("name") == element.get("name"))
            .map(|reference| reference.get("refStation"));
        let reference =
            self.stations.iter().position(|station| Some(station.get("name")) == reference);
        // With none named, JMVA takes the first station.
        let reference = Some(reference.unwrap_or(0)).filter(|station| {
            element.tag() == "closedclass" && visits.iter().any(|visit| visit.0 == Some(*station))
        });
        let home = reference.unwrap_or_else(|| {
            self.draft.add_station(&format!("start of {}", element.get("name")))
        });
        match element.tag() {
            "closedclass" => {
                visits.extend(reference.is_none().then_some((Some(home), 1.0)));
                self.draft.put(home, class, "jobs", element.number("population")?.to_string());
            }
            "openclass" if element.number("rate")? == 0.0 => visits.push((None, 1.0)),
            "openclass" => {
                visits.push((None, 1.0));
                self.draft.put(
                    home,
                    class,
                    "arrivals",
                    format!("\"exp(rate={:?})\"", element.number("rate")?),
                );
            }
            other => return element.unsupported(format!("a class of the kind {}", quoted(other))),
        }
        for station in visits.iter().filter_map(|visit| visit.0) {
            self.draft.reserve((station, class), visits.len(), element)?;
        }
        let total: f64 = visits.iter().map(|visit| visit.1).sum();
        let name = |station: Option<usize>| {
            station.map_or("exit".into(), |station| self.draft.stations[station].name.clone())
        };
        let next =
            chances(&Vec::from_iter(visits.iter().map(|(to, count)| (name(*to), count / total))));
        for station in visits.iter().filter_map(|visit| visit.0).chain([home]) {
            self.draft.put(station, class, "next", next.clone());
        }
        self.homes.push(home);
        Ok(())
    }

    /// What JMVA shows, named as JSIM would name it.
    fn measures(&self) -> Vec<Measure> {
        let mut measures = Vec::new();
        for (class, name) in self.draft.classes.iter().enumerate() {
            let system = Subject { station: None, class: Some(class) };
            let mut add = |place: &str, kind: &str, meaning| {
                measures.push(Measure::new(&format!("{place}{name}_{kind}"), meaning));
            };
            add("", "System Throughput", Ok(system.figure("throughput")));
            add("", "System Response Time", Ok(system.figure("mean_response")));
            for (station, table) in self.draft.stations[..self.stations.len()].iter().enumerate() {
                if !table.classes.contains_key(&class) {
                    continue;
                }
                let place = format!("{}_", table.name);
                let here = Subject { station: Some(station), ..system };
                let residence = here.figure("mean_jobs").over(system.figure("throughput"));
                add(&place, "Number of Customers", Ok(here.figure("mean_jobs")));
                add(&place, "Throughput", Ok(here.figure("throughput")));
                add(&place, "Residence Time", Ok(residence));
                add(&place, "Utilization", self.utilization(station, here));
            }
        }
        measures
    }

    /// That of all of a queue's servers together.
    fn utilization(&self, station: usize, here: Subject) -> Meaning {
        let servers = self.servers[station];
        if self.stations[station].tag() == "ldstation" && servers > 1.0 {
            return Err(
                "at a load-dependent station JMVA means the time with any server busy".into()
            );
        }
        Ok(here.figure("utilization").times(Formula::Constant(servers)))
    }

    fn what_if(&self, analysis: Element) -> Read<WhatIf> {
        let find = |kind, attribute, all: &[Element]| {
            let names = all.iter().map(|element| element.get("name"));
            let name = analysis.get(attribute);
            names
                .clone()
                .position(|known| known == name)
                .ok_or_else(|| analysis.fault(unknown(kind, name, names)))
        };
        let kind = analysis.get("type");
        let name = analysis.get("className");
        let named =
            (!name.is_empty()).then(|| find("class", "className", &self.classes)).transpose()?;
        let (all, station) = match kind {
            "Customer Numbers" | "Number of Customers" | "Population Mix" => {
                (self.classes_of("closedclass"), None)
            }
            "Arrival Rates" => (self.classes_of("openclass"), None),
            "Service Demands" => {
                let station = find("station", "stationName", &self.stations)?;
                (self.draft.stations[station].classes.keys().copied().collect(), Some(station))
            }
            _ => return analysis.unsupported(format!("a what-if of {}", quoted(kind))),
        };
        let is_mix = kind == "Population Mix";
        if all.is_empty() || named.is_some_and(|class| !all.contains(&class)) {
            return Err(analysis.fault("the what-if finds nothing to vary"));
        } else if is_mix && (all.len() != 2 || named.is_none()) {
            return Err(analysis.fault("a population mix needs two closed classes, and names one"));
        }
        let population = |class: usize| self.classes[class].number("population");
        // A value is the named class's own, or else a factor for every class.
        let scaled = |value: f64, now: f64| if named.is_some() { value } else { value * now };
        let setting = |class: usize, value: f64| {
            let home = self.homes[class];
            let (station, key, setting) = if let Some(station) = station {
                let visits = self.entry(station, "visits", class)?;
                let demand = scaled(value, visits * self.entry(station, "servicetimes", class)?);
                (station, "service", Time::exponential(demand / visits).stretched(1.0))
            } else if kind == "Arrival Rates" {
                let rate = scaled(value, self.classes[class].number("rate")?);
                (home, "arrivals", format!("\"exp(rate={rate:?})\""))
            } else if is_mix {
                let total = population(all[0])? + population(all[1])?;
                let own = (value * total).round();
                (home, "jobs", if named == Some(class) { own } else { total - own }.to_string())
            } else {
                (home, "jobs", scaled(value, population(class)?).round().to_string())
            };
            Ok((self.draft.path(station, class, key, analysis)?, setting))
        };
        let step = |text: &str| {
            let value = analysis.parse(text)?;
            let varied =
                all.iter().filter(|class| is_mix || named.is_none_or(|named| named == **class));
            Ok((value, varied.map(|class| setting(*class, value)).collect::<Read<_>>()?))
        };
        let steps = analysis.get("values").split_terminator(';').map(step).collect::<Read<_>>()?;
        let whose = named.map_or("all classes, as a factor", |class| &self.draft.classes[class]);
        Ok(WhatIf { key: format!("{} of {whose}", kind.to_lowercase()), steps })
    }
}
