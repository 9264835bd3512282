//! Stored results side by side, each against the first, as a table, JSON, CSV and one plot.

mod machines;
mod text;
mod warnings;

use super::file::{Folder, Names};
use super::{FORMAT, csv, figure_json, plot};
use crate::Error;
use crate::experiment::bench::Score;
use crate::experiment::statistics::ratio;
use crate::experiment::stored::{Kind, Stored, StoredRow};
use crate::text::distinct;
use getnext_models::wording::printable;
use serde_json::{Map, Value, json};
use std::collections::HashMap;

const NONE: [f64; 3] = [f64::NAN; 3];
/// Cases times files.
const MOST_FIGURES: usize = 400_000;
/// The rows of the table and of the plot. The JSON and the CSV have them all.
const MOST_SHOWN: usize = 2000;

pub(crate) struct Comparison {
    files: Vec<Stored>,
    /// Each case, with its figure in each file.
    rows: Vec<(String, Vec<[f64; 3]>)>,
    /// For speedups, the events a second behind each of those figures.
    rates: Vec<Vec<[f64; 3]>>,
}

impl Comparison {
    pub const FILES: Names = &["compare.json", "compare.csv", "compare.svg"];

    /// There must be from 2 to 26 files.
    pub fn new(files: Vec<Stored>) -> Result<Self, Error> {
        if let Some(other) = files.iter().find(|file| file.kind != files[0].kind) {
            let what =
                |file: &Stored| format!("{} is from `{}`", printable(&file.path), file.kind.name());
            return Err(Error::input(format!(
                "{}, but {}. Give results of one kind",
                what(&files[0]),
                what(other)
            )));
        }
        machines::check_suites(&files)?;
        // Two versions of a structure may well have two names.
        let has_one_queue =
            files.iter().all(|file| file.rows.iter().all(|row| row.queue == file.rows[0].queue));
        let queues = distinct(files.iter().filter_map(|file| Some(&file.rows.first()?.queue)));
        let name = |row: &StoredRow| {
            if has_one_queue && queues.len() > 1 {
                row.case.clone()
            } else {
                format!("{}: {}", row.queue, row.case)
            }
        };
        let mut rows = Vec::new();
        let mut rates = Vec::new();
        let mut places = HashMap::new();
        for (column, file) in files.iter().enumerate() {
            for row in &file.rows {
                let place = *places.entry(name(row)).or_insert_with_key(|case| {
                    rows.push((case.clone(), vec![NONE; files.len()]));
                    rates.push(vec![NONE; files.len()]);
                    rows.len() - 1
                });
                if rows.len() * files.len() > MOST_FIGURES {
                    return Err(Error::input(format!(
                        "the rows times the files come to over {MOST_FIGURES}. Compare fewer files \
                         at a time"
                    )));
                }
                // Of two rows with one name, the first counts.
                let figure = &mut rows[place].1[column];
                if figure[0].is_nan() {
                    *figure = row.figure;
                    rates[place][column] = row.rate;
                }
            }
        }
        Ok(Self { files, rows, rates })
    }

    /// How many times better each later file's figure is than the first's.
    fn ratios(&self, figures: &[[f64; 3]]) -> Vec<[f64; 3]> {
        let against_first = |figure: &[f64; 3]| match self.files[0].kind {
            Kind::Bench | Kind::Speedup => ratio(*figure, figures[0]),
            Kind::Hold => ratio(figures[0], *figure),
        };
        figures[1..].iter().map(against_first).collect()
    }

    fn scores(&self, score: Score) -> Vec<[f64; 3]> {
        self.files.iter().map(|file| file.bench.scores[score as usize]).collect()
    }

    /// The rows, after those of the scores if there are any.
    fn scores_and_rows(&self) -> Vec<(String, Vec<[f64; 3]>)> {
        let scores =
            Score::ALL.map(|score| (format!("Score: {}", score.name()), self.scores(score)));
        let has_scores = self.files[0].kind == Kind::Bench;
        scores.into_iter().filter(|_| has_scores).chain(self.rows.iter().cloned()).collect()
    }

    fn measure(&self) -> &'static str {
        match self.files[0].kind {
            Kind::Speedup => "speedup",
            Kind::Bench | Kind::Hold => "speed",
        }
    }

    pub fn json(&self) -> Value {
        let ratio = |ratio: &[f64; 3]| {
            json!({
                "value": ratio[0],
                "low": ratio[1],
                "high": ratio[2],
                "differs": ratio[1] > 1.0 || ratio[2] < 1.0,
            })
        };
        let file = |stored: &Stored| {
            let Stored { path, subject, machine, .. } = stored;
            let mut file = json!({ "path": path, "subject": subject, "machine": machine });
            if stored.kind == Kind::Bench {
                file["name"] = stored.bench.name.as_str().into();
            }
            file
        };
        let row = |((case, figures), rates): (&(String, Vec<_>), &Vec<_>)| {
            let mut row = json!({
                "case": case,
                "figures": Value::from_iter(figures.iter().map(figure_json)),
                "ratios": Value::from_iter(self.ratios(figures).iter().map(ratio)),
            });
            if self.files[0].kind == Kind::Speedup {
                row["rates"] = rates.iter().map(figure_json).collect();
                row["rate_ratios"] = self.ratios(rates).iter().map(ratio).collect();
            }
            row
        };
        let score = |score: Score| {
            let figures = self.scores(score);
            let ratios = Value::from_iter(self.ratios(&figures).iter().map(ratio));
            let second = &ratios[0];
            let json = json!({
                "ratio": second["value"],
                "low": second["low"],
                "high": second["high"],
                "differs": second["differs"],
                "figures": Value::from_iter(figures.iter().map(figure_json)),
                "ratios": ratios,
            });
            (score.key().to_owned(), json)
        };
        let mut json = json!({
            "format": FORMAT,
            "kind": self.files[0].kind.name(),
            "files": Value::from_iter(self.files.iter().map(file)),
            "warnings": self.warnings(),
            "rows": Value::from_iter(self.rows.iter().zip(&self.rates).map(row)),
        });
        if self.files[0].kind == Kind::Bench {
            json["scores"] = Map::from_iter(Score::ALL.map(score)).into();
        }
        json
    }

    pub fn write(&self, folder: &mut Folder) -> Result<(), Error> {
        let all = self.scores_and_rows();
        let mut lines = Vec::new();
        let has_rates = self.files[0].kind == Kind::Speedup;
        for (place, (case, figures)) in all.iter().enumerate() {
            let ratios = [vec![NONE], self.ratios(figures)].concat();
            for (column, file) in self.files.iter().enumerate() {
                let mut line = vec![case.as_str().into(), file.path.as_str().into()];
                line.extend(figures[column].into_iter().chain(ratios[column]).map(csv::known));
                line.extend(has_rates.then(|| csv::known(self.rates[place][column][0])));
                lines.push(line);
            }
        }
        let mut columns =
            vec!["case", "file", "value", "low", "high", "ratio", "ratio_low", "ratio_high"];
        columns.extend(has_rates.then_some("events_per_second"));
        folder.write("compare.json", &format!("{:#}\n", self.json()))?;
        folder.write("compare.csv", &csv::to_string(&columns, lines.into_iter()))?;
        let shown = all.iter().take(MOST_SHOWN);
        let mut rows: Vec<_> =
            shown.map(|(case, figures)| (case.clone(), self.ratios(figures))).collect();
        rows.retain(|(_, ratios)| ratios.iter().any(|ratio| !ratio[0].is_nan()));
        let labels = machines::labels(&self.files);
        let names = Vec::from_iter(labels[1..].iter().map(String::as_str));
        let title = format!("{} against {}", self.measure(), labels[0]);
        folder.write("compare.svg", &plot::ratios(&title, &names, &rows))
    }
}
