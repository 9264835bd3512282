//! Counts of null messages: Ryang's thesis, 1990, and De Vries, "Reducing null messages in Misra's
//! distributed discrete event simulation method", 1990.

use super::{Finding, Lab, Replica, Seen};
use crate::experiment::statistics::median;
use crate::text::Table;
use crate::{Engine, Error, Settings, Simulation};
use std::ops::Range;

/// Ryang's table 4.3: gaps of 9, gaps below the longest service, and gaps at least as long as it.
const ARRIVALS: [[u32; 20]; 3] = [
    [3, 12, 21, 30, 39, 48, 57, 66, 75, 84, 93, 102, 111, 120, 129, 138, 147, 156, 165, 174],
    [5, 7, 13, 18, 21, 25, 30, 33, 35, 36, 41, 47, 52, 57, 60, 66, 73, 77, 80, 84],
    [1, 11, 23, 35, 45, 56, 70, 81, 93, 105, 116, 127, 140, 150, 162, 173, 188, 199, 210, 220],
];
/// Table 4.5, with the fork dealing in turn: the branches, whether there are buffers, and the
/// nulls.
const PUBLISHED: [(u32, bool, [&str; 3]); 4] = [
    (2, false, ["22", "deadlock", "22"]),
    (2, true, ["12", "10", "12"]),
    (3, false, ["42", "deadlock", "43"]),
    (3, true, ["15", "13", "16"]),
];

/// The seeds of the schedules of a test, and of its control.
const SCHEDULES: Range<u32> = 0..9;
const OTHER_SCHEDULES: Range<u32> = 9..18;

/// The median over seeded schedules of the nulls sent, and of those not annihilated.
fn nulls(
    lab: &Lab,
    simulation: &Simulation,
    engine: &Engine,
    schedules: Range<u32>,
) -> Result<(f64, f64), Error> {
    let mut sent = Vec::new();
    let mut kept = Vec::new();
    for schedule in schedules {
        let engine = engine.with("partition", "each").with("schedule", &schedule.to_string());
        let counters = lab.run(simulation, engine, Settings::new().threads(8))?.counters;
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
    let count = |branches: u32, buffer: u32, times: &[u32], schedules| {
        let branches = branches.to_string();
        let times = format!("{times:?}");
        let settings =
            [("branches", &*branches), ("station.fork.arrivals", &times), ("until", "400")];
        let engine = Engine::named(&format!("null-message:nulls=eager:buffer={buffer}"));
        nulls(lab, &lab.catalog.simulation("fork-merge", &settings)?, &engine, schedules)
    };
    for (branches, buffered, published) in PUBLISHED {
        let buffer = if buffered { 10 } else { 1 };
        for (series, (times, published)) in (1..).zip(ARRIVALS.iter().zip(published)) {
            let (sent, kept) = count(branches, buffer, times, SCHEDULES)?;
            table.add([
                branches.to_string(),
                buffer.to_string(),
                format!("gt{series}"),
                published.into(),
                sent.to_string(),
                kept.to_string(),
            ]);
        }
    }
    // Ryang's runs without buffers deadlock on the second series, so it has no part in his ratios.
    let kept = |branches, buffer, schedules: Range<u32>| {
        let series =
            [0, 2].map(|place| Ok(count(branches, buffer, &ARRIVALS[place], schedules.clone())?.1));
        series.into_iter().sum::<Result<f64, Error>>()
    };
    let two = kept(2, 1, SCHEDULES)?;
    let three = kept(3, 1, SCHEDULES)?;
    let findings = vec![
        Finding::new(
            "A third branch multiplies the nulls",
            "1.93",
            Seen::near(three / two, 1.93),
            ("with no third branch", Seen::near(kept(2, 1, OTHER_SCHEDULES)? / two, 1.93)),
        ),
        Finding::new(
            "With buffers, only this share of the nulls survives",
            "0.36",
            Seen::near(kept(3, 10, SCHEDULES)? / three, 0.36),
            ("with no more buffers", Seen::near(kept(3, 1, OTHER_SCHEDULES)? / three, 0.36)),
        ),
        Finding::untestable(
            "Without buffers, short gaps deadlock",
            "deadlock on gt2",
            "cannot be tested: a channel here has at least one space, and full ones cannot \
             deadlock",
        ),
    ];
    let note = "Ryang counts the nulls that reach the sink, and we count those on every link, so \
                compare ratios. Ours are medians over nine seeded schedules.";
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
    let branches = "station.quick = { service = 2, next = 'last' }\nstation.slow = { service = \
                    5, next = 'last' }";
    let cases = [
        ("feedforward (fork-merge)", lab.catalog.simulation("fork-merge", &[])?),
        (
            "feedback loop",
            lab.network(&feedback("'work'", "station.work = { service = 2, next = 'last' }"))?,
        ),
        ("feedforward inside a loop", lab.network(&feedback("['quick', 'slow']", branches))?),
    ];
    let mut table = Table::new(
        [
            "network",
            "eager",
            "timeout",
            "demand",
            "predict",
            "its rules for nulls, without prediction",
        ],
        1,
    );
    let mut findings = Vec::new();
    let [eager, timeout, demand, predict] = ["eager", "timeout", "demand", "predict"]
        .map(|policy| Engine::named(&format!("null-message:nulls={policy}:buffer=2")));
    let blind = predict.with("prediction", "off");
    for (name, simulation) in cases {
        let count =
            |engine, schedules| Ok::<_, Error>(nulls(lab, &simulation, engine, schedules)?.0);
        let counts =
            [&eager, &timeout, &demand, &predict, &blind].map(|engine| count(engine, SCHEDULES));
        let counts: Vec<f64> = counts.into_iter().collect::<Result<_, _>>()?;
        table.add([name.to_owned()].into_iter().chain(counts.iter().map(f64::to_string)));
        let saves = |count: f64| {
            let share = count / counts[4];
            Seen {
                ours: format!("{:.0}% of the nulls without it", 100.0 * share),
                holds: share < 0.75,
            }
        };
        let control = ("with prediction off", saves(count(&blind, OTHER_SCHEDULES)?));
        findings.push(Finding::new(
            &format!("Prediction saves nulls: {name}"),
            "fewer; no figure is given",
            saves(counts[3]),
            control,
        ));
    }
    let note = "Nulls sent with every station its own partition: medians over nine seeded \
                schedules. Channels have two spaces, so that a receiver that waits holds its \
                sender up. Demand also sends queries. Where the last two columns are alike, the \
                saving over eager comes from when nulls are sent, not from prediction.";
    Ok(Replica::new(table, findings, note))
}
