//! Misra, "Distributed discrete-event simulation", 1986.

use super::{Finding, Lab, Replica, Seen};
use crate::experiment::speedup::Case;
use crate::text::Table;
use crate::{Engine, Error, Field, Settings};

/// For each place, the times at which cars or jobs 1, 2, 3… reach it or leave it; 0 for never.
type Times<'a> = &'a [(&'a str, &'a [u32])];

const CAR_WASH: Times = &[
    ("attendant", &[3, 8, 9, 14, 16, 22]),
    ("CW1", &[3, 0, 11, 0, 19, 27]),
    ("CW2", &[0, 8, 0, 18, 0, 0]),
    ("sink", &[11, 18, 19, 28, 27, 35]),
];
const ASSEMBLY_LINE: Times =
    &[("a", &[9, 19, 31, 37]), ("b", &[21, 36, 38, 45]), ("c", &[23, 39, 40, 49])];

fn times_at(records: &[Vec<Field>], place: &str, count: usize) -> Vec<f64> {
    let time = |number: u64| {
        records
            .iter()
            .find(|record| record[1] == place.into() && record[2] == number.into())
            .map(|record| &record[0])
    };
    (1..=count as u64)
        .map(|number| if let Some(Field::Real(time)) = time(number) { *time } else { 0.0 })
        .collect()
}

pub(super) fn tables(lab: &Lab) -> Result<Replica, Error> {
    let mut table = Table::new(["model", "place", "published times", "ours"], 4);
    let mut findings = Vec::new();
    let listed = |times: &[f64]| {
        times
            .iter()
            .map(|time| if *time == 0.0 { "–".into() } else { time.to_string() })
            .collect::<Vec<_>>()
            .join(" ")
    };
    for (model, claim, published, slower) in [
        ("car-wash", "Tables 1 and 2: when each car reaches each place", CAR_WASH, ("first", "9")),
        (
            "assembly-line",
            "Tables 3 and 4: when each job leaves each station",
            ASSEMBLY_LINE,
            ("station.c.service", "[2, 3, 1, 5]"),
        ),
    ] {
        let entries =
            published.iter().flat_map(|(_, times)| *times).filter(|time| **time > 0).count();
        let theirs = |times: &[u32]| Vec::from_iter(times.iter().copied().map(f64::from));
        let test = |settings: &[(&str, &str)]| {
            let simulation = lab.catalog.simulation(model, settings)?;
            let mut agreeing = 0;
            for engine in Engine::all() {
                let records = lab.records(&simulation, engine)?;
                let agrees = |(place, times): &(&str, &[u32])| {
                    theirs(times) == times_at(&records, place, times.len())
                };
                agreeing += usize::from(records.len() == entries && published.iter().all(agrees));
            }
            let ours = format!("the same on {agreeing} of {} engines", Engine::all().count());
            Ok::<_, Error>(Seen { ours, holds: agreeing == Engine::all().count() })
        };
        let records =
            lab.records(&lab.catalog.simulation(model, &[])?, Engine::named("sequential"))?;
        for (place, times) in published {
            table.add([
                model,
                place,
                &listed(&theirs(times)),
                &listed(&times_at(&records, place, times.len())),
            ]);
        }
        let control = ("with one service time longer by 1", test(&[slower])?);
        findings.push(Finding::new(claim, &format!("{entries} times"), test(&[])?, control));
    }
    Ok(Replica::new(table, findings, "These are exact: nothing in either model is random."))
}

pub(super) fn buffers(lab: &Lab) -> Result<Replica, Error> {
    /// The last is the control.
    const SIZES: [u32; 9] = [1, 2, 5, 10, 20, 50, 100, 1000, 1];
    let next = |at: u32| if at < 6 { format!("next = 's{}'", at + 1) } else { String::new() };
    let stations: String = (1..=6)
        .map(|at| format!("[station.s{at}]\nservice = 'exp(mean=0.7)'\n{}\n", next(at)))
        .collect();
    let simulation = lab.network(&stations.replacen('\n', "\narrivals = 'exp(mean=1)'\n", 1))?;
    let timer = lab.timer(&simulation, Settings::new().until(10_000.0))?;
    let engine = |size| format!("null-message:nulls=timeout:partition=each:buffer={size}");
    let rows = lab.measure(&SIZES.map(|size| Case::new(&timer, &engine(size), 0)))?;
    let gain = |from: usize, to: usize| rows[to].speedup / rows[from].speedup;
    let mut table = Table::new(["buffer", "speed against a buffer of 1"], 0);
    for (at, size) in SIZES.iter().enumerate().take(8) {
        table.add([size.to_string(), format!("{:.2}", gain(0, at))]);
    }
    let seen = |gain: f64, holds| Seen { ours: format!("{gain:.2}×"), holds };
    let rapid = |to: usize| seen(gain(0, to), gain(0, to) > 1.5 && rows[to].beats(&rows[0]));
    // Less than an average doubling gave on the way to 10.
    let slower = |next: f64| seen(next, next > 1.05 && next < gain(0, 3).powf(2f64.log10()));
    let level = |gain| Seen { ours: format!("{gain:.2}×"), ..Seen::near(gain, 1.0) };
    let findings = [
        Finding::new(
            "Speed rises rapidly from 1 buffer space to 10",
            "a rapid gain",
            rapid(3),
            ("from 1 to 1", rapid(8)),
        ),
        Finding::new(
            "and less rapidly from 10 to 20",
            "a smaller gain",
            slower(gain(3, 4)),
            ("from 1 to 10", slower(gain(0, 3))),
        ),
        Finding::new(
            "and is then level, from 20 to 1,000",
            "essentially unchanged",
            level(gain(4, 7)),
            ("from 1 to 10", level(gain(0, 3))),
        ),
    ];
    let note = "Six queues in a row, each its own partition, on two threads. Misra reports these \
                from others' work, and warns that the numbers depend on the problem and the \
                machine.";
    Ok(Replica::new(table, findings.map(|finding| finding.unless(lab.lacks(2))).into(), note))
}
