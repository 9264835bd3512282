//! A study's tables: a short one that fits a screen, and one with every row.

use super::curves::{form, leading_curves, placing};
use crate::experiment::speedup::{Row, Study};
use crate::text::{self, Table, distinct, threads};
use getnext_models::sorting;

/// The most lines of measured figures in the short table, of predicted ones, and its most grains.
const MOST_MEASURED: usize = 8;
const MOST_PREDICTED: usize = 4;
const MOST_GRAINS: usize = 4;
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

/// The fastest curves on the most threads, with a column for each grain.
pub(super) fn short(study: &Study) -> Table {
    let mut grains = distinct(study.measured().map(|row| row.grain_ns));
    grains.sort_unstable();
    grains.truncate(MOST_GRAINS);
    let added = |grain: &u64| match grain {
        0 => "no work added".into(),
        _ => format!("+{}", text::grain(*grain)),
    };
    let corner = format!("speedup on {}", threads(study.widest()));
    let mut table = Table::new([corner].into_iter().chain(grains.iter().map(added)), 1);
    let curves = leading_curves(study);
    let mut add = |count: usize, predicted: bool, most: usize| {
        let mut lines = 0;
        for curve in &curves {
            let at = |grain: &u64| {
                let is_it = |row: &&&Row| {
                    (row.threads, row.predicted, row.grain_ns) == (count, predicted, *grain)
                };
                curve.rows.iter().find(is_it).map_or(String::new(), |row| match row.upper_bound {
                    true => format!("at most {:.1}", row.speedup),
                    false if predicted => format!("{:.1}", row.speedup),
                    false => row.figure(),
                })
            };
            let cells = Vec::from_iter(grains.iter().map(at));
            if lines < most && cells.iter().any(|cell| !cell.is_empty()) {
                if predicted && lines == 0 {
                    let heading = format!("predicted on {}:", threads(count));
                    table.add([heading].into_iter().chain(grains.iter().map(|_| String::new())));
                }
                let indent = if predicted { "  " } else { "" };
                table.add([format!("{indent}{}", curve.name)].into_iter().chain(cells));
                lines += 1;
            }
        }
    };
    add(study.widest(), false, MOST_MEASURED);
    let predicted = study.rows.iter().filter(|row| row.predicted).map(|row| row.threads).max();
    if let Some(count) = predicted.filter(|count| *count > study.widest()) {
        add(count, true, MOST_PREDICTED);
    }
    table
}

pub(super) fn full(study: &Study) -> Table {
    let mut rows: Vec<&Row> = study.rows.iter().collect();
    let outside = |row: &Row| 1.0 - row.handler_share.unwrap_or(1.0);
    sorting::sort_by(&mut rows, |a, b| {
        a.grain_ns.cmp(&b.grain_ns).then(outside(a).total_cmp(&outside(b)))
    });
    let is_active = |(counter, _): &(&str, &str)| rows.iter().any(|row| row.rate(counter) > 0.0);
    let activity: Vec<_> = ACTIVITY.into_iter().filter(is_active).collect();
    let heading = ["engine", "queue", "grain", "threads", "speedup", "95% interval", "waiting"];
    let mut table =
        Table::new(heading.into_iter().chain(activity.iter().map(|column| column.1)), 3);
    for row in rows {
        let known = |value: f64, text: String| if value.is_nan() { "–".into() } else { text };
        let waiting = row.phases.get("wait").map(|share| format!("{:.0}%", 100.0 * share));
        let cells = [
            format!("{} {}", row.engine, form(study, row)).trim_end().to_owned(),
            row.queue.clone(),
            if row.grain_ns == 0 || row.threads == 1 {
                row.grain()
            } else {
                format!("{}, {}", row.grain(), placing(row.handler_share))
            },
            row.threads.to_string(),
            known(row.speedup, format!("{:.2}", row.speedup)),
            known(row.low, format!("{:.2}–{:.2}", row.low, row.high)),
            match (row.predicted, row.upper_bound) {
                (true, true) => "predicted bound".into(),
                (true, false) => "predicted".into(),
                (false, _) => waiting.unwrap_or_default(),
            },
        ];
        let per_event = |(counter, _): &(&str, &str)| {
            row.counters
                .get(*counter)
                .map_or(String::new(), |_| format!("{:.3}", row.rate(counter)))
        };
        table.add(cells.into_iter().chain(activity.iter().map(per_event)));
    }
    table
}
