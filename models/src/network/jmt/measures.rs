//! The figures that a JMT file asks for.

use super::Study;
use super::formula::{Formula, Subject};
use super::jsim::Jsim;
use super::xml::{Element, Read};
use crate::wording::quoted;
use serde_json::Value;
use std::collections::{BTreeMap, HashSet};

const MOST_MEASURES: usize = 2000;
/// How many measures one warning names.
const MOST_NAMED: usize = 4;

/// A figure that a JMT file asks for.
#[derive(Debug)]
pub struct Measure {
    pub name: String,
    /// The level of its interval, and the half-width that it wants, as a share of the value.
    pub confidence: f64,
    pub precision: f64,
    meaning: Meaning,
}

/// A measure's formula, or why it has none.
pub(super) type Meaning = Result<Formula, String>;

impl Measure {
    pub(super) fn new(name: &str, meaning: Meaning) -> Self {
        Self { name: name.into(), confidence: 0.95, precision: 0.03, meaning }
    }
}

impl Study {
    /// Adds each measure's value to the results of a period of this length.
    pub(crate) fn add_measures(&self, results: &mut Value, length: f64) {
        let value = |measure: &Measure| match &measure.meaning {
            Ok(formula) => formula.value(self, results, length),
            Err(_) => f64::NAN,
        };
        let values = self.measures.iter().map(|measure| (measure.name.clone(), value(measure)));
        results["measures"] = values.collect();
    }

    /// A warning for each reason why some measures have no figure.
    pub(super) fn missing_figures(&self) -> Vec<String> {
        let mut by_reason: BTreeMap<&str, Vec<String>> = BTreeMap::new();
        for measure in &self.measures {
            if let Err(reason) = &measure.meaning {
                by_reason.entry(reason).or_default().push(quoted(&measure.name));
            }
        }
        let mut warnings = Vec::new();
        for (reason, mut names) in by_reason {
            if names.len() > MOST_NAMED {
                let others = names.split_off(MOST_NAMED - 1);
                names.push(format!("and {} more", others.len()));
            }
            warnings.push(format!("there is no figure for {}: {reason}", names.join(", ")));
        }
        warnings
    }
}

impl Jsim<'_> {
    pub(super) fn measures(&self, sim: Element) -> Read<Vec<Measure>> {
        let mut measures = Vec::new();
        let mut names = HashSet::new();
        for element in sim.children("measure") {
            if measures.len() == MOST_MEASURES {
                return element.unsupported("a model of over 2,000 measures");
            }
            let mut measure = self.measure(element)?;
            while names.contains(&measure.name) {
                measure.name.push('\'');
            }
            names.insert(measure.name.clone());
            measures.push(measure);
        }
        Ok(measures)
    }

    fn measure(&self, element: Element) -> Read<Measure> {
        let given = |attribute| Some(element.get(attribute)).filter(|text| !text.is_empty());
        let kind = element.get("type");
        let node = given("referenceNode").filter(|_| !kind.starts_with("System "));
        let subject = Subject {
            station: node.map(|name| self.node(name, element)).transpose()?,
            class: given("referenceUserClass").map(|name| self.class(name, element)).transpose()?,
        };
        let alpha = element.number_or("alpha", 0.01)?;
        let precision = element.number_or("precision", 0.03)?;
        if !(0.0 < alpha && alpha < 1.0 && precision > 0.0) {
            return Err(element
                .fault("a measure's alpha must be between 0 and 1, and its precision above 0"));
        }
        // Some files hold the level in place of its complement.
        Ok(Measure {
            confidence: alpha.max(1.0 - alpha),
            precision,
            ..Measure::new(element.get("name"), self.meaning(kind, subject))
        })
    }
}
