//! A sweep as a table, JSON, CSV and plots.

use super::file::{Folder, Names, plain_name};
use super::plot::{Axis, Chart, Series, Stroke};
use super::results::Figures;
use super::statistics::point;
use super::{FORMAT, csv, estimate};
use crate::experiment::sweep::Row;
use crate::text::{Table, distinct};
use crate::{Error, Field};
use getnext_models::network::study::Measure;
use getnext_models::sorting;
use getnext_models::wording::{rounded, unknown};
use serde_json::{Value, json};
use std::cmp::Reverse;
use std::collections::HashSet;

const MOST_COLUMNS: usize = 6;
const MOST_PLOTS: usize = 40;
const MOST_LINES: usize = 7;
/// What a plot calls its only line.
const ALONE: &str = "simulated";

/// The keys and indexes that lead to one number in the results.
type Path = Vec<String>;

pub(crate) struct Report<'a> {
    key: &'a str,
    rows: &'a [Row],
    measures: &'a [Measure],
    /// For each row.
    half_widths: Vec<Value>,
    paths: Vec<Path>,
}

fn add_paths(value: &Value, is_figure: fn(&Value) -> bool, path: &mut Path, paths: &mut Vec<Path>) {
    let mut inside = |key: String, inner| {
        path.push(key);
        add_paths(inner, is_figure, path, paths);
        path.pop();
    };
    match value {
        Value::Object(all) => all.iter().for_each(|(key, inner)| inside(key.clone(), inner)),
        Value::Array(all) => {
            all.iter().zip(0..).for_each(|(inner, at): (_, u32)| inside(at.to_string(), inner))
        }
        _ if is_figure(value) => paths.push(path.clone()),
        _ => {}
    }
}

fn name(path: &Path) -> String {
    path[usize::from(path.len() > 1 && ["measures", "stations"].contains(&&*path[0]))..].join(".")
}

fn label(value: &Value) -> String {
    match (value.as_str(), value.as_f64().unwrap_or(f64::NAN)) {
        (Some(text), _) => text.into(),
        (_, number) if number.fract() == 0.0 => number.to_string(),
        (_, number) => rounded(number, 8).to_string(),
    }
}

/// Whether a figure has this in its name, with or without the `classes` before a class.
fn is_named(path: &[impl AsRef<str>], part: &str) -> bool {
    let keys = || path.iter().map(AsRef::as_ref);
    let short = Vec::from_iter(keys().filter(|key| *key != "classes"));
    [Vec::from_iter(keys()), short].iter().any(|keys| keys.join(".").contains(part))
}

/// Fails unless each part is in the name of one of the figures.
fn check_named(parts: &[String], paths: &[Path]) -> Result<(), Error> {
    let Some(missing) = parts.iter().find(|part| !paths.iter().any(|path| is_named(path, part)))
    else {
        return Ok(());
    };
    let names = Vec::from_iter(paths.iter().map(name));
    Err(Error::input(unknown("figure", missing, names.iter().map(String::as_str))))
}

/// Leaves in `shown` the names that no run could give, to judge by the results of a run of no
/// length, and fails if there are any. Such a run has a null for each mean, and only the start of
/// each series.
pub(crate) fn check_foreseen(start: &Value, shown: &mut Vec<String>) -> Result<(), Error> {
    let mut paths = Vec::new();
    add_paths(start, |value| value.is_number() || value.is_null(), &mut Vec::new(), &mut paths);
    let is_in_series = |path: &Path| path.iter().nth_back(2).is_some_and(|key| key == "series");
    shown.retain(|part| {
        let unnumbered = part.trim_end_matches(|letter: char| letter.is_ascii_digit());
        let may_be_later = unnumbered.is_empty() || unnumbered.ends_with('.');
        !paths.iter().any(|path| {
            is_named(path, part) || may_be_later && is_in_series(path) && is_named(path, unnumbered)
        })
    });
    check_named(shown, &paths)
}

impl<'a> Report<'a> {
    pub const FILES: Names = &["sweep.json", "sweep.csv", "sweep-*.svg"];

    pub fn new(key: &'a str, rows: &'a [Row], measures: &'a [Measure]) -> Self {
        let mut paths = Vec::new();
        let mut seen = HashSet::new();
        for estimate in rows.iter().flat_map(|row| &row.estimate) {
            add_paths(&estimate.outcome.results, Value::is_number, &mut Vec::new(), &mut paths);
        }
        paths.retain(|path| seen.insert(path.clone()));
        let as_asked = |row: &Row| {
            row.estimate
                .as_ref()
                .map_or(Value::Null, |estimate| estimate::half_widths_as_asked(estimate, measures))
        };
        Self { key, rows, measures, half_widths: rows.iter().map(as_asked).collect(), paths }
    }

    /// Fails unless each is in the name of some row's figure.
    pub fn check_shown(&self, shown: &[String]) -> Result<(), Error> {
        if self.rows.is_empty() { Ok(()) } else { check_named(shown, &self.paths) }
    }

    fn figures(&self, row: usize, path: &Path) -> Figures<'_> {
        let value = self.rows[row]
            .estimate
            .as_ref()
            .map_or(&Value::Null, |estimate| &estimate.outcome.results);
        let all =
            Figures { value, half_width: &self.half_widths[row], exact: &self.rows[row].exact };
        path.iter().fold(all, |inner, key| match key.parse::<usize>() {
            Ok(index) if inner.value.is_array() => inner.at(index),
            _ => inner.at(key.as_str()),
        })
    }

    fn those(&self, test: impl Fn(&[&str]) -> bool) -> Vec<&Path> {
        self.paths
            .iter()
            .filter(|path| test(&Vec::from_iter(path.iter().map(String::as_str))))
            .collect()
    }

    /// The same, less those that are zero throughout.
    fn telling(&self, test: impl Fn(&[&str]) -> bool) -> Vec<&Path> {
        let tells = |path: &&Path| {
            (0..self.rows.len())
                .any(|row| self.figures(row, path).value.as_f64().is_some_and(|value| value != 0.0))
        };
        self.those(test).into_iter().filter(tells).collect()
    }

    /// The figures with one of these in their names, or else those that say the most.
    fn chosen(&self, shown: &[String]) -> Vec<&Path> {
        let main = ["throughput", "mean_response", "mean_jobs", "lost"];
        let mut of_network =
            self.telling(|path| matches!(path, ["system", key] if main.contains(key)));
        if !shown.is_empty() {
            self.those(|path| shown.iter().any(|part| is_named(path, part)))
        } else if !self.measures.is_empty() {
            self.those(|path| path[0] == "measures")
        } else if of_network.is_empty() {
            self.those(|path| path.iter().all(|key| key.parse::<usize>().is_err()))
        } else {
            let stations = self.telling(|path| matches!(path, ["stations", _, "utilization"]));
            let peak = |path: &Path| {
                let values =
                    (0..self.rows.len()).filter_map(|row| self.figures(row, path).value.as_f64());
                Reverse(values.fold(0.0, f64::max).to_bits())
            };
            let mut ranked = Vec::from_iter(stations.into_iter().map(|path| (peak(path), path)));
            sorting::sort_by_key(&mut ranked, |(peak, _)| *peak);
            let busiest = ranked.into_iter().map(|(_, path)| path);
            of_network.extend(busiest);
            of_network
        }
    }

    pub fn text(&self, shown: &[String]) -> String {
        let chosen = self.chosen(shown);
        let most = if shown.is_empty() && self.measures.is_empty() {
            MOST_COLUMNS
        } else {
            20 * MOST_COLUMNS
        };
        let mut text = String::new();
        for paths in chosen[..chosen.len().min(most)].chunks(MOST_COLUMNS / 2) {
            let mut table = Table::new(
                [self.key.to_owned()].into_iter().chain(paths.iter().map(|path| name(path))),
                0,
            );
            for (at, row) in self.rows.iter().enumerate() {
                table.add(
                    [label(&row.value)]
                        .into_iter()
                        .chain(paths.iter().map(|path| self.figures(at, path).cell())),
                );
            }
            text += &format!("{table}\n");
        }
        if self.half_widths.iter().any(|half_width| !half_width.is_null()) {
            let levels = self.measures.iter().map(|measure| estimate::level(measure.confidence));
            text += &match &distinct(levels)[..] {
                [] => "The intervals are at 95%.\n".into(),
                levels => format!(
                    "The intervals of the file's measures are at {}, as it asks.\n",
                    levels.join(" or ")
                ),
            };
        }
        if self.rows.iter().any(|row| !row.exact.is_null()) {
            text += "Exact long-run values are in brackets.\n";
        }
        if self.paths.len() > chosen.len().min(most) {
            text += "--json gives every figure, and so does the CSV in --out.\n";
        }
        text
    }

    pub fn json(&self, model: &str, seed: u64) -> Value {
        let row = |row: &Row| {
            let mut json = json!({ "value": row.value, "results": null, "half_widths": null });
            match &row.estimate {
                Ok(estimate) => estimate::json(estimate, self.measures)
                    .into_iter()
                    .for_each(|(key, value)| json[key] = value),
                Err(error) => json["error"] = error.to_string().into(),
            }
            json["exact"] = row.exact.clone();
            json["warnings"] = json!(row.warnings);
            json
        };
        json!({
            "format": FORMAT,
            "model": model,
            "seed": seed,
            "key": self.key,
            "rows": Vec::from_iter(self.rows.iter().map(row)),
        })
    }

    /// One line for each value and figure.
    pub fn csv(&self) -> String {
        let line = |at: usize, path: &Path| {
            let figure = self.figures(at, path);
            let value = &self.rows[at].value;
            let numbers = [figure.value, figure.half_width, figure.exact]
                .map(|figure| csv::known(figure.as_f64().unwrap_or(f64::NAN)));
            let value = value.as_f64().map_or_else(|| label(value).into(), Field::from);
            [value, path.join(".").into()].into_iter().chain(numbers).collect()
        };
        let lines =
            (0..self.rows.len()).flat_map(|at| self.paths.iter().map(move |path| line(at, path)));
        csv::to_string(&[self.key, "figure", "value", "half_width", "exact"], lines)
    }

    /// Where each row is along the axis. Values that are not numbers stand evenly apart.
    fn across(&self) -> (Axis, Vec<f64>) {
        let numbers = self.rows.iter().map(|row| row.value.as_f64()).collect::<Option<Vec<f64>>>();
        let Some(numbers) = numbers else {
            let places = Vec::from_iter((0..self.rows.len()).map(|place| place as f64));
            return (
                Axis::at(
                    self.key,
                    false,
                    places.iter().zip(self.rows).map(|(x, row)| (*x, label(&row.value))),
                ),
                places,
            );
        };
        let [least, most] =
            [f64::min, f64::max].map(|pick| numbers.iter().copied().fold(f64::NAN, pick));
        let is_wide = least > 0.0 && most >= 200.0 * least && numbers.len() < 100;
        let axis = if is_wide {
            Axis::decades(self.key, numbers.iter().copied())
        } else if (1.0..8.0).contains(&(most - least))
            && numbers.iter().all(|number| number.fract() == 0.0)
        {
            let ticks = (0..=(most - least) as u8).map(|step| least + f64::from(step));
            Axis::at(self.key, false, ticks.map(|tick| (tick, tick.to_string())))
        } else {
            Axis::spanning(self.key, numbers.iter().copied())
        };
        (axis, numbers)
    }

    fn chart(&self, title: &str, lines: &[(String, &Path)]) -> Option<Chart> {
        let (x, places) = self.across();
        let mut series = Vec::new();
        for ((line, path), style) in lines.iter().zip(0..) {
            let points = |of: fn(Figures) -> Option<[f64; 3]>| {
                let points = places
                    .iter()
                    .enumerate()
                    .filter_map(|(at, x)| Some((*x, of(self.figures(at, path))?)));
                let mut points = Vec::from_iter(points);
                sorting::sort_by(&mut points, |a, b| a.0.total_cmp(&b.0));
                points
            };
            let name = if *line == ALONE { "exact".into() } else { format!("{line}, exact") };
            let exact = points(|figures| Some([figures.exact.as_f64()?; 3]));
            series.push(Series { name, stroke: Stroke::Predicted(style), points: exact });
            series.push(Series {
                name: line.clone(),
                stroke: Stroke::Measured(style),
                points: points(point),
            });
        }
        series.retain(|line| !line.points.is_empty());
        let all = || series.iter().flat_map(|line| &line.points).map(|(_, point)| *point);
        all().find(|[value, ..]| *value != 0.0)?;
        let y =
            Axis::spanning(title, all().flat_map(|[value, _, high]| [value, high]).chain([0.0]));
        Some(Chart { title: format!("{title} against {}", self.key), x, y, series })
    }

    /// A plot for each chosen figure. By default, a network's stations share one for each of
    /// theirs.
    pub fn write_plots(&self, shown: &[String], folder: &mut Folder) -> Result<(), Error> {
        let is_usual = shown.is_empty() && self.measures.is_empty();
        let of_stations = self.telling(|path| {
            is_usual && matches!(path, ["stations", _, key] if *key != "completions")
        });
        let alone = self.chosen(shown).into_iter().filter(|path| !of_stations.contains(path));
        let mut plots = Vec::from_iter(alone.map(|path| (name(path), vec![(ALONE.into(), path)])));
        for key in distinct(of_stations.iter().map(|path| &path[2])) {
            let lines = of_stations
                .iter()
                .filter(|path| path[2] == *key)
                .map(|path| (path[1].clone(), *path));
            plots.push((key.clone(), lines.take(MOST_LINES).collect()));
        }
        for ((title, lines), number) in plots.iter().take(MOST_PLOTS).zip(1..) {
            let mut file = format!("sweep-{}.svg", plain_name(title));
            if folder.written.contains(&file) {
                file = format!("sweep-{number}-{}.svg", plain_name(title));
            }
            self.chart(title, lines)
                .into_iter()
                .try_for_each(|chart| folder.write(&file, &chart.svg()))?;
        }
        Ok(())
    }
}
