//! The hold benchmark's results as tables, JSON, CSV and plots.

mod by_size;
mod by_threads;
mod ranking;

pub(crate) use ranking::Suite;

use super::file::{Folder, Names};
use super::plot::Chart;
use super::{FORMAT, csv};
use crate::Error;
use crate::experiment::digest::Digests;
use crate::experiment::hold::{Pattern, Timing};
use crate::experiment::platform::Platform;
use crate::text::distinct;
use getnext_models::wording::printable;
use getnext_queues::history::RankError;
use serde::Serialize;
use serde_json::{Value, json};

#[derive(Clone, Serialize)]
pub(crate) struct Case {
    pub queue: &'static str,
    pub size: u64,
    pub threads: usize,
    pub increment: String,
}

/// A queue that has no figures, since it broke its contract or crashed.
#[derive(Serialize)]
pub(crate) struct Failed {
    pub queue: String,
    pub problem: String,
}

#[derive(Serialize)]
pub(crate) struct Row {
    #[serde(flatten)]
    pub case: Case,
    pub ns_per_hold: f64,
    pub fill_ns_per_event: f64,
    pub samples: Vec<f64>,
    /// Each push and each pop is one.
    pub million_ops_per_second: f64,
    /// Whether the structure was shared by putting it behind one lock.
    pub one_lock: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rank_error: Option<RankError>,
    /// For a library, the share of the events that were put in order outside it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bypassed: Option<f64>,
}

impl Row {
    pub fn new(case: Case, timing: Timing, pattern: &Pattern, one_lock: bool) -> Self {
        let operations = if let Pattern::Replay(recording) = pattern {
            recording.operations_per_pop()
        } else {
            2.0
        };
        Self {
            case,
            ns_per_hold: timing.nanos,
            fill_ns_per_event: timing.fill_nanos,
            samples: timing.samples,
            million_ops_per_second: 1e3 * operations / timing.nanos,
            one_lock,
            rank_error: timing.rank_error,
            bypassed: None,
        }
    }
}

const COLUMNS: [&str; 10] = [
    "queue",
    "size",
    "threads",
    "increment",
    "ns_per_hold",
    "fill_ns_per_event",
    "samples",
    "million_ops_per_second",
    "mean_rank_error",
    "max_rank_error",
];

/// Some of the rows as a table, and as charts with the names of their files.
struct Section {
    text: String,
    charts: Vec<(String, Chart)>,
}

pub(crate) struct Report {
    pub platform: Platform,
    pub pattern: String,
    /// Of each file of delays, or of the run that is replayed.
    pub digests: Digests,
    pub suite: Option<Suite>,
    pub rows: Vec<Row>,
    pub skipped: Vec<Case>,
    pub failed: Vec<Failed>,
    pub interrupted: bool,
}

impl Report {
    pub const FILES: Names = &[
        "hold.json",
        "hold.csv",
        "hold-*.svg",
        "push-pop-*.svg",
        "rank-error-*.svg",
        "replay-*.svg",
        "ranking-*.svg",
    ];

    fn cases(&self) -> impl Iterator<Item = &Case> {
        self.rows.iter().map(|row| &row.case).chain(&self.skipped)
    }

    fn queues(&self) -> Vec<&'static str> {
        distinct(self.cases().map(|case| case.queue))
    }

    /// The rows that have each value of `key`, in the order of their first.
    fn grouped<K: PartialEq>(&self, key: impl Fn(&Case) -> K) -> Vec<Vec<&Row>> {
        let group = |wanted: K| self.rows.iter().filter(|row| key(&row.case) == wanted).collect();
        distinct(self.rows.iter().map(|row| key(&row.case))).into_iter().map(group).collect()
    }

    fn sections(&self) -> Vec<Section> {
        match self.pattern.as_str() {
            _ if self.suite.is_some() => Vec::new(),
            "push-pop" | "replay" => by_threads::sections(self),
            _ => by_size::sections(self),
        }
    }

    pub fn text(&self) -> String {
        let mut text = format!("Machine: {}\n", self.platform.summary());
        text.extend(self.sections().into_iter().map(|section| section.text));
        for rows in self.grouped(|case| case.queue) {
            let most = rows.iter().filter_map(|row| row.bypassed).fold(0.0, f64::max);
            if most >= 0.005 {
                text += &format!(
                    "\nUp to {:.0}% of a row's events bypassed {}: their keys tied, so getnext's \
                     own heap put them in order.\n",
                    100.0 * most,
                    printable(rows[0].case.queue)
                );
            }
        }
        let skipped =
            distinct(self.skipped.iter().map(|case| format!("{} at {}", case.queue, case.size)));
        if !skipped.is_empty() && self.suite.is_some() {
            text += "\nSome replays were skipped, as too slow (see --patience).\n";
        } else if !skipped.is_empty() {
            text += &format!(
                "\nSkipped, as too slow to fill (see --patience): {}.\n",
                skipped.join(", ")
            );
        }
        text.extend(ranking::rankings(self).iter().map(|ranking| ranking.text()));
        text
    }

    pub fn json(&self) -> Value {
        let mut json = json!({
            "format": FORMAT,
            "machine": self.platform,
            "pattern": self.pattern,
            "digests": self.digests,
            "interrupted": self.interrupted,
            "rows": self.rows,
            "skipped": self.skipped,
            "failed": self.failed,
        });
        // A `suite` at the top would mark the results of `bench`.
        if self.suite.is_some() {
            json["rankings"] = json!(ranking::rankings(self));
        }
        json
    }

    pub fn write(&self, folder: &mut Folder) -> Result<(), Error> {
        let fields = |row: &Row| {
            vec![
                row.case.queue.into(),
                row.case.size.into(),
                (row.case.threads as u64).into(),
                row.case.increment.as_str().into(),
                row.ns_per_hold.into(),
                row.fill_ns_per_event.into(),
                csv::joined(&row.samples),
                row.million_ops_per_second.into(),
                row.rank_error.map_or("".into(), |error| error.mean.into()),
                row.rank_error.map_or("".into(), |error| error.max.into()),
            ]
        };
        folder.write("hold.json", &format!("{:#}\n", self.json()))?;
        folder.write("hold.csv", &csv::to_string(&COLUMNS, self.rows.iter().map(fields)))?;
        for ranking in ranking::rankings(self) {
            if let Some(svg) = ranking.svg() {
                folder.write(&format!("ranking-{}.svg", ranking.threads), &svg)?;
            }
        }
        let mut charts = self.sections().into_iter().flat_map(|section| section.charts);
        charts.try_for_each(|(name, chart)| folder.write(&name, &chart.svg()))
    }
}
