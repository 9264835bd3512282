//! Misra, "Distributed discrete-event simulation", 1986.

use super::{Finding, Lab, Replica};
use crate::experiment::statistics::median;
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
        records.iter().find(|it| it[1] == place.into() && it[2] == number.into()).map(|it| &it[0])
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
            .map(|it| if *it == 0.0 { "–".into() } else { it.to_string() })
            .collect::<Vec<_>>()
            .join(" ")
    };
    for (model, claim, published) in [
        ("car-wash", "Tables 1 and 2: when each car reaches each place", CAR_WASH),
        ("assembly-line", "Tables 3 and 4: when each job leaves each station", ASSEMBLY_LINE),
    ] {
        let simulation = lab.catalog.simulation(model, &[])?;
        let entries =
            published.iter().flat_map(|(_, times)| *times).filter(|time| **time > 0).count();
        let mut agreeing = 0;
        for engine in Engine::all() {
            let records = lab.records(&simulation, engine.name())?;
            let mut agrees = records.len() == entries;
            for (place, times) in published {
                let (theirs, ours) = (
                    Vec::from_iter(times.iter().copied().map(f64::from)),
                    times_at(&records, place, times.len()),
                );
                agrees &= theirs == ours;
                if engine.name() == "sequential" {
                    table.add([model, place, &listed(&theirs), &listed(&ours)]);
                }
            }
            agreeing += usize::from(agrees);
        }
        let ours = format!("the same on {agreeing} of {} engines", Engine::all().count());
        findings.push(Finding::new(
            claim,
            &format!("{entries} times"),
            ours,
            agreeing == Engine::all().count(),
        ));
    }
    Ok(Replica::new(table, findings, "These are exact: nothing in either model is random."))
}

pub(super) fn buffers(lab: &Lab) -> Result<Replica, Error> {
    const SIZES: [u32; 8] = [1, 2, 5, 10, 20, 50, 100, 1000];
    let next = |at: u32| if at < 6 { format!("next = 's{}'", at + 1) } else { String::new() };
    let stations: String = (1..=6)
        .map(|at| format!("[station.s{at}]\nservice = 'exp(mean=0.7)'\n{}\n", next(at)))
        .collect();
    let simulation = lab.network(&stations.replacen('\n', "\narrivals = 'exp(mean=1)'\n", 1))?;
    let mut seconds = vec![Vec::new(); SIZES.len()];
    for _ in 0..7 {
        for (size, seconds) in SIZES.iter().zip(&mut seconds) {
            let engine = format!("null-message:nulls=timeout:partition=each:buffer={size}");
            seconds.push(
                lab.run(&simulation, &engine, Settings::new().threads(2).until(20_000.0))?
                    .wall_seconds,
            );
        }
    }
    let speed = |at: usize| {
        median(
            &seconds[0].iter().zip(&seconds[at]).map(|(one, ours)| one / ours).collect::<Vec<_>>(),
        )
    };
    let mut table = Table::new(["buffer", "speed against a buffer of 1"], 0);
    SIZES
        .iter()
        .enumerate()
        .for_each(|(at, size)| table.add([size.to_string(), format!("{:.2}", speed(at))]));
    let (ten, twenty, most) = (speed(3), speed(4), speed(7));
    let findings = vec![
        Finding::new(
            "Speed rises quickly up to about 10 spaces",
            "a rapid gain",
            format!("{ten:.2}× from 1 to 10"),
            ten > 1.5,
        ),
        Finding::new(
            "and less quickly up to about 20",
            "a smaller gain",
            format!("{:.2}× from 10 to 20", twenty / ten),
            twenty / ten < ten.sqrt(),
        ),
        Finding::new(
            "and hardly at all after that",
            "no gain",
            format!("{:.2}× from 20 to 1,000", most / twenty),
            most / twenty < 1.15,
        ),
    ];
    let note = "Six queues in a row, each its own partition, on two threads. Misra warns that the numbers depend on the problem and the machine.";
    Ok(Replica::new(table, findings, note))
}
