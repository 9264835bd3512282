//! The hold benchmark's results as tables, JSON, CSV and log-log plots.

use super::file::Folder;
use super::plot::{Axis, Chart, Series, Stroke};
use super::{FORMAT, csv};
use crate::Error;
use crate::experiment::platform::Platform;
use crate::text::{Table, distinct, threads};
use serde::Serialize;
use serde_json::{Value, json};

#[derive(Clone, Serialize)]
pub(crate) struct Case {
    pub queue: &'static str,
    pub size: u64,
    pub threads: usize,
    pub increment: String,
}

#[derive(Serialize)]
pub(crate) struct Row {
    #[serde(flatten)]
    pub case: Case,
    pub ns_per_hold: f64,
    pub fill_ns_per_event: f64,
    pub samples: Vec<f64>,
}

pub(crate) struct Report {
    pub platform: Platform,
    pub pattern: String,
    pub rows: Vec<Row>,
    pub skipped: Vec<Case>,
    pub interrupted: bool,
}

impl Report {
    fn cases(&self) -> impl Iterator<Item = &Case> {
        self.rows.iter().map(|row| &row.case).chain(&self.skipped)
    }

    /// The title and rows of each increment and thread count.
    fn groups(&self) -> Vec<(String, Vec<&Row>)> {
        let group = |(increment, count): (&String, usize)| {
            let rows = self
                .rows
                .iter()
                .filter(|row| (&row.case.increment, row.case.threads) == (increment, count));
            (
                format!("{}, {increment} increments, {}", self.pattern, threads(count)),
                rows.collect(),
            )
        };
        distinct(self.rows.iter().map(|row| (&row.case.increment, row.case.threads)))
            .into_iter()
            .map(group)
            .collect()
    }

    pub fn text(&self) -> String {
        let (queues, mut sizes) =
            (distinct(self.cases().map(|it| it.queue)), distinct(self.cases().map(|it| it.size)));
        sizes.sort_unstable();
        let mut text = format!("Machine: {}\n", self.platform.summary());
        for (title, rows) in self.groups() {
            let mut table = Table::new(
                ["size".to_owned()].into_iter().chain(sizes.iter().map(u64::to_string)),
                1,
            );
            for queue in &queues {
                let row = |size: &u64| {
                    rows.iter().find(|row| (row.case.queue, row.case.size) == (queue, *size))
                };
                let cells = sizes.iter().map(|size| {
                    row(size).map_or("–".into(), |row| format!("{:.1}", row.ns_per_hold))
                });
                table.add([queue.to_string()].into_iter().chain(cells));
            }
            text += &format!(
                "\nNanoseconds for a removal and an insertion: {}\n{table}",
                getnext_models::wording::printable(&title)
            );
        }
        let skipped =
            distinct(self.skipped.iter().map(|it| format!("{} at {}", it.queue, it.size)));
        if !skipped.is_empty() {
            text += &format!(
                "\nSkipped, as too slow to fill (see --patience): {}.\n",
                skipped.join(", ")
            );
        }
        text
    }

    pub fn json(&self) -> Value {
        json!({
            "format": FORMAT,
            "machine": self.platform,
            "pattern": self.pattern,
            "interrupted": self.interrupted,
            "rows": self.rows,
            "skipped": self.skipped,
        })
    }

    fn chart(&self, title: String, rows: &[&Row]) -> Chart {
        let series = distinct(self.cases().map(|it| it.queue)).into_iter().enumerate().map(
            |(style, queue)| {
                let rows = rows.iter().filter(|row| row.case.queue == queue);
                Series {
                    name: queue.into(),
                    stroke: Stroke::Measured(style),
                    points: rows.map(|row| (row.case.size as f64, [row.ns_per_hold; 3])).collect(),
                }
            },
        );
        Chart {
            title,
            x: Axis::decades("events in the set", rows.iter().map(|row| row.case.size as f64)),
            y: Axis::decades("nanoseconds per hold", rows.iter().map(|row| row.ns_per_hold)),
            series: series.collect(),
        }
    }

    pub fn write(&self, folder: &mut Folder) -> Result<(), Error> {
        let fields = |Row { case, ns_per_hold, fill_ns_per_event, samples }: &Row| {
            let case = [
                case.queue.into(),
                case.size.into(),
                (case.threads as u64).into(),
                case.increment.as_str().into(),
            ];
            case.into_iter()
                .chain([(*ns_per_hold).into(), (*fill_ns_per_event).into(), csv::joined(samples)])
                .collect()
        };
        let columns = [
            "queue",
            "size",
            "threads",
            "increment",
            "ns_per_hold",
            "fill_ns_per_event",
            "samples",
        ];
        folder.write("hold.json", &format!("{:#}\n", self.json()))?;
        folder.write("hold.csv", &csv::to_string(&columns, self.rows.iter().map(fields)))?;
        for (title, rows) in self.groups() {
            let Case { increment, threads, .. } = &rows[0].case;
            let plain: String = increment
                .chars()
                .rev()
                .take(60)
                .map(|it| if it.is_ascii_alphanumeric() { it } else { '-' })
                .collect();
            let name = format!(
                "hold-{}-{threads}.svg",
                plain.chars().rev().collect::<String>().trim_matches('-')
            );
            folder.write(&name, &self.chart(title, &rows).svg())?;
        }
        Ok(())
    }
}
