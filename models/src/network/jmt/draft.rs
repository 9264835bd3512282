//! A network file in the making.

use super::Study;
use super::xml::{Element, Read};
use std::cell::Cell;
use std::collections::BTreeMap;
use std::fmt::Write;

/// A short file can ask for routes and settings that would not fit in memory, since their counts
/// multiply.
const MOST_BYTES: usize = 1 << 30;
/// About what one of them takes while it is read, and how many copies of its names there are then.
const ENTRY_BYTES: usize = 256;
const NAME_COPIES: usize = 4;

/// Keys, each with its value as TOML.
pub(super) type Keys = Vec<(&'static str, String)>;

#[derive(Default)]
pub(super) struct Draft {
    pub top: Keys,
    pub classes: Vec<String>,
    pub stations: Vec<Table>,
    /// The longest mean of any time in it.
    pub slowest: f64,
    /// Towards [`MOST_BYTES`].
    reserved: Cell<usize>,
}

pub(super) struct Table {
    pub name: String,
    pub keys: Keys,
    pub classes: BTreeMap<usize, Keys>,
}

/// JMT's name without what means something in a network file, and unlike those taken.
fn fresh<'a>(name: &str, taken: impl Iterator<Item = &'a String> + Clone) -> String {
    let plain =
        name.replace(|letter: char| letter.is_control() || "\":\\\u{A0}".contains(letter), "-");
    let mut name = plain.trim().to_owned();
    while name.is_empty()
        || name.eq_ignore_ascii_case("exit")
        || taken.clone().any(|other| *other == name)
    {
        name.push('_');
    }
    name
}

pub(super) fn text(text: impl std::fmt::Display) -> String {
    format!("\"{text}\"")
}

pub(super) fn list(names: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", Vec::from_iter(names.into_iter().map(text)).join(", "))
}

/// The `next` that takes these ways with these probabilities.
pub(super) fn chances(ways: &[(String, f64)]) -> String {
    match ways {
        [(only, 1.0)] => text(only),
        _ => format!(
            "{{ {} }}",
            Vec::from_iter(ways.iter().map(|(to, chance)| format!("\"{to}\" = {chance:?}")))
                .join(", ")
        ),
    }
}

impl Draft {
    pub fn add_class(&mut self, name: &str) {
        self.classes.push(fresh(name, self.classes.iter()));
    }

    pub fn add_station(&mut self, name: &str) -> usize {
        let name = fresh(name, self.stations.iter().map(|station| &station.name));
        self.stations.push(Table { name, keys: Keys::new(), classes: BTreeMap::new() });
        self.stations.len() - 1
    }

    pub fn put(&mut self, station: usize, class: usize, key: &'static str, value: String) {
        let keys = self.stations[station].classes.entry(class).or_default();
        keys.retain(|(other, _)| *other != key);
        keys.push((key, value));
    }

    /// Adds a station with one server and no service, which takes over the routing of another.
    pub fn add_way_out(&mut self, station: usize) -> usize {
        let way_out = self.add_station(&format!("leaving {}", self.stations[station].name));
        let next = text(&self.stations[way_out].name);
        for (class, keys) in std::mem::take(&mut self.stations[station].classes) {
            for (key, value) in keys {
                let is_route = ["next", "routing", "ties"].contains(&key);
                self.put(if is_route { way_out } else { station }, class, key, value);
            }
            self.put(station, class, "next", next.clone());
            self.put(way_out, class, "service", "0.0".into());
        }
        way_out
    }

    /// To be called before making so many routes to a station and class, or settings for them.
    pub fn reserve(&self, (station, class): (usize, usize), count: usize, at: Element) -> Read<()> {
        let names = self.stations[station].name.len() + self.classes[class].len();
        let each = ENTRY_BYTES + NAME_COPIES * names;
        self.reserved.set(self.reserved.get().saturating_add(each.saturating_mul(count)));
        if self.reserved.get() > MOST_BYTES {
            return Err(at.fault(format!(
                "the model is too large: its routes, tasks and what-if steps would take over {} \
                 MiB",
                MOST_BYTES >> 20
            )));
        }
        Ok(())
    }

    /// The same key, as `--set` takes it.
    pub fn path(&self, station: usize, class: usize, key: &str, at: Element) -> Read<String> {
        self.reserve((station, class), 1, at)?;
        let station = &self.stations[station].name;
        Ok(match &self.classes[..] {
            [_] => format!("station.\"{station}\".{key}"),
            classes => format!("station.\"{station}\".class.\"{}\".{key}", classes[class]),
        })
    }

    /// A study of this network, with nothing yet asked of it.
    pub fn study(&self) -> Study {
        Study {
            text: self.text(),
            stations: self.stations.iter().map(|station| station.name.clone()).collect(),
            classes: self.classes.clone(),
            ..Study::default()
        }
    }

    fn text(&self) -> String {
        let lines = |keys: &Keys| {
            String::from_iter(keys.iter().map(|(key, value)| format!("{key} = {value}\n")))
        };
        let until = 10f64.powi((self.slowest.log10().ceil() as i32).clamp(-12, 12) + 4);
        let mut file = format!(
            "until = {until}\nclasses = {}\n{}",
            list(self.classes.clone()),
            lines(&self.top)
        );
        for Table { name, keys, classes } in &self.stations {
            _ = write!(file, "\n[station.\"{name}\"]\n{}", lines(keys));
            for (class, keys) in classes {
                // The keys of an only class are the station's, where `--set` looks for them first.
                if self.classes.len() == 1 {
                    file += &lines(keys);
                    continue;
                }
                let keys =
                    Vec::from_iter(keys.iter().map(|(key, value)| format!("{key} = {value}")));
                _ = writeln!(
                    file,
                    "class.\"{}\" = {{ {} }}",
                    self.classes[*class],
                    keys.join(", ")
                );
            }
        }
        file
    }
}
