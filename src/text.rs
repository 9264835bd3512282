//! Numbers and tables for people to read.

use comfy_table::{CellAlignment, Table as Layout, presets};
use getnext_models::wording::{printable, rounded};

/// The most letters in a line of a folded table.
const WIDEST: usize = 132;

/// Four significant digits, or all the digits of a whole number.
pub(crate) fn number(value: f64) -> String {
    if !value.is_finite() {
        "–".into()
    } else if value.fract() == 0.0 && value.abs() < 1e15 {
        format!("{value:.0}")
    } else if (1e-4..1e15).contains(&value.abs()) {
        // Rounding may carry into another digit, as from 9.9999 to 10.
        let size = rounded(value, 4).abs();
        format!("{value:.*}", (3.0 - size.log10().floor()).max(0.0) as usize)
    } else {
        format!("{value:.3e}")
    }
}

/// The same time in the largest unit of which it has one.
fn in_units(nanos: f64) -> (f64, &'static str) {
    let units = [(1e9, "s"), (1e6, "ms"), (1e3, "µs")];
    let (scale, unit) = units.into_iter().find(|(scale, _)| nanos >= *scale).unwrap_or((1.0, "ns"));
    (nanos / scale, unit)
}

pub(crate) fn nanos(nanos: f64) -> String {
    let (value, unit) = in_units(nanos);
    format!("{} {unit}", if value < 10.0 { (value * 10.0).round() / 10.0 } else { value.round() })
}

/// It is not rounded, since it tells one row from another.
pub(crate) fn grain(nanos: u64) -> String {
    let (value, unit) = in_units(nanos as f64);
    if nanos == 0 { "none".into() } else { format!("{value} {unit}") }
}

pub(crate) fn bytes(bytes: u64) -> String {
    match bytes >> 20 {
        mib @ ..1024 => format!("{mib} MiB"),
        mib => format!("{} GiB", (mib as f64 / 102.4).round() / 10.0),
    }
}

pub(crate) fn threads(count: usize) -> String {
    format!("{count} thread{}", if count == 1 { "" } else { "s" })
}

pub(crate) fn cores(count: usize) -> String {
    format!("{count} core{}", if count == 1 { "" } else { "s" })
}

/// Each item once, in the order of first appearance.
pub(crate) fn distinct<T: PartialEq>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut seen = Vec::new();
    for item in items {
        if !seen.contains(&item) {
            seen.push(item);
        }
    }
    seen
}

pub(crate) struct Table {
    pub heading: Vec<String>,
    pub rows: Vec<Vec<String>>,
    /// How many columns, from the left, hold words rather than numbers.
    pub labels: usize,
}

impl Table {
    pub fn new(heading: impl IntoIterator<Item = impl ToString>, labels: usize) -> Self {
        Self {
            heading: heading.into_iter().map(|cell| cell.to_string()).collect(),
            rows: Vec::new(),
            labels,
        }
    }

    pub fn add(&mut self, row: impl IntoIterator<Item = impl ToString>) {
        self.rows.push(row.into_iter().map(|cell| cell.to_string()).collect());
    }

    /// The same in parts that fit a terminal, one under another. Each repeats the labels, of those
    /// rows that have anything in it.
    pub fn folded(&self) -> String {
        let width = |column: usize| {
            let cells = self.rows.iter().chain([&self.heading]).filter_map(|row| row.get(column));
            cells.map(|cell| cell.chars().count() + 2).max().unwrap_or(0)
        };
        let room = WIDEST.saturating_sub((0..self.labels).map(width).sum());
        let mut parts = Vec::new();
        let mut start = self.labels;
        while start < self.heading.len() {
            let mut used = width(start);
            let more = (start + 1..self.heading.len()).take_while(|column| {
                used += width(*column);
                used <= room
            });
            let end = start + 1 + more.count();
            let cut = |row: &Vec<String>| [&row[..self.labels], &row[start..end]].concat();
            let has_any = |row: &&Vec<String>| row[start..end].iter().any(|cell| !cell.is_empty());
            let rows = self.rows.iter().filter(has_any).map(cut).collect();
            parts.push(Self { heading: cut(&self.heading), rows, labels: self.labels }.to_string());
            start = end;
        }
        parts.join("\n")
    }
}

impl std::fmt::Display for Table {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let safe = |row: &Vec<String>| row.iter().map(|cell| printable(cell)).collect::<Vec<_>>();
        let mut layout = Layout::new();
        layout
            .load_style(presets::NOTHING)
            .set_header(safe(&self.heading))
            .add_rows(self.rows.iter().map(safe));
        for (index, column) in layout.column_iter_mut().enumerate() {
            column.set_padding((0, 2));
            column.set_cell_alignment(if index < self.labels {
                CellAlignment::Left
            } else {
                CellAlignment::Right
            });
        }
        writeln!(f, "{}", layout.trim_fmt())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_has_four_digits_even_where_rounding_carries() {
        assert_eq!([9.99996, 0.099999, 1234.56].map(number), ["10.00", "0.1000", "1235"]);
    }

    #[test]
    fn a_folded_table_fits_and_loses_no_cell() {
        let mut table = Table::new((0..30).map(|column| format!("heading-{column}.")), 1);
        table.add((0..30).map(|column| format!("full-{column}.")));
        table.add(
            (0..30)
                .map(|column| if column < 2 { format!("short-{column}.") } else { String::new() }),
        );
        let text = table.folded();
        assert!(text.lines().all(|line| line.len() <= WIDEST), "{text}");
        assert!((1..30).all(|column| text.matches(&format!("full-{column}.")).count() == 1));
        assert_eq!(["full-0.", "short-0."].map(|cell| text.matches(cell).count()), [4, 1]);
    }
}
