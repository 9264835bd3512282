//! A statistic's figures as JSON.

use super::cell::{Cell, Interval};
use super::edges::Intervals;
use super::measures::{Cells, Measures};
use super::{Bins, Kind, Statistic};
use crate::Period;
use crate::sums::{Exact, Total};
use crate::wording::as_typed;
use serde_json::{Map, Value, json};

impl Measures {
    /// The figures of each statistic, by its name.
    pub fn report(&self, all: &[Statistic], entities: u32, period: Period) -> Map<String, Value> {
        let none = Cells::default();
        let empty = Cell::default();
        let report = |(place, statistic): (usize, &Statistic)| {
            let cells = self.0.get(place).unwrap_or(&none);
            let of = |cell: Option<&Cell>| figures(statistic, cell.unwrap_or(&empty), period);
            let mut json = of(Some(&cells.whole));
            if statistic.is_by_entity {
                json["by_entity"] =
                    (0..entities).map(|entity| of(cells.by_entity.get(&entity))).collect();
            }
            if !statistic.labels.is_empty() {
                let labels = statistic.labels.iter().zip(0..);
                json["by_label"] =
                    labels.map(|(label, place)| (label, of(cells.by_label.get(&place)))).collect();
            }
            (statistic.name.clone(), json)
        };
        all.iter().enumerate().map(report).collect()
    }
}

/// A whole number as one.
fn amount(value: f64) -> Value {
    if value.fract() == 0.0 && value.abs() < 9e15 { json!(value as i64) } else { json!(value) }
}

fn figures(statistic: &Statistic, cell: &Cell, period: Period) -> Value {
    let Cell { weight, values, squares, range, .. } = cell;
    let per_time = values.value() / period.length();
    let mut json = match statistic.kind {
        Kind::Count => json!({ "count": amount(values.value()), "rate": per_time }),
        Kind::Values => json!({ "count": amount(weight.value()) }),
        Kind::Level => json!({ "total": per_time }),
    };
    let (min, max) = range.unwrap_or((f64::NAN, f64::NAN));
    if statistic.kind != Kind::Count {
        let used = u32::from(statistic.kind == Kind::Values);
        json["mean"] = values.over(weight).into();
        json["deviation"] = Exact::deviation([weight, values, squares], used).into();
        json["min"] = min.into();
        json["max"] = max.into();
    }
    if !statistic.quantiles.is_empty() {
        let quantile = |share: f64| match share {
            0.0 => min,
            1.0 => max,
            _ => cell.sketch.quantile(share).max(min).min(max),
        };
        let quantiles =
            statistic.quantiles.iter().map(|share| (share.to_string(), quantile(*share)));
        json["quantiles"] = quantiles.collect();
    }
    if let Some(bins) = statistic.histogram {
        json["histogram"] = histogram(cell, bins);
    }
    if let Some(length) = statistic.interval {
        json["series"] = series(statistic.kind, cell, Intervals { length }, period);
    }
    json
}

fn histogram(cell: &Cell, bins: Bins) -> Value {
    let last = bins.count as i32;
    let all = cell.weight.value();
    let share = |bin: i32| cell.histogram.get(&bin).map_or(0.0, Total::value) / all;
    json!({
        "edges": Vec::from_iter((0..=last).map(|bin| bins.shown_edge(bin))),
        "shares": Vec::from_iter((0..last).map(share)),
        "below": share(-1),
        "above": share(last),
    })
}

fn series(kind: Kind, cell: &Cell, intervals: Intervals, period: Period) -> Value {
    let first = intervals.after(period.warmup);
    let end = intervals.after(period.until);
    // The run's last moment belongs to the interval that ends there.
    let is_at_start = intervals.starting_at(period.until).is_some();
    let last = if is_at_start && end > first { end - 1 } else { end };
    let mut held = Exact::default();
    let mut times = Vec::new();
    let mut figures = Vec::new();
    for at in first..=last {
        let mut merged = Interval::default();
        for part in (at..=if at == last { end } else { at }).filter_map(|at| cell.series.get(&at)) {
            merged.count += part.count;
            merged.values.merge(&part.values);
        }
        if let Some(part) = cell.series.get(&at) {
            held.merge(&part.step);
        }
        let from = intervals.start(at).max(intervals.snap(period.warmup));
        let to = intervals.start(at + 1).min(intervals.snap(period.until));
        times.push(if at == first { period.warmup } else { as_typed(from) });
        figures.push(match kind {
            Kind::Count => amount(merged.values.value()),
            Kind::Values => json!(merged.values.value() / merged.count as f64),
            Kind::Level => json!(held.value() + merged.values.value() / (to - from)),
        });
    }
    json!({ "times": times, "values": figures })
}
