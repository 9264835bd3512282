//! Cheung, Carlyle and Karplus's report on Time Warp for ring networks, 1985. It argues its points
//! and gives no measurements.

use super::{Finding, Lab, Replica, with_interval};
use crate::experiment::speedup::Row;
use crate::text::Table;
use crate::{Error, Settings};

/// A counter for each thousand events committed.
fn rate(row: &Row, counter: &str) -> f64 {
    1000.0 * row.counters[counter] / row.events as f64
}

/// Times the ring with each option, and tabulates these counters.
fn compare(lab: &Lab, options: &[&str], counters: [&str; 3]) -> Result<(Table, Vec<Row>), Error> {
    let simulation = lab.catalog.simulation("slotted-ring", &[])?;
    let timer = lab.timer(&simulation, Settings::new().until(15_000.0))?;
    let heading = counters.map(|it| format!("{} per 1,000", it.replace('_', " ")));
    let mut table =
        Table::new(["option".to_owned(), "speedup".to_owned()].into_iter().chain(heading), 1);
    let rows: Vec<Row> = options
        .iter()
        .map(|it| Lab::pair(&timer, &format!("time-warp:{it}"), "seq-ladder", 1000))
        .collect::<Result<_, _>>()?;
    for (option, row) in options.iter().zip(&rows) {
        table.add(
            [option.to_string(), with_interval(row)]
                .into_iter()
                .chain(counters.map(|it| format!("{:.1}", rate(row, it)))),
        );
    }
    Ok((table, rows))
}

pub(super) fn cancellation(lab: &Lab) -> Result<Replica, Error> {
    let (table, rows) = compare(
        lab,
        &["cancel=aggressive", "cancel=lazy"],
        ["events_undone", "anti_messages", "lazy_hits"],
    )?;
    let (aggressive, lazy) = (&rows[0], &rows[1]);
    let findings = vec![Finding::new(
        "Lazy cancellation saves time by avoiding needless rollbacks",
        "argued, not measured",
        format!("lazy runs at {:.2}× the speed of aggressive", lazy.speedup / aggressive.speedup),
        lazy.low > aggressive.high,
    )];
    let note = "Two threads, grain 1 µs. Cheung's main reason for it, the chain rollback, cannot happen here with either. And a message's key counts its sender's earlier ones, so a straggler that sends anything leaves little to reuse.";
    Ok(Replica::new(table, findings, note))
}

pub(super) fn checkpoints(lab: &Lab) -> Result<Replica, Error> {
    let options =
        ["checkpoint=1", "checkpoint=3", "checkpoint=10", "checkpoint=30", "checkpoint=auto"];
    let (mut table, rows) =
        compare(lab, &options, ["rollbacks", "events_undone", "events_coasted"])?;
    table.heading.push("peak saved states".into());
    table
        .rows
        .iter_mut()
        .zip(&rows)
        .for_each(|(cells, row)| cells.push(row.counters["peak_saved_states"].to_string()));
    let (every, sparse) = (&rows[0], &rows[3]);
    let saved = sparse.counters["peak_saved_states"] / every.counters["peak_saved_states"];
    let redone = |row| rate(row, "events_undone") + rate(row, "events_coasted");
    let findings = vec![
        Finding::new(
            "Saving fewer states saves memory",
            "argued, not measured",
            format!("{saved:.2}× the states at a spacing of 30"),
            saved < 0.5,
        ),
        Finding::new(
            "and makes a rollback redo more",
            "argued, not measured",
            format!(
                "{:.0} events per 1,000 at 30, against {:.0} at 1",
                redone(sparse),
                redone(every)
            ),
            redone(sparse) > 1.2 * redone(every),
        ),
    ];
    Ok(Replica::new(
        table,
        findings,
        "Two threads, grain 1 µs. Coasting forward sends nothing again, so sparse checkpoints cost time but never start a chain rollback.",
    ))
}
