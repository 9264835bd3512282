//! Numbers and tables for people to read.

use comfy_table::{CellAlignment, Table as Layout, presets};
use getnext_models::wording::printable;

/// Four significant digits, or all the digits of a whole number.
pub(crate) fn number(value: f64) -> String {
    if !value.is_finite() {
        "–".into()
    } else if value.fract() == 0.0 && value.abs() < 1e15 {
        format!("{value:.0}")
    } else if (1e-4..1e15).contains(&value.abs()) {
        format!("{value:.*}", (3.0 - value.abs().log10().floor()).max(0.0) as usize)
    } else {
        format!("{value:.3e}")
    }
}

pub(crate) fn nanos(nanos: f64) -> String {
    let units = [(1e9, "s"), (1e6, "ms"), (1e3, "µs")];
    let (scale, unit) = units.into_iter().find(|(scale, _)| nanos >= *scale).unwrap_or((1.0, "ns"));
    let value = nanos / scale;
    format!("{} {unit}", if value < 10.0 { (value * 10.0).round() / 10.0 } else { value.round() })
}

pub(crate) fn threads(count: usize) -> String {
    format!("{count} thread{}", if count == 1 { "" } else { "s" })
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
            heading: heading.into_iter().map(|it| it.to_string()).collect(),
            rows: Vec::new(),
            labels,
        }
    }

    pub fn add(&mut self, row: impl IntoIterator<Item = impl ToString>) {
        self.rows.push(row.into_iter().map(|it| it.to_string()).collect());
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
