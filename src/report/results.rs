//! A model's results as a table, with their intervals and exact values beside them.

use crate::text::{Table, distinct, number};
use serde_json::{Map, Value};

/// A longer table is of no use on a terminal.
const MOST_STATIONS: usize = 200;
/// A list or an object with more members is summarised.
pub(super) const MOST_MEMBERS: usize = 24;
const MOST_ROWS: usize = 100;

/// One place in the results, the half-widths and the exact answer. Each may be null.
#[derive(Clone, Copy)]
pub(crate) struct Figures<'a> {
    pub value: &'a Value,
    pub half_width: &'a Value,
    pub exact: &'a Value,
}

impl<'a> Figures<'a> {
    pub(super) fn at(self, key: impl serde_json::value::Index + Copy) -> Self {
        Self { value: &self.value[key], half_width: &self.half_width[key], exact: &self.exact[key] }
    }

    pub(super) fn entries(self) -> impl Iterator<Item = (&'a str, Figures<'a>)> {
        self.value
            .as_object()
            .into_iter()
            .flat_map(Map::keys)
            .map(move |key| (key.as_str(), self.at(key.as_str())))
    }

    pub(super) fn cell(self) -> String {
        let mut cell = match self.value {
            Value::Null | Value::Number(_) => number(self.value.as_f64().unwrap_or(f64::NAN)),
            Value::String(text) => text.clone(),
            other => other.to_string(),
        };
        cell.extend(
            self.half_width
                .as_f64()
                .filter(|width| *width > 0.0)
                .map(|width| format!(" ± {}", number(width))),
        );
        cell.extend(self.exact.as_f64().map(|exact| format!(" ({})", number(exact))));
        cell
    }

    pub(super) fn items(self) -> impl Iterator<Item = Figures<'a>> {
        (0..self.value.as_array().map_or(0, Vec::len)).map(move |index| self.at(index))
    }

    pub fn text(self) -> String {
        self.text_without(&[])
    }

    /// It leaves out these keys at the top.
    pub(super) fn text_without(self, keys: &[&str]) -> String {
        let is_network = self
            .at("stations")
            .entries()
            .next()
            .is_some_and(|(_, station)| station.value.get("mean_jobs").is_some());
        let mut text = if is_network { self.stations() } else { self.list(keys) };
        if !self.exact.is_null() {
            text += "Exact long-run values are in brackets.\n";
        }
        text
    }

    fn stations(self) -> String {
        let stations = self.at("stations");
        let mut rows = Vec::new();
        let system =
            Some(("system", self.at("system"))).filter(|(_, system)| system.value.is_object());
        for (name, figures) in stations.entries().take(MOST_STATIONS).chain(system) {
            rows.push((name.to_owned(), figures));
            let classes = Vec::from_iter(figures.at("classes").entries());
            let is_seen = |figures: &Figures| {
                ["throughput", "lost", "mean_jobs"]
                    .iter()
                    .any(|key| figures.value[key].as_f64() > Some(0.0))
            };
            let shown = classes.iter().filter(|(_, figures)| classes.len() > 1 && is_seen(figures));
            rows.extend(shown.map(|(class, figures)| (format!("  {class}"), *figures)));
        }
        let loses = rows
            .iter()
            .any(|(_, figures)| figures.value["lost"].as_f64().is_some_and(|lost| lost > 0.0));
        let keys =
            distinct(rows.iter().flat_map(|(_, figures)| figures.entries()).map(|(key, _)| key));
        let is_shown =
            |key: &&str| !["classes", "percentiles"].contains(key) && (loses || *key != "lost");
        let columns = Vec::from_iter(keys.into_iter().filter(is_shown));
        let shares = Vec::from_iter(rows[0].1.at("percentiles").entries().map(|(share, _)| share));
        let heading = ["station"].iter().chain(&columns).map(|column| column.replace('_', " "));
        let mut table =
            Table::new(heading.chain(shares.iter().map(|share| format!("{share}%"))), 1);
        for (name, figures) in rows {
            let cell = |key: &&str| {
                figures.value.get(key).map_or(String::new(), |_| figures.at(*key).cell())
            };
            let percentiles =
                shares.iter().map(|share| figures.at("percentiles").at(*share).cell());
            table.add([name].into_iter().chain(columns.iter().map(cell)).chain(percentiles));
        }
        match stations.entries().count().saturating_sub(MOST_STATIONS) {
            0 => table.folded(),
            more => format!("{}… and {more} more stations, which --json gives.\n", table.folded()),
        }
    }

    fn list(self, left_out: &[&str]) -> String {
        let mut table = Table::new(["result", "value"], 1);
        match self.value {
            Value::Object(_) => self
                .entries()
                .filter(|(key, _)| !left_out.contains(key))
                .for_each(|(key, inner)| inner.flatten(key, &mut table)),
            _ => self.flatten("", &mut table),
        }
        let more = table.rows.split_off(table.rows.len().min(MOST_ROWS)).len();
        match (table.rows.len(), more) {
            (0, _) => String::new(),
            (_, 0) => table.to_string(),
            _ => format!("{table}… and {more} more, which --json gives.\n"),
        }
    }

    fn flatten(self, path: &str, table: &mut Table) {
        match self.value {
            Value::Array(items) if items.len() > MOST_MEMBERS => {
                summarise(path, &Vec::from_iter(items), table)
            }
            Value::Object(all) if all.len() > 2 * MOST_MEMBERS => {
                summarise(path, &Vec::from_iter(all.values()), table)
            }
            Value::Object(_) => self
                .entries()
                .for_each(|(key, inner)| inner.flatten(&format!("{path}.{key}"), table)),
            Value::Array(_) => self
                .items()
                .zip(0..)
                .for_each(|(item, at)| item.flatten(&format!("{path}[{at}]"), table)),
            _ => table.add([path.to_owned(), self.cell()]),
        }
    }
}

/// One row for many members, or one for each key that they have.
fn summarise(path: &str, members: &[&Value], table: &mut Table) {
    if let Some(first) = members[0].as_object() {
        for key in first.keys() {
            let column = Vec::from_iter(members.iter().map(|member| &member[key]));
            summarise(&format!("{path}[].{key}"), &column, table);
        }
        return;
    }
    let numbers = Vec::from_iter(members.iter().filter_map(|member| member.as_f64()));
    let mut summary = format!("{} values", members.len());
    if !numbers.is_empty() {
        let [least, most] =
            [f64::min, f64::max].map(|pick| numbers.iter().copied().fold(f64::NAN, pick));
        let mean = numbers.iter().sum::<f64>() / numbers.len() as f64;
        summary += &format!(": {} to {}, mean {}", number(least), number(most), number(mean));
    }
    table.add([path.to_owned(), summary]);
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    #[test]
    fn a_long_list_is_one_line() {
        let links = Vec::from_iter((0..500).map(|load| json!({ "load": load })));
        let value = json!({ "days": Vec::from_iter(1..=3000), "links": links, "pair": [7, 8] });
        let text = Figures { value: &value, half_width: &Value::Null, exact: &Value::Null }.text();
        assert_eq!(text.lines().count(), 5, "{text}");
        assert!(
            text.contains("3000 values: 1 to 3000, mean 1500") && text.contains("links[].load"),
            "{text}"
        );
    }
}
