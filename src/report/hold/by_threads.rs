//! Throughput against threads, and against rank error, for each workload.

use super::{Report, Row, Section};
use crate::report::file::plain_name;
use crate::report::plot::{Axis, Chart, Series, Stroke};
use crate::text::{Table, distinct, number, threads};
use getnext_models::wording::printable;

const THROUGHPUT: &str = "million operations a second";

pub(super) fn sections(report: &Report) -> Vec<Section> {
    let is_replay = report.pattern == "replay";
    let groups = report.grouped(|case| (case.increment.clone(), (!is_replay).then_some(case.size)));
    groups.iter().map(|rows| section(report, rows, is_replay)).collect()
}

fn section(report: &Report, rows: &[&Row], is_replay: bool) -> Section {
    let workload = &rows[0].case.increment;
    let size = rows[0].case.size;
    let (title, stem) = if is_replay {
        (format!("replay of {workload}, {size} events on average"), plain_name(workload))
    } else {
        let title = format!("push-pop, {workload} increments, {size} events");
        (title, format!("{}-{size}", plain_name(workload)))
    };
    let counts = distinct(rows.iter().map(|row| row.case.threads));
    let curves = Vec::from_iter(report.queues().into_iter().map(|queue| {
        let rows = Vec::from_iter(rows.iter().copied().filter(|row| row.case.queue == queue));
        let is_locked = !is_replay && rows.iter().any(|row| row.one_lock);
        (format!("{queue}{}", if is_locked { " (one lock)" } else { "" }), rows)
    }));
    let table = |has: fn(&Row) -> bool, cell: fn(&Row) -> String| {
        let mut table = Table::new(
            [String::new()].into_iter().chain(counts.iter().map(|count| threads(*count))),
            1,
        );
        for (name, rows) in curves.iter().filter(|(_, rows)| rows.iter().any(|row| has(row))) {
            let row = |count: &usize| rows.iter().find(|row| row.case.threads == *count);
            let cells = counts.iter().map(|count| row(count).map_or("–".into(), |row| cell(row)));
            table.add([name.clone()].into_iter().chain(cells));
        }
        table
    };
    let speeds = table(|_| true, |row| number(row.million_ops_per_second));
    let mut text = format!("\nMillion operations a second: {}\n{speeds}", printable(&title));
    let errors = table(
        |row| row.rank_error.is_some_and(|error| error.max > 0),
        |row| {
            row.rank_error
                .map_or(String::new(), |error| format!("{:.1} ({})", error.mean, error.max))
        },
    );
    if !errors.rows.is_empty() {
        text += &format!("\nMean rank error, with the largest; 0 for the others\n{errors}");
    }
    let chart = |x, place| chart(&title, x, &curves, place);
    let ticks = counts.iter().map(|count| (*count as f64, count.to_string()));
    let by_threads = chart(Axis::at("threads", true, ticks), |row| row.case.threads as f64);
    let mut charts = vec![(format!("{}-{stem}.svg", report.pattern), by_threads)];
    if !is_replay {
        let by_error = chart(error_axis(rows), |row| 1.0 + mean_error(row));
        charts.push((format!("rank-error-{stem}.svg"), by_error));
    }
    Section { text, charts }
}

fn mean_error(row: &Row) -> f64 {
    row.rank_error.map_or(0.0, |error| error.mean)
}

/// It is logarithmic in one more than the error, so that strict sets have a place.
fn error_axis(rows: &[&Row]) -> Axis {
    let decades = rows.iter().map(|row| mean_error(row)).fold(1.0, f64::max).log10().ceil() as i32;
    let errors = [0.0].into_iter().chain((0..=decades).map(|power| 10f64.powi(power)));
    Axis::at(
        "mean rank error (a point for each thread count)",
        true,
        errors.map(|error| (1.0 + error, number(error))),
    )
}

fn chart(title: &str, x: Axis, curves: &[(String, Vec<&Row>)], place: fn(&Row) -> f64) -> Chart {
    let point = |row: &&Row| {
        let speeds =
            row.samples.iter().map(|sample| row.million_ops_per_second * row.ns_per_hold / sample);
        let range = |pick| speeds.clone().fold(row.million_ops_per_second, pick);
        let [low, high] = [f64::min, f64::max].map(range);
        (place(row), [row.million_ops_per_second, low, high])
    };
    let series = Vec::from_iter(curves.iter().enumerate().map(|(style, (name, rows))| Series {
        name: name.clone(),
        stroke: Stroke::Measured(style),
        points: rows.iter().map(point).collect(),
    }));
    let most = series
        .iter()
        .flat_map(|line| &line.points)
        .fold(0.0, |most, (_, point)| point[2].max(most));
    Chart { title: title.into(), x, y: Axis::from_zero(THROUGHPUT, most), series }
}
