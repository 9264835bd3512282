//! Misra's examples, and De Vries's saving.

use crate::support::{CONSERVATIVE, answer, bundled, figure, network, number, on};
use getnext::{Field, Settings, Simulation};

fn times_at(simulation: &Simulation, place: &str) -> Vec<(f64, f64)> {
    let records = answer(simulation, Settings::new()).records;
    records
        .iter()
        .filter(|record| record[1] == Field::from(place))
        .map(|record| (number(&record[0]), number(&record[2])))
        .collect()
}

#[test]
fn misras_tables() {
    let wash = bundled("car-wash", &[]);
    let line = bundled("assembly-line", &[]);
    assert_eq!(times_at(&wash, "CW1"), [(3.0, 1.0), (11.0, 3.0), (19.0, 5.0), (27.0, 6.0)]);
    assert_eq!(times_at(&wash, "CW2"), [(8.0, 2.0), (18.0, 4.0)]);
    assert_eq!(
        times_at(&wash, "sink"),
        [(11.0, 1.0), (18.0, 2.0), (19.0, 3.0), (27.0, 5.0), (28.0, 4.0), (35.0, 6.0)]
    );
    for (station, times) in [
        ("a", [9.0, 19.0, 31.0, 37.0]),
        ("b", [21.0, 36.0, 38.0, 45.0]),
        ("c", [23.0, 39.0, 40.0, 49.0]),
    ] {
        assert_eq!(
            times_at(&line, station),
            times.into_iter().zip([1.0, 2.0, 3.0, 4.0]).collect::<Vec<_>>()
        );
    }
}

fn computer(branch: &str) -> Simulation {
    network(&format!(
        "station.cpu = {{ arrivals = [3, 8, 13, 18], service = 1, next = 'branch' }}
         station.branch = {{ next = {branch}, routing = 'cycle' }}
         station.proc1 = {{ service = 5, next = 'merge' }}
         station.proc2 = {{ service = 18, next = 'merge' }}
         station.merge = {{ next = 'sink' }}
         station.sink = {{}}"
    ))
}

/// Without nulls or recovery, 3.4 starves the merge, and 3.5 and 4.1 deadlock on their loops.
#[test]
fn misras_examples_run_to_their_end() {
    let cycle = "until = 100
        station.source = { arrivals = [20, 30], next = 'x' }
        station.x = { service = 1, next = 'y' }
        station.y = { service = 1, next = 'z' }
        station.z = { service = 1, next = ['x', 'sink'], routing = 'cycle' }
        station.sink = {}";
    let twice_round = "classes = ['new', 'old']
        station.source = { class.new.arrivals = [2, 3, 6], next = 'x' }
        station.x = { service = 2, routing = 'cycle', next = ['y', 'z'] }
        station.y = { service = 1, next = 'out' }
        station.z = { service = 4, next = 'out' }
        station.out = { class.new.next = 'x:old', class.old.next = 'sink' }
        station.sink = {}";
    let examples = [
        ("3.3", computer("['proc1', 'proc2']"), 4.0),
        ("3.4", computer("'proc1'"), 4.0),
        ("3.5", network(cycle), 2.0),
        ("4.1", network(twice_round), 3.0),
    ];
    for (example, simulation, jobs) in examples {
        let expected = answer(&simulation, Settings::new());
        assert_eq!(figure(&expected.results, "sink", "completions"), jobs);
        for (protocol, schedule) in CONSERVATIVE
            .into_iter()
            .flat_map(|engine| ["threads", "1", "2"].map(|schedule| (engine, schedule)))
        {
            let engine = format!("{protocol}:partition=each:schedule={schedule}");
            assert!(
                answer(&simulation, on(&engine, 3)) == expected,
                "example {example} on {engine}"
            );
        }
    }
    assert_eq!(
        times_at(&computer("['proc1', 'proc2']"), "sink"),
        [(9.0, 1.0), (19.0, 3.0), (27.0, 2.0), (45.0, 4.0)]
    );
}

fn counter(simulation: &Simulation, engine: &str, name: &str) -> f64 {
    let run = |schedule| {
        simulation
            .run(&on(&format!("{engine}:partition=each:schedule={schedule}"), 4).until(2000.0))
    };
    (0..3).map(|schedule| run(schedule).unwrap().counters[name]).sum()
}

fn feedback(first: &str, middle: &str) -> Simulation {
    network(&format!(
        "station.source = {{ arrivals = 'exp(mean=30)', next = 'entry' }}
         station.entry = {{ service = 1, next = {first} }}
         station.last = {{ service = 1, next = {{ entry = 0.4, exit = 0.6 }} }}
         station.quick = {{ service = 2, next = 'last' }}
         {middle}"
    ))
}

#[test]
fn prediction_saves_nulls() {
    let nested = feedback("['quick', 'slow']", "station.slow = { service = 5, next = 'last' }");
    for (simulation, most) in
        [(bundled("fork-merge", &[]), 0.2), (feedback("'quick'", ""), 0.6), (nested, 0.6)]
    {
        let [eager, predict] = ["eager", "predict"].map(|policy| {
            counter(&simulation, &format!("null-message:nulls={policy}"), "null_messages")
        });
        assert!(predict <= most * eager, "{predict} against {eager}");
    }
}

#[test]
fn each_protocol_uses_its_own_means() {
    let simulation = feedback("'quick'", "");
    let used = [
        ("null-message", "annihilated"),
        ("null-message:nulls=demand", "queries"),
        ("null-message:nulls=demand", "deadlocks"),
        ("deadlock-recovery", "deadlocks"),
        ("deadlock-recovery:detect=counts", "deadlocks"),
        ("window", "rounds"),
        ("hybrid", "null_messages"),
    ];
    for (engine, name) in used {
        assert!(counter(&simulation, engine, name) > 0.0, "{engine} has no {name}");
    }
    assert_eq!(counter(&simulation, "deadlock-recovery", "null_messages"), 0.0);
    assert!(counter(&simulation, "deadlock-recovery:detect=counts", "markers") > 0.0);
}
