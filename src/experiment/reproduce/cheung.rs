//! Cheung, Carlyle and Karplus's report on Time Warp for ring networks, 1985. It argues its points
//! and gives no measurements.

use super::{Finding, Lab, Replica, Seen, gains};
use crate::experiment::speedup::{Case, Row};
use crate::text::Table;
use crate::{Error, Settings};

const ARGUED: &str = "argued, not measured";

/// Times the ring with each option, and tabulates these counters. The first option is timed again
/// at the end, as the control.
fn compare(lab: &Lab, options: &[&str], counters: [&str; 3]) -> Result<(Table, Vec<Row>), Error> {
    let simulation = lab.catalog.simulation("slotted-ring", &[])?;
    let timer = lab.timer(&simulation, Settings::new().until(15_000.0))?;
    let heading = counters.map(|counter| format!("{} per 1,000", counter.replace('_', " ")));
    let mut table =
        Table::new(["option".to_owned(), "speedup".to_owned()].into_iter().chain(heading), 1);
    let cases = options
        .iter()
        .chain(&options[..1])
        .map(|option| Case::new(&timer, &format!("time-warp:{option}"), 1000));
    let rows = lab.measure(&Vec::from_iter(cases))?;
    for (option, row) in options.iter().zip(&rows) {
        let rates = counters.map(|counter| format!("{:.1}", 1000.0 * row.rate(counter)));
        table.add([option.to_string(), row.figure()].into_iter().chain(rates));
    }
    Ok((table, rows))
}

pub(super) fn cancellation(lab: &Lab) -> Result<Replica, Error> {
    let counters = ["events_undone", "anti_messages", "lazy_hits"];
    let (table, rows) = compare(lab, &["cancel=aggressive", "cancel=lazy"], counters)?;
    let claim = "Lazy cancellation saves time by avoiding needless rollbacks";
    let control = ("aggressive against itself", gains(&rows[2], &rows[0]));
    let finding = Finding::new(claim, ARGUED, gains(&rows[1], &rows[0]), control);
    let note = "Two threads, grain 1 µs. Cheung's main reason for it, the chain rollback, cannot \
                happen here with either. And a message's key counts its sender's earlier ones, \
                so a straggler that sends anything leaves little to reuse.";
    Ok(Replica::new(table, vec![finding.unless(lab.lacks(2))], note))
}

pub(super) fn checkpoints(lab: &Lab) -> Result<Replica, Error> {
    let options =
        ["checkpoint=1", "checkpoint=3", "checkpoint=10", "checkpoint=30", "checkpoint=auto"];
    let (mut table, rows) =
        compare(lab, &options, ["rollbacks", "events_undone", "events_coasted"])?;
    let peak = |row: &Row| row.counters["peak_saved_states"];
    table.heading.push("peak saved states".into());
    for (cells, row) in table.rows.iter_mut().zip(&rows) {
        cells.push(peak(row).to_string());
    }
    let fewer = |row: &Row| {
        let share = peak(row) / peak(&rows[0]);
        Seen { ours: format!("{share:.2}× the states of a spacing of 1"), holds: share < 0.5 }
    };
    let further = |row: &Row| {
        let events = row.rate("events_coasted") / row.rate("rollbacks");
        Seen { ours: format!("{events:.1} events before the straggler"), holds: events >= 1.0 }
    };
    let finding = |claim, test: &dyn Fn(&Row) -> Seen| {
        Finding::new(claim, ARGUED, test(&rows[3]), ("at a spacing of 1", test(&rows[5])))
            .unless(lab.lacks(2))
    };
    let findings = vec![
        finding("Saving one state in 30 saves memory", &fewer),
        finding("and takes a rollback further into the past", &further),
    ];
    let note = "Two threads, grain 1 µs. Coasting forward sends nothing again, so sparse \
                checkpoints cost time but never start a chain rollback.";
    Ok(Replica::new(table, findings, note))
}
