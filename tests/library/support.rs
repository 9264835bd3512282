//! Shorthands for running things and comparing answers.

use getnext::{Engine, Error, Field, Network, Outcome, Registry, Settings, Simulation, Value};
use std::sync::{Arc, Mutex};

pub const CONSERVATIVE: [&str; 11] = [
    "null-message:nulls=eager",
    "null-message:nulls=timeout",
    "null-message:nulls=demand",
    "null-message:nulls=predict",
    "null-message:nulls=eager:buffer=1",
    "null-message:nulls=demand:buffer=2",
    "null-message:nulls=predict:buffer=1",
    "deadlock-recovery:detect=marker",
    "deadlock-recovery:detect=counts:buffer=1",
    "window",
    "hybrid",
];

pub const OPTIMISTIC: [&str; 8] = [
    "time-warp",
    "time-warp:checkpoint=1",
    "time-warp:checkpoint=7",
    "time-warp:checkpoint=1000",
    "time-warp:cancel=lazy:checkpoint=8",
    "time-warp:cancel=lazy",
    "time-warp:cancel=lazy:checkpoint=1",
    "time-warp:cancel=lazy:checkpoint=3",
];

pub fn on(engine: &str, threads: usize) -> Settings {
    // Tests run side by side, so workers must not all keep to the same cores.
    Settings::new().engine(engine.parse().unwrap()).threads(threads).pin(false)
}

/// Every engine by name, and the paper's form of `concurrent`.
pub fn engines() -> impl Iterator<Item = &'static str> {
    Engine::all().map(|engine| engine.name()).chain(["concurrent:batch=1"])
}

pub fn bundled(name: &str, settings: &[(&str, &str)]) -> Simulation {
    Registry::new().simulation(name, settings).unwrap()
}

pub fn parsed(text: &str) -> Network {
    Network::parse("test.toml", text.as_bytes(), &[]).unwrap()
}

pub fn network(text: &str) -> Simulation {
    Registry::new().network(parsed(text))
}

/// What must be the same on every engine.
#[derive(Debug, PartialEq)]
pub struct Answer {
    pub events: u64,
    pub fingerprint: u64,
    pub results: Value,
    pub records: Vec<Vec<Field>>,
}

pub fn recorded(simulation: &Simulation, settings: Settings) -> Result<(Answer, Outcome), Error> {
    let records = Arc::new(Mutex::new(Vec::new()));
    let kept = Arc::clone(&records);
    let outcome = simulation.run(&settings.records(move |fields| {
        kept.lock().unwrap().push(fields.to_vec());
        Ok(())
    }))?;
    let records = std::mem::take(&mut *records.lock().unwrap());
    let Outcome { events, fingerprint, results, .. } = outcome.clone();
    Ok((Answer { events, fingerprint, results, records }, outcome))
}

pub fn answer(simulation: &Simulation, settings: Settings) -> Answer {
    recorded(simulation, settings).unwrap().0
}

/// Checks that every engine that takes the model gives the sequential answer. Returns those that
/// refuse it.
pub fn refusals(simulation: &Simulation) -> Vec<(&'static str, Error)> {
    let expected = answer(simulation, Settings::new());
    let refusal = |engine| match recorded(simulation, on(engine, 3)) {
        Ok((found, _)) => {
            assert!(found == expected, "{engine}");
            None
        }
        Err(error) => Some((engine, error)),
    };
    engines()
        .chain(["time-warp:cancel=lazy:partition=each:schedule=1"])
        .filter_map(refusal)
        .collect()
}

pub fn number(field: &Field) -> f64 {
    match field {
        Field::Real(real) => *real,
        Field::Whole(whole) => *whole as f64,
        other => panic!("{other:?} is no number"),
    }
}

pub fn figure(results: &Value, station: &str, name: &str) -> f64 {
    results["stations"][station][name].as_f64().unwrap()
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance * expected.abs(),
        "{found} is not near {expected}"
    );
}
