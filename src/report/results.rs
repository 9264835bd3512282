//! A model's results as a table, with their intervals and exact values beside them.

use crate::text::{Table, number};
use serde_json::{Map, Value};

/// A longer table is of no use on a terminal.
const MOST_STATIONS: usize = 200;

/// One place in the results, the half-widths and the exact answer. Each may be null.
#[derive(Clone, Copy)]
pub(crate) struct Figures<'a> {
    pub value: &'a Value,
    pub half_width: &'a Value,
    pub exact: &'a Value,
}

impl<'a> Figures<'a> {
    fn at(self, key: impl serde_json::value::Index + Copy) -> Self {
        Self { value: &self.value[key], half_width: &self.half_width[key], exact: &self.exact[key] }
    }

    fn entries(self) -> impl Iterator<Item = (&'a str, Figures<'a>)> {
        self.value
            .as_object()
            .into_iter()
            .flat_map(Map::keys)
            .map(move |key| (key.as_str(), self.at(key.as_str())))
    }

    fn cell(self) -> String {
        let mut cell = match self.value {
            Value::Null | Value::Number(_) => number(self.value.as_f64().unwrap_or(f64::NAN)),
            Value::String(text) => text.clone(),
            other => other.to_string(),
        };
        cell.extend(self.half_width.as_f64().map(|it| format!(" ± {}", number(it))));
        cell.extend(self.exact.as_f64().map(|it| format!(" ({})", number(it))));
        cell
    }

    pub fn text(self) -> String {
        let is_network = self
            .at("stations")
            .entries()
            .next()
            .is_some_and(|(_, it)| it.value.get("mean_jobs").is_some());
        let mut text = if is_network { self.at("stations").stations() } else { self.list() };
        if !self.exact.is_null() {
            text += "Exact long-run values are in brackets.\n";
        }
        text
    }

    fn stations(self) -> String {
        let loses =
            self.entries().any(|(_, it)| it.value["lost"].as_f64().is_some_and(|lost| lost > 0.0));
        let first =
            self.entries().take(1).flat_map(|(_, first)| first.entries()).map(|(key, _)| key);
        let columns: Vec<&str> =
            first.filter(|key| *key != "classes" && (loses || *key != "lost")).collect();
        let mut table =
            Table::new(["station"].iter().chain(&columns).map(|it| it.replace('_', " ")), 1);
        let mut add = |name: String, it: Figures| {
            table.add([name].into_iter().chain(columns.iter().map(|key| it.at(*key).cell())))
        };
        for (name, station) in self.entries().take(MOST_STATIONS) {
            add(name.to_owned(), station);
            station.at("classes").entries().for_each(|(class, it)| add(format!("  {class}"), it));
        }
        match self.value.as_object().map_or(0, Map::len).saturating_sub(MOST_STATIONS) {
            0 => table.to_string(),
            more => format!("{table}… and {more} more stations, which --json gives.\n"),
        }
    }

    fn list(self) -> String {
        let mut table = Table::new(["result", "value"], 1);
        self.flatten("", &mut table);
        if table.rows.is_empty() { String::new() } else { table.to_string() }
    }

    fn flatten(self, path: &str, table: &mut Table) {
        match self.value {
            Value::Object(_) => {
                self.entries().for_each(|(key, it)| it.flatten(&format!("{path}.{key}"), table))
            }
            Value::Array(items) => (0..items.len())
                .for_each(|index| self.at(index).flatten(&format!("{path}[{index}]"), table)),
            _ => table.add([path.trim_start_matches('.').to_owned(), self.cell()]),
        }
    }
}
