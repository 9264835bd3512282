//! Counts of null messages: Ryang's thesis, 1990, and De Vries, "Reducing null messages in Misra's
//! distributed discrete event simulation method", 1990.

use super::{Finding, Lab, Replica};
use crate::experiment::statistics::median;
use crate::text::Table;
use crate::{Error, Settings, Simulation};

/// Ryang's table 4.3: gaps of 9, gaps below the longest service, and gaps at least as long as it.
const ARRIVALS: [[u32; 20]; 3] = [
    [3, 12, 21, 30, 39, 48, 57, 66, 75, 84, 93, 102, 111, 120, 129, 138, 147, 156, 165, 174],
    [5, 7, 13, 18, 21, 25, 30, 33, 35, 36, 41, 47, 52, 57, 60, 66, 73, 77, 80, 84],
    [1, 11, 23, 35, 45, 56, 70, 81, 93, 105, 116, 127, 140, 150, 162, 173, 188, 199, 210, 220],
];
/// Table 4.5, with the fork dealing in turn: the branches, whether there are buffers, and the nulls.
const PUBLISHED: [(u32, bool, [&str; 3]); 4] = [
    (2, false, ["22", "deadlock", "22"]),
    (2, true, ["12", "10", "12"]),
    (3, false, ["42", "deadlock", "43"]),
    (3, true, ["15", "13", "16"]),
];

/// The median over seeded schedules of the nulls sent, and of those not annihilated.
fn nulls(
    lab: &Lab,
    simulation: &Simulation,
    options: &str,
    until: f64,
) -> Result<(f64, f64), Error> {
    let (mut sent, mut kept) = (Vec::new(), Vec::new());
    for schedule in 0..9 {
        let engine = format!("null-message:partition=each:schedule={schedule}:{options}");
        let counters =
            lab.run(simulation, &engine, Settings::new().threads(8).until(until))?.counters;
        sent.push(counters["null_messages"]);
        kept.push(counters["null_messages"] - counters["annihilated"]);
    }
    Ok((median(&sent), median(&kept)))
}

pub(super) fn ryang(lab: &Lab) -> Result<Replica, Error> {
    let mut table = Table::new(
        [
            "branches",
            "buffer",
            "arrivals",
            "published, at the sink",
            "ours, sent",
            "ours, not annihilated",
        ],
        0,
    );
    let mut kept_in_all = Vec::new();
    for (branches, buffered, published) in PUBLISHED {
        let (buffer, mut kept_here) = (if buffered { 10 } else { 1 }, 0.0);
        for (series, (times, published)) in ARRIVALS.iter().zip(published).enumerate() {
            let (count, times) = (branches.to_string(), format!("{times:?}"));
            let simulation = lab.catalog.simulation(
                "fork-merge",
                &[("branches", &count), ("station.fork.arrivals", &times)],
            )?;
            let (sent, kept) =
                nulls(lab, &simulation, &format!("nulls=eager:buffer={buffer}"), 400.0)?;
            table.add([
                count,
                buffer.to_string(),
                format!("gt{}", series + 1),
                published.into(),
                sent.to_string(),
                kept.to_string(),
            ]);
            kept_here += kept;
        }
        kept_in_all.push(kept_here);
    }
    let (by_branch, by_buffer) = (kept_in_all[2] / kept_in_all[0], kept_in_all[3] / kept_in_all[2]);
    let completed = Finding::new(
        "Without buffers, short gaps deadlock",
        "deadlock on gt2",
        "every run ends, with a buffer of 1".into(),
        false,
    );
    let findings = vec![
        Finding::new(
            "A third branch nearly doubles the nulls",
            "1.9×",
            format!("{by_branch:.2}×"),
            (1.5..2.3).contains(&by_branch),
        ),
        Finding::new(
            "Buffers let nulls be annihilated",
            "0.36× as many survive",
            format!("{by_buffer:.2}× as many survive"),
            by_buffer < 0.8,
        ),
        Finding {
            verdict: "not reproduced, by design: full buffers cannot deadlock here",
            ..completed
        },
    ];
    let note = "Ryang counts the nulls that reach the sink, and we count those on every link, so compare ratios. Ours are medians over nine seeded schedules.";
    Ok(Replica::new(table, findings, note))
}

/// Jobs enter at `entry`, pass through the `middle`, and at `last` leave or go round again.
fn feedback(first: &str, middle: &str) -> String {
    format!(
        "station.source = {{ arrivals = 'exp(mean=30)', next = 'entry' }}\n\
         station.entry = {{ service = 1, next = {first} }}\n\
         {middle}\n\
         station.last = {{ service = 1, next = {{ entry = 0.4, sink = 0.6 }} }}\n\
         station.sink = {{}}\n"
    )
}

pub(super) fn de_vries(lab: &Lab) -> Result<Replica, Error> {
    let branches = "station.quick = { service = 2, next = 'last' }\nstation.slow = { service = 5, next = 'last' }";
    let cases = [
        ("feedforward (fork-merge)", lab.catalog.simulation("fork-merge", &[])?),
        (
            "feedback loop",
            lab.network(&feedback("'work'", "station.work = { service = 2, next = 'last' }"))?,
        ),
        ("feedforward inside a loop", lab.network(&feedback("['quick', 'slow']", branches))?),
    ];
    let mut table = Table::new(["network", "eager", "timeout", "demand", "predict"], 1);
    let mut findings = Vec::new();
    for (name, simulation) in cases {
        let count = |mode| Ok(nulls(lab, &simulation, &format!("nulls={mode}"), 10_000.0)?.0);
        let counts = ["eager", "timeout", "demand", "predict"]
            .into_iter()
            .map(count)
            .collect::<Result<Vec<f64>, Error>>()?;
        table.add([name.to_owned()].into_iter().chain(counts.iter().map(f64::to_string)));
        let share = counts[3] / counts[0];
        findings.push(Finding::new(
            &format!("Prediction saves nulls: {name}"),
            "fewer; no figure is given",
            format!("{:.1}% of eager's", 100.0 * share),
            share < 0.75,
        ));
    }
    Ok(Replica::new(
        table,
        findings,
        "Nulls sent with every station its own partition: medians over nine seeded schedules. Demand also sends queries.",
    ))
}
