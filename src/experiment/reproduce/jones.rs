//! Jones, Chou, Renk and Bruell, "Experience with concurrent simulation", 1989.

use super::{Finding, Lab, Replica, finished, with_interval};
use crate::experiment::speedup::{Contender, Row, Study};
use crate::text::{Table, nanos};
use crate::{Error, Settings};
use std::time::Duration;

const PAPER: &str = "concurrent:batch=1";
const PROCESSORS: [usize; 6] = [1, 2, 3, 4, 5, 6];
/// One over the published plateau of 2.8.
const MATCHED_SHARE: f64 = 0.36;

fn near(ours: f64, published: f64) -> bool {
    (ours / published - 1.0).abs() <= 0.15
}

/// The row for so many threads: measured if the machine has the cores, and otherwise predicted.
fn at(study: &Study, threads: usize) -> &Row {
    study.rows.iter().find(|row| row.threads == threads).expect("every count is predicted")
}

fn cell(row: &Row) -> String {
    format!("{:.2}{}", row.speedup, if row.predicted { " predicted" } else { "" })
}

fn curve(lab: &Lab, grain_nanos: u64, share: f64) -> Result<Study, Error> {
    let simulation = lab.catalog.simulation("central-server", &[])?;
    let timer = lab.timer(&simulation, Settings::new().serial_share(share))?;
    let (contender, grain) = (Contender::new(PAPER, "list"), Duration::from_nanos(grain_nanos));
    let mut study = Study::new(&timer, lab.platform.clone())?;
    for threads in PROCESSORS.into_iter().filter(|it| *it <= lab.platform.cores) {
        study.rows.push(finished(timer.measure(&contender, threads, grain)?)?);
    }
    study.rows.extend(finished(
        Some(timer.predict(&contender, &PROCESSORS, grain)?).filter(|it| !it.is_empty()),
    )?);
    Ok(study)
}

pub(super) fn speedup(lab: &Lab) -> Result<Replica, Error> {
    let mut table = Table::new(["grain", "serial share", "1 thread", "2", "3", "4", "6"], 0);
    let mut studies = Vec::new();
    let loaded = [1000, 10_000]
        .into_iter()
        .flat_map(|grain| [0.1, 0.25, 0.5, MATCHED_SHARE].map(|share| (grain, share)));
    for (grain, share) in [(0, 0.25)].into_iter().chain(loaded) {
        let study = curve(lab, grain, share)?;
        table.add(
            [nanos(grain as f64), share.to_string()]
                .into_iter()
                .chain([1, 2, 3, 4, 6].map(|it| cell(at(&study, it)))),
        );
        studies.push((format!("central-server, serial share {share}"), study));
    }
    let (bare, matched) = (&studies[0].1, &studies[studies.len() - 1].1);
    let judge = |claim: &str, published: f64, row: &Row, ours: f64| {
        let finding = if row.predicted { Finding::predicted } else { Finding::new };
        finding(
            claim,
            &published.to_string(),
            format!("{ours:.2}{}", if row.predicted { ", predicted" } else { "" }),
            near(ours, published),
        )
    };
    let (four, simulation) = (at(matched, 4), lab.catalog.simulation("central-server", &[])?);
    let threads = lab.platform.cores.clamp(2, 5);
    let timer = lab.timer(&simulation, Settings::new())?;
    let distributed = |engine| {
        finished(timer.measure(
            &Contender::new(engine, "seq-ladder"),
            threads,
            Duration::from_micros(10),
        )?)
    };
    let (plain, tuned) =
        (distributed("deadlock-recovery:partition=each")?, distributed("null-message")?);
    let on_threads = |row: &Row| {
        format!("{} for {} on {threads} threads, grain 10 µs", with_interval(row), row.engine)
    };
    let beyond = |finding: Finding| {
        if threads < 5 && finding.verdict != "reproduced" {
            Finding { verdict: "cannot be tested: it needs five cores", ..finding }
        } else {
            finding
        }
    };
    let findings = vec![
        judge("Speedup on 4 processors with no work added", 2.3, at(bare, 4), at(bare, 4).speedup),
        judge(
            "Speedup on 4 processors against clean sequential code (grain 10 µs, share 0.36)",
            2.3,
            four,
            four.speedup,
        ),
        judge(
            "The same against the concurrent code on one processor",
            2.8,
            four,
            four.speedup / at(matched, 1).speedup,
        ),
        Finding::new(
            "Plain distributed methods gain little",
            "1.25 at best",
            on_threads(&plain),
            plain.speedup <= 1.25 * 1.15,
        ),
        beyond(Finding::new(
            "Tuned distributed methods",
            "2.8, on five processors",
            on_threads(&tuned),
            near(tuned.speedup, 2.8),
        )),
        Finding::new(
            "The bound on conservative methods",
            "3.67",
            format!("{:.2}, from the critical path with events of equal cost", matched.parallelism),
            near(matched.parallelism, 3.67),
        ),
    ];
    studies.retain(|(title, study)| {
        study.rows[0].grain_ns == 0 || title.ends_with(&MATCHED_SHARE.to_string())
    });
    let note = "The share 0.36 is 1/2.8, chosen to match the published plateau: it is an input, not a finding. The paper's service times are lost, so the model's are chosen to match its count of events. A verdict allows 15%.";
    Ok(Replica { studies, ..Replica::new(table, findings, note) })
}

pub(super) fn cycle(lab: &Lab) -> Result<Replica, Error> {
    let simulation = lab.catalog.simulation("cycle", &[])?;
    let timer = lab.timer(&simulation, Settings::new())?;
    let mut table = Table::new(["grain", "without the extra phases", "with them"], 0);
    let mut best: f64 = 0.0;
    for grain in [0, 1000, 10_000] {
        let without = Lab::pair(&timer, "concurrent:batch=1:phases=off", "list", grain)?;
        table.add([
            nanos(grain as f64),
            with_interval(&without),
            with_interval(&Lab::pair(&timer, PAPER, "list", grain)?),
        ]);
        best = best.max(without.speedup);
    }
    let finding = Finding::new(
        "Speedup on 2 processors, before the extra phases existed",
        "1.3",
        format!("{best:.2} at the best grain"),
        near(best, 1.3),
    );
    let note = "Without the phases, only the search of the list overlaps with the next event. That was a large part of an event in 1989, and is now a few nanoseconds.";
    Ok(Replica::new(table, vec![finding], note))
}

pub(super) fn phases(lab: &Lab) -> Result<Replica, Error> {
    let mut table = Table::new(["model", "neither", "early release", "extra phases", "both"], 1);
    let mut gains = Vec::new();
    for (name, model, settings) in [
        ("central-server", "central-server", &[][..]),
        ("phold, 1,024 pending", "phold", &[("lps", "64")]),
    ] {
        let simulation = lab.catalog.simulation(model, settings)?;
        let timer = lab.timer(&simulation, Settings::new())?;
        let options = [":release=late:phases=off", ":phases=off", ":release=late", ""];
        let rows: Vec<Row> = options
            .iter()
            .map(|it| Lab::pair(&timer, &format!("{PAPER}{it}"), "list", 4000))
            .collect::<Result<_, _>>()?;
        table.add([name.to_owned()].into_iter().chain(rows.iter().map(with_interval)));
        gains.push(
            [1, 2]
                .map(|with| (rows[with].speedup / rows[0].speedup, rows[with].low > rows[0].high)),
        );
    }
    let finding = |claim, which: usize| {
        let ours = format!(
            "{:.2}× on the central server, {:.2}× on a long list",
            gains[0][which].0, gains[1][which].0
        );
        Finding::new(claim, "a gain; no figure is given", ours, gains.iter().any(|it| it[which].1))
    };
    let findings =
        vec![finding("Early release helps", 0), finding("Acquisition and cleanup phases help", 1)];
    let note = "Two threads on the list, grain 4 µs. The serial share of 0.25 is an input, and sets what the phases can give. A gain counts if its interval clears that of neither.";
    Ok(Replica::new(table, findings, note))
}

pub(super) fn fan_out(lab: &Lab) -> Result<Replica, Error> {
    let mut table = Table::new(["mean children", "variance", "grain 0", "grain 2 µs"], 0);
    let mut rows = Vec::new();
    for (mean, variance) in [("1", "0"), ("16", "0"), ("16", "256"), ("16", "4096")] {
        let simulation =
            lab.catalog.simulation("fan-out", &[("mean", mean), ("variance", variance)])?;
        // With all of the grain serial, only scheduling can overlap.
        let timer = lab.timer(&simulation, Settings::new().serial_share(1.0))?;
        let pair = [Lab::pair(&timer, PAPER, "skew", 0)?, Lab::pair(&timer, PAPER, "skew", 2000)?];
        table.add([mean.into(), variance.into(), with_interval(&pair[0]), with_interval(&pair[1])]);
        rows.push(pair);
    }
    let (steady, varied) = (&rows[1], &rows[3]);
    let ours = format!(
        "{:.2} against {:.2} with no grain; {:.2} against {:.2} at 2 µs",
        varied[0].speedup, steady[0].speedup, varied[1].speedup, steady[1].speedup
    );
    let holds = steady.iter().zip(varied).all(|(steady, varied)| varied.low > steady.high);
    let finding = Finding::new(
        "Speedup is greatest when the number of children varies widely",
        "a conjecture",
        ours,
        holds,
    );
    Ok(Replica::new(
        table,
        vec![finding],
        "Two threads on the skew heap, with children scheduled after the state phase and all of the grain in it.",
    ))
}
