//! Reads a JSIM file's measures.

use super::jsim::Jsim;
use super::xml::{Element, Read};
use crate::network::study::Measure;
use crate::network::study::formula::Subject;

use std::collections::HashSet;

const MOST_MEASURES: usize = 2000;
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
