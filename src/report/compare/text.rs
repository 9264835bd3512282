//! A comparison for a terminal.

use super::{Comparison, MOST_SHOWN, machines};
use crate::experiment::stored::{Kind, Stored};
use crate::text::Table;
use getnext_models::wording::printable;
use std::collections::HashSet;

fn letter(file: usize) -> char {
    char::from(b'A' + file as u8)
}

fn with_interval([value, low, high]: [f64; 3]) -> String {
    let digits = match value {
        ..0.1 => 4,
        ..10.0 => 2,
        _ => usize::from(value < 1000.0),
    };
    match value {
        _ if value.is_nan() => "–".into(),
        _ if low.is_nan() => format!("{value:.digits$}"),
        _ => format!("{value:.digits$} ({low:.digits$}–{high:.digits$})"),
    }
}

fn verdict([ratio, low, high]: [f64; 3]) -> &'static str {
    match ratio {
        _ if low > 1.0 => "better",
        _ if high < 1.0 => "worse",
        _ if low.is_nan() => "",
        _ => "no clear difference",
    }
}

impl Comparison {
    /// `written` is a line on the files.
    pub fn text(&self, written: &str) -> String {
        match self.files[0].kind {
            Kind::Bench => machines::text(&self.files, written),
            Kind::Speedup => {
                let figures = "speedups, each over its own baseline, with 95% intervals";
                self.side_by_side(figures) + &self.rates_side_by_side() + written
            }
            Kind::Hold => {
                let figures =
                    "nanoseconds for a removal and an insertion, with the range of the samples";
                self.side_by_side(figures) + written
            }
        }
    }

    fn side_by_side(&self, figures: &str) -> String {
        let mut text = String::new();
        for (index, Stored { path, subject, machine, rows, .. }) in self.files.iter().enumerate() {
            // `distinct` would take quadratic time, and a file may name very many queues.
            let mut seen = HashSet::new();
            let queues =
                rows.iter().map(|row| row.queue.as_str()).filter(|queue| seen.insert(*queue));
            let queues = Vec::from_iter(queues.take(MOST_SHOWN));
            let cpu = machine["cpu"].as_str().unwrap_or("?");
            let line = format!(
                "{}: {path}: {subject} on {}; {cpu}, {} cores",
                letter(index),
                queues.join(", "),
                machine["cores"]
            );
            text += &(printable(&line) + "\n");
        }
        let table = self.table(self.rows.iter().cloned());
        let more = match self.rows.len().saturating_sub(MOST_SHOWN) {
            0 => String::new(),
            more => format!("… and {more} more rows, which the JSON and the CSV give.\n"),
        };
        let measure = self.measure();
        format!(
            "{text}\n{table}{more}Figures are {figures}. A ratio above 1 is a greater {measure}.\n"
        )
    }

    /// A speedup is the same on a machine that is ten times slower at everything. A rate is not.
    fn rates_side_by_side(&self) -> String {
        let mut rows = Vec::new();
        for ((case, _), rates) in self.rows.iter().zip(&self.rates) {
            if rates.iter().any(|[rate, ..]| !rate.is_nan()) {
                let millions = rates.iter().map(|rate| rate.map(|events| events / 1e6));
                rows.push((case.clone(), millions.collect()));
            }
        }
        if rows.is_empty() {
            return String::new();
        }
        format!(
            "\n{}Figures are millions of events a second. A grain takes the same time on any \
             machine; `bench` does the same work.\n",
            self.table(rows.into_iter())
        )
    }

    fn table(&self, rows: impl Iterator<Item = (String, Vec<[f64; 3]>)>) -> Table {
        let letters = || (0..self.files.len()).map(letter);
        let against =
            letters().skip(1).flat_map(|letter| [format!("{letter} against A"), String::new()]);
        let mut table = Table::new(
            ["case".to_owned()].into_iter().chain(letters().map(String::from)).chain(against),
            1,
        );
        for (case, figures) in rows.take(MOST_SHOWN) {
            let ratios = self
                .ratios(&figures)
                .into_iter()
                .flat_map(|ratio| [with_interval(ratio), verdict(ratio).into()]);
            table.add(
                [case].into_iter().chain(figures.iter().copied().map(with_interval)).chain(ratios),
            );
        }
        table
    }
}
