//! Queues in shared libraries. `pedant.c` holds getnext to the header's promises.

use crate::Place;
use getnext::{Engine, ErrorKind, Registry, Settings};
use std::path::PathBuf;

const CONCURRENT: u32 = 1;
const RELAXED: u32 = 2;
const UNIQUE_KEYS: u32 = 4;
const KEY32: u32 = 8;
const ONE_INSTANCE: u32 = 16;

impl Place {
    /// Builds `pedant.c` as the library of this name.
    fn library(&self, name: &str, flags: u32, flaw: &str) -> PathBuf {
        let root = env!("CARGO_MANIFEST_DIR");
        let script = format!(
            "cc -O1 -shared -fPIC -pthread -I'{root}/include' -DFLAGS={flags} -DFLAW={flaw} \
             '{root}/tests/command/pedant.c' -o lib{name}.so -lm"
        );
        self.shell(&script, 0);
        self.0.path().join(format!("lib{name}.so"))
    }
}

fn loaded(name: &str, flags: u32, flaw: &str) -> Registry {
    // SAFETY: the library is this folder's own.
    unsafe { Registry::new().library(Place::new().library(name, flags, flaw)) }.unwrap()
}

fn on(engine: &str, queue: &str) -> Settings {
    Settings::new().engine(engine.parse().unwrap()).queue(queue).threads(3).pin(false)
}

/// A name, its parameters and its end.
type Model = (&'static str, &'static [(&'static str, &'static str)], f64);

/// One with few ties, one in which nearly all events tie, and one that cancels events.
const MODELS: [Model; 3] = [
    ("phold", &[("lps", "24"), ("events", "3")], 60.0),
    ("slotted-ring", &[("nodes", "8"), ("think", "300")], 800.0),
    ("diffusion", &[("subvolumes", "9"), ("molecules", "2")], 25.0),
];

#[test]
fn every_engine_that_the_flags_allow_gives_the_exact_answer() {
    let options = ["concurrent:batch=1", "time-warp:partition=each", "auto:schedule=1"];
    for flags in [0, CONCURRENT, KEY32, CONCURRENT | UNIQUE_KEYS | KEY32, CONCURRENT | ONE_INSTANCE]
    {
        let registry = loaded("exact", flags, "NONE");
        for (model, set, until) in MODELS {
            let simulation = registry.simulation(model, set).unwrap();
            for engine in Engine::all().map(|engine| engine.name()).chain(options) {
                let expected = match simulation.run(&on(engine, "seq-binary").until(until)) {
                    Err(error) if error.kind() == ErrorKind::Unsupported => continue,
                    expected => expected.unwrap(),
                };
                let found = simulation.run(&on(engine, "exact").until(until));
                let has_one_set =
                    ["seq", "conc", "auto"].iter().any(|name| engine.starts_with(name));
                if flags & ONE_INSTANCE != 0 && !has_one_set {
                    let error = found.unwrap_err();
                    assert_eq!(error.kind(), ErrorKind::Unsupported, "{error}");
                    assert!(
                        error.to_string().contains("exact allows only one instance"),
                        "{error}"
                    );
                    continue;
                }
                let found = found.unwrap();
                assert_eq!(found.fingerprint, expected.fingerprint, "{flags}, {model}, {engine}");
                assert_eq!((found.events, &*found.queue), (expected.events, "exact"));
            }
        }
    }
}

#[test]
fn the_ready_groups_can_be_in_any_library_with_many_instances() {
    for flags in [0, CONCURRENT | RELAXED, CONCURRENT | UNIQUE_KEYS | KEY32, ONE_INSTANCE] {
        let simulation = loaded("ready", flags, "NONE").simulation("phold", MODELS[0].1).unwrap();
        let run = |engine| simulation.run(&on(engine, "seq-ladder").until(60.0));
        match run("share-everything:groups=6:ready=ready") {
            Err(error) => assert_eq!((flags, error.kind()), (ONE_INSTANCE, ErrorKind::Unsupported)),
            Ok(found) => assert_eq!(found.fingerprint, run("sequential").unwrap().fingerprint),
        }
    }
}

#[test]
fn a_run_says_how_many_events_bypassed_the_library() {
    let registry = loaded("ties", 0, "NONE");
    let [untied, tied] = [MODELS[0], MODELS[1]].map(|(model, set, until)| {
        let simulation = registry.simulation(model, set).unwrap();
        simulation.run(&on("sequential", "ties").until(until)).unwrap()
    });
    assert_eq!((untied.counters["events_bypassed"], untied.warnings.len()), (0.0, 0));
    assert!(tied.counters["events_bypassed"] > tied.events as f64 / 2.0);
    assert!(tied.warnings.iter().any(|warning| warning.contains("of the events bypassed ties")));
}

#[test]
fn a_library_cannot_change_the_rounding_as_it_loads() {
    let answer = |registry: Registry| {
        let simulation = registry.simulation("phold", MODELS[0].1).unwrap();
        simulation.run(&Settings::new().until(20.0)).unwrap().fingerprint
    };
    assert_eq!(answer(Registry::new()), answer(loaded("rounding", 0, "ROUNDS_UP")));
}

#[test]
fn a_path_in_the_settings_loads_nothing() {
    let place = Place::new();
    let path = place.library("unasked", 0, "NONE");
    let simulation = Registry::new().simulation("cycle", &[]).unwrap();
    let error = simulation.run(&Settings::new().queue(path.to_str().unwrap())).unwrap_err();
    assert!(error.to_string().contains("has not been loaded"), "{error}");
}
