//! What a JMT file asks of its network: figures by name, and perhaps a what-if analysis.

pub(crate) mod formula;

use crate::wording::quoted;
use formula::Formula;
use serde_json::Value;
use std::collections::BTreeMap;

/// What a JMT file asks to be found out.
#[derive(Debug, Default)]
pub struct Study {
    /// The network file.
    pub text: String,
    pub measures: Vec<Measure>,
    /// Its what-if analysis, or why that cannot be followed.
    pub what_if: Option<Result<WhatIf, String>>,
    /// The samples of a measure after which JMT gives up.
    pub most_samples: Option<f64>,
    /// What is left out that changes no figure.
    pub(crate) notes: Vec<String>,
    /// The names in the network file, by which the measures find their figures.
    pub(crate) stations: Vec<String>,
    pub(crate) classes: Vec<String>,
}

/// One model with something varied.
#[derive(Clone, Debug)]
pub struct WhatIf {
    /// What is varied.
    pub key: String,
    /// Each value, with the settings that give it.
    pub steps: Vec<(f64, Vec<(String, String)>)>,
}

/// How many measures one warning names.
const MOST_NAMED: usize = 4;

/// A figure that a JMT file asks for.
#[derive(Debug)]
pub struct Measure {
    pub name: String,
    /// The level of its interval, and the half-width that it wants, as a share of the value.
    pub confidence: f64,
    pub precision: f64,
    pub(crate) meaning: Meaning,
}

/// A measure's formula, or why it has none.
pub(crate) type Meaning = Result<Formula, String>;

impl Measure {
    pub(crate) fn new(name: &str, meaning: Meaning) -> Self {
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
    pub(crate) fn missing_figures(&self) -> Vec<String> {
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
