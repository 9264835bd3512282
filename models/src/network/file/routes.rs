//! Reads `next` and `routing`.

use super::folded;
use super::tree::{Item, Read, Value};
use crate::network::description::route::{EXIT, Fork, Route, Shortest, Target};
use crate::wording::{quoted, unknown};
use std::collections::HashMap;
use unicode_normalization::UnicodeNormalization;

/// How far from 1 probabilities may sum, with room for the rounding of that sum.
const TOLERANCE: f64 = 0.002 + 1e-9;

const MOST_TASKS: u64 = 1_000_000;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Routing {
    Random,
    Cycle,
    ShortestQueue,
    ShortestWait,
    Fork,
}

impl Routing {
    pub fn read(item: &Item) -> Read<Self> {
        match folded(item.text()?).as_str() {
            "random" => Ok(Self::Random),
            "cycle" => Ok(Self::Cycle),
            "shortestqueue" => Ok(Self::ShortestQueue),
            "shortestwait" => Ok(Self::ShortestWait),
            "fork" => Ok(Self::Fork),
            _ => Err(item.problem(unknown(
                "routing",
                item.text()?,
                ["random", "cycle", "shortest-queue", "shortest-wait", "fork"],
            ))),
        }
    }
}

/// The keys that say where one class goes next.
pub(super) struct Routes<'a> {
    pub next: Option<&'a Item>,
    pub routing: Option<&'a Item>,
    pub ties: Option<&'a Item>,
    pub tasks: Option<&'a Item>,
    pub choose: Option<&'a Item>,
}

/// The stations and classes of a file, by name.
pub(super) struct Names<'a> {
    stations: &'a [Item],
    numbers: HashMap<&'a str, u32>,
    /// Those that are not ASCII, with their accents composed.
    composed: HashMap<String, u32>,
    pub classes: &'a [String],
}

impl<'a> Names<'a> {
    pub fn new(stations: &'a [Item], classes: &'a [String]) -> Self {
        let numbers = stations.iter().map(|station| station.key.as_str()).zip(0..).collect();
        let accented = stations.iter().zip(0..).filter(|(entry, _)| !entry.key.is_ascii());
        let composed =
            accented.map(|(entry, number)| (entry.key.nfc().collect(), number)).collect();
        Self { stations, numbers, composed, classes }
    }

    pub fn class(&self, name: &str, item: &Item) -> Read<u8> {
        let index = self.classes.iter().position(|class| class == name);
        let index =
            index.or_else(|| self.classes.iter().position(|class| class.nfc().eq(name.nfc())));
        index.map(|index| index as u8).ok_or_else(|| {
            item.problem(if self.classes.is_empty() {
                format!(
                    "unknown class {}. List the classes at the top of the file: classes = [\"…\"]",
                    quoted(name)
                )
            } else {
                unknown("class", name, self.classes.iter().map(String::as_str))
            })
        })
    }

    fn station(&self, name: &str) -> Option<u32> {
        let known = self.numbers.get(name).or_else(|| self.numbers.get(name.trim()));
        let known =
            known.or_else(|| self.composed.get(&String::from_iter(name.trim().nfc()))).copied();
        known.or(name.trim().eq_ignore_ascii_case("exit").then_some(EXIT))
    }

    /// The place of a station in the file.
    pub fn known_station(&self, name: &str, item: &Item) -> Read<usize> {
        let found =
            self.station(name).filter(|number| *number != EXIT).map(|number| number as usize);
        let known = self.stations.iter().map(|station| station.key.as_str());
        found.ok_or_else(|| item.problem(unknown("station", name, known)))
    }

    /// Where `name` sends a job of `class`.
    fn target(&self, name: &str, class: u8, item: &Item) -> Read<Target> {
        if let Some(station) = self.station(name) {
            return Ok(Target { station, class });
        }
        let (place, new_class) = name.rsplit_once(':').unwrap_or((name, ""));
        let Some(station) = self.station(place) else {
            let known = self.stations.iter().map(|station| station.key.as_str());
            return Err(item.problem(unknown("station", place, known.chain(["exit"]))));
        };
        Ok(Target { station, class: self.class(new_class.trim(), item)? })
    }

    pub fn route(&self, keys: &Routes, class: u8) -> Read<Route> {
        let routing = keys.routing.map_or(Ok(Routing::Random), Routing::read)?;
        let Some(next) = keys.next else { return Ok(Route::One(Target { station: EXIT, class })) };
        match &next.value {
            Value::Text(name) if routing == Routing::Fork => {
                fork([self.target(name, class, next)?].into(), next, keys)
            }
            Value::Text(name) => Ok(Route::One(self.target(name, class, next)?)),
            Value::List(names) if !names.is_empty() => {
                let targets = names.iter().map(|name| self.target(name.text()?, class, name));
                among(targets.collect::<Read<_>>()?, routing, next, keys)
            }
            Value::Table(_) if routing != Routing::Random => Err(next.problem(
                "probabilities need random routing. Give `next` as a list of names, or remove \
                 `routing`",
            )),
            Value::Table(entries) => self.by_chance(next, entries, class),
            _ => Err(next.expected("a name, a list of names or a table of probabilities")),
        }
    }

    fn by_chance(&self, next: &Item, entries: &[Item], class: u8) -> Read<Route> {
        let weights = entries.iter().map(|entry| {
            let chance = entry.number().filter(|chance| (0.0..=1.0 + TOLERANCE).contains(chance));
            let chance = chance.ok_or_else(|| entry.expected("a probability from 0 to 1"))?;
            Ok((self.target(&entry.key, class, entry)?, chance))
        });
        let weights = weights.collect::<Read<Vec<_>>>()?;
        let total = weights.iter().fold(0.0, |total, (_, chance)| total + chance);
        let even = 1.0 / weights.len() as f64;
        let are_even = weights.iter().all(|(_, weight)| {
            *weight == weights[0].1
                && (weight - even).abs() < 0.007
                && rounded(even * 100.0).fract() != 0.0
        });
        if (total - 1.0).abs() > TOLERANCE && !(are_even && (total - 1.0).abs() < 0.025) {
            let fix = if total < 1.0 {
                format!("Raise them, or add `exit = {}` if the rest leave", rounded(1.0 - total))
            } else {
                "Lower them".to_owned()
            };
            return Err(next
                .problem(format!("the probabilities add up to {}, not 1. {fix}", rounded(total))));
        }
        Ok(Route::weighted(weights))
    }
}

fn rounded(number: f64) -> f64 {
    (number * 1e6).round() / 1e6
}

/// The sum of some probabilities, and whether the rounding of their last digits can explain its
/// distance from 1.
pub(super) fn sum_of(chances: &[Item]) -> (f64, bool) {
    let chances = || chances.iter().filter_map(Item::number);
    let places =
        chances().map(|chance| chance.to_string().len().saturating_sub(2)).max().unwrap_or(0);
    let total = chances().sum::<f64>();
    let slack = chances().count() as f64 * 0.5 / 10f64.powi(places as i32);
    (rounded(total), (total - 1.0).abs() <= slack + 1e-9)
}

fn among(targets: Box<[Target]>, routing: Routing, next: &Item, keys: &Routes) -> Read<Route> {
    let reads_queues = matches!(routing, Routing::ShortestQueue | Routing::ShortestWait);
    if reads_queues && targets.iter().any(|target| target.station == EXIT) {
        return Err(next.problem(
            "`exit` has no queue, so shortest-queue cannot choose it. List stations only",
        ));
    }
    let ties_at_random = keys.ties.map_or(Ok(false), |ties| ties.either("first", "random"))?;
    Ok(match routing {
        Routing::Fork => fork(targets, next, keys)?,
        Routing::Cycle if targets.len() > 1 => Route::Cycle(targets),
        _ if reads_queues && targets.len() > 1 => {
            let counts_servers = routing == Routing::ShortestWait;
            Route::ShortestQueue(Box::new(Shortest { targets, counts_servers, ties_at_random }))
        }
        _ => Route::weighted(targets.into_iter().map(|target| (target, 1.0)).collect()),
    })
}

fn fork(targets: Box<[Target]>, next: &Item, keys: &Routes) -> Read<Route> {
    let all = targets.len() as u64;
    if all > MOST_TASKS || targets.iter().any(|target| target.station == EXIT) {
        return Err(next.problem(format!(
            "a fork sends its tasks to at most {MOST_TASKS} stations, and not to `exit`"
        )));
    }
    let chosen = keys.choose.map_or(Ok(all), |choose| choose.count(1, all))? as u32;
    let tasks = keys.tasks.map_or(Ok(1), |tasks| tasks.count(1, MOST_TASKS / all))? as u32;
    Ok(Route::Fork(Box::new(Fork { targets, chosen, tasks })))
}
