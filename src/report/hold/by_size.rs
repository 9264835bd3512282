//! The time of a hold against the size of the set, for each increment and thread count.

use super::{Report, Row, Section};
use crate::report::file::plain_name;
use crate::report::plot::{Axis, Chart, Series, Stroke};
use crate::text::{Table, distinct, threads};
use getnext_models::wording::printable;

pub(super) fn sections(report: &Report) -> Vec<Section> {
    let groups = report.grouped(|case| (case.increment.clone(), case.threads));
    groups.iter().map(|rows| section(report, rows)).collect()
}

fn section(report: &Report, rows: &[&Row]) -> Section {
    let increment = &rows[0].case.increment;
    let count = rows[0].case.threads;
    let title = format!("{}, {increment} increments, {}", report.pattern, threads(count));
    let mut sizes = distinct(report.cases().map(|case| case.size));
    sizes.sort_unstable();
    let heading = ["size".to_owned()].into_iter().chain(sizes.iter().map(u64::to_string));
    let mut table = Table::new(heading, 1);
    let mut series = Vec::new();
    for (style, queue) in report.queues().into_iter().enumerate() {
        let rows = rows.iter().filter(|row| row.case.queue == queue);
        let cells = sizes.iter().map(|size| {
            let row = rows.clone().find(|row| row.case.size == *size);
            row.map_or("–".into(), |row| format!("{:.1}", row.ns_per_hold))
        });
        table.add([queue.to_owned()].into_iter().chain(cells));
        let points = rows.map(|row| (row.case.size as f64, [row.ns_per_hold; 3])).collect();
        series.push(Series { name: queue.into(), stroke: Stroke::Measured(style), points });
    }
    let text =
        format!("\nNanoseconds for a removal and an insertion: {}\n{table}", printable(&title));
    let chart = Chart {
        title,
        x: Axis::decades("events in the set", rows.iter().map(|row| row.case.size as f64)),
        y: Axis::decades("nanoseconds per hold", rows.iter().map(|row| row.ns_per_hold)),
        series,
    };
    Section { text, charts: vec![(format!("hold-{}-{count}.svg", plain_name(increment)), chart)] }
}
