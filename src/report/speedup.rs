//! A speedup study as a table, JSON, CSV, plots and a page.

use super::explain::{break_even, slowdown, warnings};
use super::file::Folder;
use super::page::{self, element};
use super::plot::{self, Axis, Chart, Series, Stroke};
use super::{FORMAT, csv};
use crate::Error;
use crate::experiment::speedup::{Row, Study};
use crate::text::{Table, nanos, number, threads};
use crate::timeline::Phase;
use serde_json::{Value, json};

const PER_EVENT: &str = "Waiting is a share of the workers' time. Counts are for each event.";
const METHOD: &str = "Each measured figure is the median ratio of interleaved pairs of runs, against the fastest sequential queue doing the same work, with a distribution-free 95% interval. Every run's answer was checked against the sequential one. Predicted figures replay one worker's measured phases on more processors; they are not measurements.";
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

pub(crate) fn distinct<T: PartialEq>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut seen = Vec::new();
    for item in items {
        if !seen.contains(&item) {
            seen.push(item);
        }
    }
    seen
}

fn grain_name(grain_ns: u64) -> String {
    if grain_ns == 0 { "none".into() } else { nanos(grain_ns as f64) }
}

fn guide(name: &str, dash: u32, points: impl IntoIterator<Item = (f64, f64)>) -> Series {
    Series {
        name: name.into(),
        stroke: Stroke::Guide(dash),
        points: points.into_iter().map(|(x, y)| (x, [y; 3])).collect(),
    }
}

impl Report<'_> {
    fn grains(&self) -> Vec<u64> {
        distinct(self.study.rows.iter().map(|row| row.grain_ns))
    }

    fn table(&self) -> Table {
        let rows = &self.study.rows;
        let is_active = |(counter, _): &(&str, &str)| {
            rows.iter().any(|row| row.counters.get(*counter).is_some_and(|it| *it > 0.0))
        };
        let activity: Vec<_> = ACTIVITY.into_iter().filter(is_active).collect();
        let heading = ["engine", "queue", "grain", "threads", "speedup", "95% interval", "waiting"]
            .map(String::from);
        let mut table = Table::new(
            heading.into_iter().chain(activity.iter().map(|(_, name)| name.to_string())),
            2,
        );
        for row in rows {
            let waiting = row
                .phases
                .get("wait")
                .map_or("predicted".into(), |share| format!("{:.0}%", 100.0 * share));
            let interval = format!("{:.2}–{:.2}", row.low, row.high);
            let cells = [
                row.engine.clone(),
                row.queue.clone(),
                grain_name(row.grain_ns),
                row.threads.to_string(),
                format!("{:.2}", row.speedup),
                interval,
                waiting,
            ];
            let per_event = |(counter, _): &(&str, &str)| {
                row.counters
                    .get(*counter)
                    .map_or(String::new(), |it| format!("{:.3}", it / row.events.max(1) as f64))
            };
            table.add(cells.into_iter().chain(activity.iter().map(per_event)));
        }
        table
    }

    fn facts(&self) -> [(&'static str, String); 3] {
        [
            ("Machine", self.study.platform.summary()),
            ("Baseline", format!("sequential on {}", self.study.baseline)),
            (
                "Critical path",
                format!("no event-parallel engine can pass {}×", number(self.study.parallelism)),
            ),
        ]
    }

    fn findings(&self) -> Vec<String> {
        let width = threads(self.study.widest());
        let even = break_even(self.study).into_iter().filter(|_| self.grains().len() > 1);
        even.map(|(label, even)| format!("On {width}, {} {even}.", label.replace(", ", " on ")))
            .chain(slowdown(self.study))
            .collect()
    }

    pub fn text(&self) -> String {
        let facts = self.facts().map(|(name, fact)| format!("{name}: {fact}\n")).concat();
        format!(
            "{facts}\n{}{PER_EVENT}\n\n{}",
            self.table(),
            self.findings().iter().map(|line| format!("{line}\n")).collect::<String>()
        )
    }

    pub fn json(&self) -> Value {
        json!({
            "format": FORMAT,
            "model": self.model,
            "command": self.command,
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
            let names = [
                row.engine.as_str().into(),
                row.queue.as_str().into(),
                (row.threads as u64).into(),
                row.grain_ns.into(),
            ];
            let rest = [
                row.speedup.into(),
                row.low.into(),
                row.high.into(),
                row.predicted.to_string().as_str().into(),
                csv::joined(&row.samples),
            ];
            names.into_iter().chain(rest).collect()
        };
        csv::to_string(
            &[
                "engine",
                "queue",
                "threads",
                "grain_ns",
                "speedup",
                "low",
                "high",
                "predicted",
                "samples",
            ],
            self.study.rows.iter().map(fields),
        )
    }

    /// A series for each engine's measured rows, and another for its predicted ones.
    fn series(&self, x: impl Fn(&Row) -> Option<f64>) -> Vec<Series> {
        let labels = distinct(self.study.rows.iter().map(Row::label));
        let kinds = labels.iter().enumerate().flat_map(|it| [(it, false), (it, true)]);
        let series = kinds.map(|((style, label), predicted)| {
            let rows = self
                .study
                .rows
                .iter()
                .filter(|row| row.label() == *label && row.predicted == predicted);
            Series {
                name: if predicted { format!("{label} (predicted)") } else { label.clone() },
                stroke: if predicted { Stroke::Predicted(style) } else { Stroke::Measured(style) },
                points: rows
                    .filter_map(|row| Some((x(row)?, [row.speedup, row.low, row.high])))
                    .collect(),
            }
        });
        series.filter(|series| !series.points.is_empty()).collect()
    }

    pub fn against_threads(&self, grain_ns: u64) -> Chart {
        let mut series =
            self.series(|row| (row.grain_ns == grain_ns).then_some(row.threads as f64));
        let mut counts = distinct(self.study.rows.iter().map(|row| row.threads));
        counts.sort_unstable();
        let (first, last) = (counts[0] as f64, counts[counts.len() - 1] as f64);
        let highest = series
            .iter()
            .flat_map(|it| &it.points)
            .fold(1.0, |most, (_, [speedup, ..])| speedup.max(most));
        let top = (1.1 * highest).max(last.min(2.0 * highest));
        let steps =
            (0..=64).map(|step| first * (last.min(top) / first).powf(f64::from(step) / 64.0));
        series.push(guide("ideal", 9, steps.filter(|it| *it <= top).map(|it| (it, it))));
        series.push(guide("sequential", 2, [(first, 1.0), (last, 1.0)]));
        if self.study.parallelism < top {
            series.push(guide(
                "critical path (event-parallel bound)",
                22,
                [first, last].map(|it| (it, self.study.parallelism)),
            ));
        }
        Chart {
            title: format!(
                "{}: speedup, {}",
                self.model,
                if grain_ns == 0 {
                    "no grain".into()
                } else {
                    format!("grain {}", grain_name(grain_ns))
                }
            ),
            x: Axis::at(
                &format!("threads ({} cores)", self.study.platform.cores),
                last > 8.0,
                counts.iter().map(|it| (*it as f64, it.to_string())),
            ),
            y: Axis::from_zero("speedup over sequential", top),
            series,
        }
    }

    fn against_grain(&self) -> Chart {
        let (grains, width) = (self.grains(), self.study.widest());
        let place = |row: &Row| {
            grains
                .iter()
                .position(|it| *it == row.grain_ns)
                .filter(|_| row.threads == width && !row.predicted)
        };
        let mut series = self.series(|row| place(row).map(|it| it as f64));
        for (label, even) in break_even(self.study) {
            series
                .iter_mut()
                .filter(|it| it.name == label)
                .for_each(|it| it.name = format!("{label}: {even}"));
        }
        let top = series
            .iter()
            .flat_map(|it| &it.points)
            .fold(1.0, |most, (_, [speedup, ..])| speedup.max(most));
        series.push(guide("sequential", 2, [(0.0, 1.0), (grains.len() as f64 - 1.0, 1.0)]));
        Chart {
            title: format!("{}: speedup on {}, by grain", self.model, threads(width)),
            x: Axis::at(
                "work added to each event",
                false,
                grains.iter().zip(0..).map(|(it, place)| (place.into(), grain_name(*it))),
            ),
            y: Axis::from_zero("speedup over sequential", 1.05 * top),
            series,
        }
    }

    fn time_spent(&self) -> String {
        let rows = self.study.measured().filter(|row| row.threads == self.study.widest());
        let bar = |row: &Row| {
            (
                format!("{}, grain {}", row.label(), grain_name(row.grain_ns)),
                Phase::NAMES.map(|it| row.phases[it]).into(),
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
            .chain(facts.iter().map(|(name, it)| (*name, it.as_str())))
            .collect();
        let mut body = page::facts(&facts);
        body.extend(warnings(self.study).iter().map(|warning| element("aside", warning)));
        body.extend(self.findings().iter().map(|finding| element("p", finding)));
        body.extend(plots.iter().map(|(_, svg)| svg.as_str()));
        body.extend([
            element("h2", "Figures"),
            page::table(&self.table()),
            element("p", PER_EVENT),
            element("h2", "Method"),
            element("p", METHOD),
        ]);
        folder.write("speedup.html", &page::page(&format!("Speedup of {}", self.model), &body))?;
        folder.write("speedup.json", &format!("{:#}\n", self.json()))?;
        folder.write("speedup.csv", &self.csv())?;
        plots.iter().try_for_each(|(name, svg)| folder.write(name, svg))
    }
}
