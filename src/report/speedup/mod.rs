//! A speedup study as a table, JSON, CSV, plots and a page.

mod curves;
mod explain;

pub(crate) use explain::warnings;

use super::file::{Folder, Names};
use super::page::{self, element};
use super::plot::{self, Axis, Chart, Series, Stroke};
use super::{FORMAT, csv};
use crate::Error;
use crate::experiment::speedup::{Row, Study};
use crate::text::{self, Table, distinct, number, threads};
use crate::timeline::Phase;
use curves::{Curve, contender, curves, form, placing};
use explain::findings;
use getnext_models::sorting;
use getnext_models::wording::printable;
use serde_json::{Value, json};

const PER_EVENT: &str = "Waiting is a share of the workers' time. Counts are for each event.";
const SPREAD: &str = "A model's work is in its handler. Where only a part of the grain is, the \
    rest is in Jones's acquisition and cleanup phases, which few models fill: --serial-share 1 \
    gives the figure for the handler.";
const PREDICTED: &str = "Predictions leave out memory bandwidth, contention, events of unequal \
    cost, and lookahead that depends on the state.";
const METHOD: &str = "Each measured figure is the median ratio of pairs of runs, against the \
    fastest sequential queue doing the same work. Every row's pairs are spread over the whole \
    study, and its distribution-free 95% interval is widened to cover drift. Every run's answer \
    was checked against the sequential one. Predicted figures replay a recorded run on more \
    processors; they are not measurements.";
/// The counters worth a column, with their names there.
const ACTIVITY: [(&str, &str); 8] = [
    ("messages", "messages"),
    ("null_messages", "nulls"),
    ("annihilated", "annihilated"),
    ("queries", "queries"),
    ("markers", "markers"),
    ("deadlocks", "deadlocks"),
    ("rounds", "rounds"),
    ("rollbacks", "rollbacks"),
];

pub(crate) struct Report<'a> {
    pub study: &'a Study,
    pub model: &'a str,
    pub command: &'a str,
}

impl Report<'_> {
    pub const FILES: Names = &["speedup.html", "speedup.json", "speedup.csv", "speedup-*.svg"];

    fn grains(&self) -> Vec<u64> {
        let mut grains = distinct(self.study.rows.iter().map(|row| row.grain_ns));
        grains.sort_unstable();
        grains
    }

    fn table(&self) -> Table {
        let mut rows: Vec<&Row> = self.study.rows.iter().collect();
        let outside = |row: &Row| 1.0 - row.handler_share.unwrap_or(1.0);
        sorting::sort_by(&mut rows, |a, b| {
            a.grain_ns.cmp(&b.grain_ns).then(outside(a).total_cmp(&outside(b)))
        });
        let is_active =
            |(counter, _): &(&str, &str)| rows.iter().any(|row| row.rate(counter) > 0.0);
        let activity: Vec<_> = ACTIVITY.into_iter().filter(is_active).collect();
        let heading = ["engine", "queue", "grain", "threads", "speedup", "95% interval", "waiting"];
        let mut table =
            Table::new(heading.into_iter().chain(activity.iter().map(|column| column.1)), 3);
        for row in rows {
            let known = |value: f64, text: String| if value.is_nan() { "–".into() } else { text };
            let waiting = row.phases.get("wait").map(|share| format!("{:.0}%", 100.0 * share));
            let cells = [
                format!("{} {}", row.engine, form(self.study, row)).trim_end().to_owned(),
                row.queue.clone(),
                if row.grain_ns == 0 || row.threads == 1 {
                    row.grain()
                } else {
                    format!("{}, {}", row.grain(), placing(row.handler_share))
                },
                row.threads.to_string(),
                known(row.speedup, format!("{:.2}", row.speedup)),
                known(row.low, format!("{:.2}–{:.2}", row.low, row.high)),
                if row.predicted { "predicted".into() } else { waiting.unwrap_or_default() },
            ];
            let per_event = |(counter, _): &(&str, &str)| {
                row.counters
                    .get(*counter)
                    .map_or(String::new(), |_| format!("{:.3}", row.rate(counter)))
            };
            table.add(cells.into_iter().chain(activity.iter().map(per_event)));
        }
        table
    }

    fn notes(&self) -> impl Iterator<Item = &'static str> {
        let is_spread =
            self.study.rows.iter().any(|row| row.handler_share.is_some_and(|share| share < 1.0));
        let predicts = self.study.rows.iter().any(|row| row.predicted);
        [PER_EVENT]
            .into_iter()
            .chain(is_spread.then_some(SPREAD))
            .chain(predicts.then_some(PREDICTED))
    }

    fn facts(&self) -> [(&'static str, String); 3] {
        let other = |row: &Row| {
            let form = Some(form(self.study, row)).filter(|form| !form.is_empty())?;
            Some(format!("; with {form}, sequential in that form on {}", row.baseline_queue))
        };
        let others = distinct(self.study.rows.iter().filter_map(other)).concat();
        let proviso = if others.is_empty() { "" } else { " on the model as given" };
        [
            ("Machine", self.study.platform.summary()),
            ("Baseline", format!("sequential on {}{others}", self.study.baseline)),
            (
                "Critical path",
                format!(
                    "no event-parallel engine can pass {}×{proviso}",
                    number(self.study.parallelism)
                ),
            ),
        ]
    }

    pub fn text(&self) -> String {
        let mut text = self.facts().map(|(name, fact)| format!("{name}: {fact}\n")).concat();
        text += &format!("\n{}", self.table());
        text.extend(self.notes().map(|note| format!("{note}\n")));
        for (heading, lines) in findings(self.study) {
            text += &format!("\n{heading}\n");
            text.extend(lines.iter().map(|line| format!("  {}\n", printable(line))));
        }
        text
    }

    pub fn json(&self) -> Value {
        json!({
            "format": FORMAT,
            "model": self.model,
            "command": self.command,
            "digests": self.study.digests,
            "machine": self.study.platform,
            "baseline": { "engine": "sequential", "queue": self.study.baseline },
            "critical_path_bound": self.study.parallelism,
            "interrupted": self.study.interrupted,
            "warnings": warnings(self.study),
            "rows": self.study.rows,
        })
    }

    fn csv(&self) -> String {
        let fields = |row: &Row| {
            let set: Vec<_> = row.set.iter().map(|(key, value)| format!("{key}={value}")).collect();
            vec![
                row.engine.as_str().into(),
                row.queue.as_str().into(),
                (row.threads as u64).into(),
                row.grain_ns.into(),
                csv::known(row.speedup),
                csv::known(row.low),
                csv::known(row.high),
                row.predicted.to_string().into(),
                csv::joined(&row.samples),
                row.serial_share.into(),
                set.join(" ").into(),
                row.events.into(),
                row.reason.clone().unwrap_or_default().into(),
            ]
        };
        let columns = "engine queue threads grain_ns speedup low high predicted samples \
                       serial_share set events reason";
        csv::to_string(&Vec::from_iter(columns.split(' ')), self.study.rows.iter().map(fields))
    }

    /// A series for each curve's measured rows, and another for its predicted ones.
    fn series(&self, x: impl Fn(&Row) -> Option<f64>) -> Vec<Series> {
        let mut all = Vec::<Series>::new();
        for (style, Curve { name, rows }) in curves(self.study).into_iter().enumerate() {
            for (predicted, name, stroke) in [
                (false, name.clone(), Stroke::Measured(style)),
                (true, format!("{name} (predicted)"), Stroke::Predicted(style)),
            ] {
                let point = |row: &&Row| {
                    Some((
                        x(row)?,
                        [row.speedup, row.low.min(row.speedup), row.high.max(row.speedup)],
                    ))
                };
                let points: Vec<_> = rows
                    .iter()
                    .filter(|row| row.predicted == predicted)
                    .filter_map(point)
                    .collect();
                // With no grain, curves that differ in where it is are one.
                if !points.is_empty() && all.iter().all(|other| other.points != points) {
                    all.push(Series { name, stroke, points });
                }
            }
        }
        all
    }

    pub fn against_threads(&self, grain_ns: u64) -> Chart {
        let mut series =
            self.series(|row| (row.grain_ns == grain_ns).then_some(row.threads as f64));
        let mut counts = distinct(self.study.rows.iter().map(|row| row.threads));
        counts.sort_unstable();
        let first = counts[0] as f64;
        let last = counts[counts.len() - 1] as f64;
        let highest = series
            .iter()
            .flat_map(|line| &line.points)
            .fold(1.0, |most, (_, [speedup, ..])| speedup.max(most));
        let top = (1.1 * highest).max(last.min(2.0 * highest));
        let steps =
            (0..=64).map(|step| first * (last.min(top) / first).powf(f64::from(step) / 64.0));
        series.push(Series::guide(
            "ideal",
            9,
            steps.filter(|step| *step <= top).map(|step| (step, step)),
        ));
        series.push(Series::guide("sequential", 2, [(first, 1.0), (last, 1.0)]));
        if self.study.parallelism < top {
            series.push(Series::guide(
                if self.study.rows.iter().all(|row| form(self.study, row).is_empty()) {
                    "critical path (event-parallel bound)"
                } else {
                    "critical path of the model as given"
                },
                22,
                [first, last].map(|end| (end, self.study.parallelism)),
            ));
        }
        Chart {
            title: format!(
                "{}: speedup, {}",
                self.model,
                if grain_ns == 0 {
                    "no grain".into()
                } else {
                    format!("grain {}", text::grain(grain_ns))
                }
            ),
            x: Axis::at(
                &format!("threads ({} cores)", self.study.platform.cores),
                last > 8.0,
                counts.iter().map(|count| (*count as f64, count.to_string())),
            ),
            y: Axis::from_zero("speedup over sequential", top),
            series,
        }
    }

    fn against_grain(&self) -> Chart {
        let grains = self.grains();
        let width = self.study.widest();
        let place = |row: &Row| {
            grains
                .iter()
                .position(|grain| *grain == row.grain_ns)
                .filter(|_| row.threads == width && !row.predicted)
        };
        let mut series = self.series(|row| place(row).map(|place| place as f64));
        let top = series
            .iter()
            .flat_map(|line| &line.points)
            .fold(1.0, |most, (_, [speedup, ..])| speedup.max(most));
        series.push(Series::guide("sequential", 2, [(0.0, 1.0), (grains.len() as f64 - 1.0, 1.0)]));
        Chart {
            title: format!("{}: speedup on {}, by grain", self.model, threads(width)),
            x: Axis::at(
                "work added to each event",
                false,
                grains.iter().zip(0..).map(|(grain, place)| (place.into(), text::grain(*grain))),
            ),
            y: Axis::from_zero("speedup over sequential", 1.05 * top),
            series,
        }
    }

    fn time_spent(&self) -> String {
        let rows = self.study.measured().filter(|row| row.threads == self.study.widest());
        let bar = |row: &Row| {
            (
                format!(
                    "{}, grain {}{}",
                    contender(self.study, row),
                    row.grain(),
                    row.handler_share
                        .map_or(String::new(), |share| format!(", {}", placing(Some(share))))
                ),
                Phase::NAMES.map(|name| row.phases.get(name).copied().unwrap_or(0.0)).into(),
            )
        };
        let title =
            format!("{}: where the time went on {}", self.model, threads(self.study.widest()));
        plot::shares(&title, &Phase::NAMES, &rows.map(bar).collect::<Vec<_>>())
    }

    pub fn write(&self, folder: &mut Folder) -> Result<(), Error> {
        let by_threads =
            |grain: u64| (format!("speedup-{grain}ns.svg"), self.against_threads(grain).svg());
        let mut plots: Vec<_> = self.grains().into_iter().map(by_threads).collect();
        plots.extend(
            (plots.len() > 1).then(|| ("speedup-grain.svg".into(), self.against_grain().svg())),
        );
        plots.push(("speedup-time.svg".into(), self.time_spent()));
        let facts = self.facts();
        let facts: Vec<_> = [("Command", self.command)]
            .into_iter()
            .chain(facts.iter().map(|(name, fact)| (*name, fact.as_str())))
            .collect();
        let mut body = page::facts(&facts);
        body.extend(warnings(self.study).iter().map(|warning| element("aside", warning)));
        body.extend(plots.iter().map(|(_, svg)| svg.as_str()));
        for (heading, lines) in findings(self.study) {
            body += &element("h2", &heading);
            body.extend(lines.iter().map(|line| element("p", line)));
        }
        body.extend([element("h2", "Figures"), page::table(&self.table())]);
        body.extend(self.notes().map(|note| element("p", note)));
        body.extend([element("h2", "Method"), element("p", METHOD)]);
        folder.write("speedup.html", &page::page(&format!("Speedup of {}", self.model), &body))?;
        folder.write("speedup.json", &format!("{:#}\n", self.json()))?;
        folder.write("speedup.csv", &self.csv())?;
        plots.iter().try_for_each(|(name, svg)| folder.write(name, svg))
    }
}
