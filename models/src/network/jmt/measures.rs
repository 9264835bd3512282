//! JMT's measures, as figures of a network's results.

use super::draft::Draft;
use super::jsim::Jsim;
use super::xml::{Element, Read};
use crate::wording::quoted;
use serde_json::Value;

/// A figure that a JMT file asks for.
#[derive(Debug)]
pub struct Measure {
    pub name: String,
    /// The level of its interval, and the half-width that it wants, as a share of the value.
    pub confidence: f64,
    pub precision: f64,
    formula: Formula,
}

/// The keys that lead to a figure in the results.
type Path = Vec<String>;

/// A multiple of the sum of some figures, perhaps over another.
#[derive(Debug)]
pub(super) struct Formula {
    factor: f64,
    terms: Vec<Path>,
    divisor: Option<Path>,
}

impl Formula {
    fn new(terms: Vec<Path>, divisor: Option<Path>) -> Self {
        Self { factor: 1.0, terms, divisor }
    }

    pub fn times(self, factor: f64) -> Self {
        Self { factor, ..self }
    }
}

impl Measure {
    pub(super) fn new(name: &str, formula: Formula) -> Self {
        Self { name: name.into(), confidence: 0.95, precision: 0.03, formula }
    }

    /// `length` is that of the period, by which losses become a rate.
    pub(in crate::network) fn value(&self, results: &Value, length: f64) -> f64 {
        let figure = |path: &Path| {
            let figure = path.iter().fold(results, |it, key| &it[key]).as_f64();
            if path.last().is_some_and(|it| it == "lost") {
                figure.unwrap_or(0.0) / length
            } else {
                figure.unwrap_or(f64::NAN)
            }
        };
        let Formula { factor, terms, divisor } = &self.formula;
        factor * terms.iter().map(figure).sum::<f64>() / divisor.as_ref().map_or(1.0, figure)
    }
}

/// The formula of a kind of measure, at a station or in the system, and for a class or for all.
pub(super) fn formula(
    kind: &str,
    draft: &Draft,
    station: Option<usize>,
    class: Option<usize>,
) -> Option<Formula> {
    let path = |station: Option<usize>, key: &str| {
        let place = station.map_or(vec!["system"], |it| vec!["stations", &draft.stations[it].name]);
        let class = class.into_iter().flat_map(|it| ["classes", &draft.classes[it]]);
        Vec::from_iter(place.into_iter().chain(class).chain([key]).map(String::from))
    };
    let here = |key| Formula::new(vec![path(station, key)], None);
    let is_join = station
        .is_some_and(|it| draft.stations[it].classes.values().flatten().any(|it| it.0 == "join"));
    let jobs = if is_join { "mean_waiting_tasks" } else { "mean_jobs" };
    Some(match (kind.strip_prefix("System ").unwrap_or(kind), station) {
        ("Number of Customers" | "Queue Length" | "Customer Number", _) => here(jobs),
        ("Response Time" | "Queue Time", _) if is_join => here("mean_task_wait"),
        ("Residence Time", Some(_)) => {
            Formula::new(vec![path(station, jobs)], Some(path(None, "throughput")))
        }
        ("Response Time", _) => here("mean_response"),
        ("Throughput" | "Throughput per Sink", _) => here("throughput"),
        ("Drop Rate", _) => here("lost"),
        ("Power", None) => {
            Formula::new(vec![path(None, "throughput")], Some(path(None, "mean_response")))
        }
        _ if is_join || station.is_none() => return None,
        ("Queue Time", _) => here("mean_wait"),
        ("Utilization", _) => here("utilization"),
        ("Arrival Rate", _) => {
            Formula::new(vec![path(station, "throughput"), path(station, "lost")], None)
        }
        ("Fork Join Number of Customers", _) => here("mean_forked"),
        ("Fork Join Response Time", _) => here("mean_fork_to_join"),
        _ => return None,
    })
}

impl Jsim<'_> {
    pub(super) fn measures(&self, sim: Element) -> Read<Vec<Measure>> {
        let mut measures: Vec<Measure> = Vec::new();
        for element in sim.children("measure") {
            if measures.len() == 2000 {
                return element.unsupported("a model of over 2,000 measures");
            }
            let mut measure = self.measure(element)?;
            while measures.iter().any(|it| it.name == measure.name) {
                measure.name.push('\'');
            }
            measures.push(measure);
        }
        Ok(measures)
    }

    fn measure(&self, it: Element) -> Read<Measure> {
        let given = |attribute| Some(it.get(attribute)).filter(|it| !it.is_empty());
        let class = given("referenceUserClass").map(|name| self.class(name, it)).transpose()?;
        let sinks = self.nodes.iter().filter(|it| it.section(&["JobSink"]).is_some()).count();
        let is_open = (0..self.classes.len())
            .all(|it| !self.is_closed(it) || class.is_some_and(|own| own != it));
        let kind = match it.get("type") {
            "Response Time per Sink" if sinks == 1 && is_open => "System Response Time",
            kind => kind,
        };
        let node = given("referenceNode").filter(|_| !kind.starts_with("System "));
        let node = node.map(|name| self.node(name, it)).transpose()?;
        let Some(formula) = formula(kind, &self.draft, node, class) else {
            return it.unsupported(format!(
                "the measure {}, of type {},",
                quoted(it.get("name")),
                quoted(kind)
            ));
        };
        let (alpha, precision) = (it.number_or("alpha", 0.01)?, it.number_or("precision", 0.03)?);
        if !(0.0 < alpha && alpha < 1.0 && precision > 0.0) {
            return Err(
                it.fault("a measure's alpha must be between 0 and 1, and its precision above 0")
            );
        }
        // Some files hold the level in place of its complement.
        Ok(Measure {
            confidence: alpha.max(1.0 - alpha),
            precision,
            ..Measure::new(it.get("name"), formula)
        })
    }
}
