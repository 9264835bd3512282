//! The same answer from every engine, event set, thread count, partition and grain.

use crate::support::{CONSERVATIVE, OPTIMISTIC, answer, bundled, engines, network, on, recorded};
use getnext::{ErrorKind, Registry, Settings, Simulation};
use std::time::Duration;

/// Each bundled model, small, with an end that gives it a few thousand events.
pub fn small_models() -> Vec<(&'static str, Simulation, f64)> {
    let small = |name| {
        let (settings, until): (&[_], _) = match name {
            "phold" => (&[("lps", "12"), ("events", "3")], 40.0),
            "tandems" => (&[("queues", "4")], 1500.0),
            "slotted-ring" => (&[("nodes", "8"), ("think", "300")], 800.0),
            "cycle" => (&[("servers", "9")], 100.0),
            "epidemic" => (&[("columns", "3"), ("rows", "5"), ("people", "40")], 20.0),
            "pcs" => (&[("cells", "7"), ("channels", "4"), ("mobility", "2")], 1200.0),
            "logic" => (&[("multipliers", "2"), ("bits", "3")], 200.0),
            "spikes" => (&[("neurons", "10"), ("synapses", "5"), ("weight", "2")], 100.0),
            "diffusion" => (&[("subvolumes", "9"), ("molecules", "2"), ("binding", "1")], 25.0),
            "packets" => (&[("side", "3"), ("planes", "1"), ("buffer", "2")], 5000.0),
            "fork-merge" => (&[], 2000.0),
            "fan-out" => (&[], 12.0),
            _ => (&[], 100.0),
        };
        (name, bundled(name, settings), until)
    };
    Registry::new().models().map(small).collect()
}

/// Whether an engine can run a bundled model.
pub fn can_run(engine: &str, model: &str) -> bool {
    let is_among = |names: &[&str]| names.iter().any(|name| engine.starts_with(name));
    match model {
        "fan-out" => is_among(&["sequential", "concurrent", "auto"]),
        // They have no lookahead.
        "pcs" | "diffusion" => !is_among(&["null-message", "hybrid"]),
        _ => true,
    }
}

/// None if the engine rightly refuses the model.
pub fn agrees(simulation: &Simulation, settings: Settings, until: f64, seed: u64) -> Option<bool> {
    let period = |settings: Settings| settings.until(until).warmup(until / 8.0).seed(seed);
    match recorded(simulation, period(settings)) {
        Err(error) if error.kind() == ErrorKind::Unsupported => None,
        ran => Some(ran.unwrap().0 == answer(simulation, period(Settings::new()))),
    }
}

#[test]
fn every_engine_queue_and_thread_count() {
    for (name, simulation, until) in small_models() {
        let mut seed = 0;
        for (engine, queue) in
            engines().flat_map(|engine| simulation.queues().map(move |queue| (engine, queue)))
        {
            // The default set gets every count. Each other gets one, which changes with the model.
            let counts = [1, 2, 3, 8].into_iter().cycle().skip(name.len() + seed as usize);
            for threads in counts.take(if queue == "seq-ladder" { 4 } else { 1 }) {
                seed = seed % 5 + 1;
                let agrees = agrees(&simulation, on(engine, threads).queue(queue), until, seed);
                assert_eq!(
                    agrees,
                    can_run(engine, name).then_some(true),
                    "{name}, {engine}, {queue}, {threads} threads, seed {seed}"
                );
            }
        }
    }
}

#[test]
fn every_protocol_and_partition_on_threads_and_seeded() {
    for (name, simulation, until) in small_models() {
        for protocol in CONSERVATIVE.into_iter().chain(OPTIMISTIC) {
            for partition in ["auto", "block", "each"] {
                for schedule in ["threads", "1"] {
                    let engine = format!("{protocol}:partition={partition}:schedule={schedule}");
                    assert_eq!(
                        agrees(&simulation, on(&engine, 3), until / 2.0, 7),
                        can_run(protocol, name).then_some(true),
                        "{name}, {engine}"
                    );
                }
            }
        }
    }
}

#[test]
fn auto_hands_the_run_from_engine_to_engine() {
    for (name, simulation, until) in small_models() {
        let period = |settings: Settings| settings.until(until).warmup(until / 8.0);
        let expected = answer(&simulation, period(Settings::new()));
        for seed in 1..=3 {
            let settings = period(on(&format!("auto:schedule={seed}"), 1 + seed));
            let (found, outcome) = recorded(&simulation, settings).unwrap();
            assert!(found == expected, "{name}, seed {seed}");
            assert!(!outcome.interrupted && outcome.choice.unwrap().starts_with("auto chose"));
            assert!(outcome.counters["trials"] >= 1.0, "{name}, seed {seed}");
        }
    }
}

#[test]
fn a_handover_never_takes_the_watchers_time_back() {
    let (tell, times) = std::sync::mpsc::channel();
    let settings = on("auto:schedule=1", 2).until(20.0).watch(move |time| tell.send(time).is_ok());
    let outcome = bundled("phold", &[("lps", "40")]).run(&settings).unwrap();
    assert!(outcome.counters["trials"] > 3.0);
    assert!(times.try_iter().skip_while(|time| *time < 5.0).all(|time| time > 0.0));
}

#[test]
fn every_batch_and_grain() {
    for (name, simulation, until) in small_models() {
        for options in ["batch=1:release=late", "batch=1:phases=off", "batch=2", "batch=100"] {
            let settings = on(&format!("concurrent:{options}"), 3)
                .queue("skew")
                .grain(Duration::from_nanos(300));
            assert_eq!(agrees(&simulation, settings, until, 2), Some(true), "{name}, {options}");
        }
    }
}

#[test]
fn every_discipline_with_classes_losses_and_preemption() {
    let disciplines = "fcfs lifo random priority priority-resume priority-repeat shortest-first \
        srpt ps round-robin";
    for discipline in disciplines.split(' ') {
        let quantum = if discipline == "round-robin" { "quantum = 0.5" } else { "" };
        let simulation = network(&format!(
            "classes = ['a', 'b']
             [station.one]
             discipline = '{discipline}'\n{quantum}
             servers = 2\ncapacity = 6\nnext = {{ 'two:b' = 0.5, two = 0.3, exit = 0.2 }}
             class.a = {{ arrivals = 1, service = 'uniform(min=0.25, max=1)' }}
             class.b = {{ arrivals = 'exp(mean=2)', service = [0.5, 2, 1], jobs = 2 }}
             [station.two]
             discipline = '{discipline}'\n{quantum}
             service = 'pareto(mean=0.5, shape=3)'\nnext = ['one', 'exit', 'fork']\nrouting = 'cycle'
             [station.fork]
             next = ['one:a', 'two']"
        ));
        for engine in CONSERVATIVE.into_iter().chain(OPTIMISTIC) {
            let engine = format!("{engine}:partition=each:schedule=3");
            assert_eq!(
                agrees(&simulation, on(&engine, 3), 80.0, 1),
                Some(true),
                "{discipline}, {engine}"
            );
        }
    }
}

#[test]
fn seeds_differ() {
    let simulation = bundled("central-server", &[]);
    let [one, two] =
        [1, 2].map(|seed| simulation.run(&Settings::new().until(100.0).seed(seed)).unwrap());
    assert_ne!(one.fingerprint, two.fingerprint);
    assert_ne!(one.results, two.results);
}

#[test]
fn an_interrupted_run_is_a_shorter_run() {
    let sparse_beside_busy = network(
        "station.busy = { arrivals = 1, service = 0.5 }\nstation.idle = { arrivals = 1e8 }",
    );
    for simulation in
        [bundled("tandems", &[("queues", "4")]), bundled("fork-merge", &[]), sparse_beside_busy]
    {
        for engine in engines() {
            let settings = on(engine, 3).until(1e9).watch(|time| time < 2000.0);
            let (cut, outcome) = recorded(&simulation, settings).unwrap();
            assert!(
                outcome.interrupted && outcome.until < 1e8,
                "{engine} ran until {}",
                outcome.until
            );
            assert!(cut == answer(&simulation, Settings::new().until(outcome.until)), "{engine}");
        }
    }
}

#[test]
fn a_million_processes_need_no_table_of_channels() {
    let simulation = bundled("phold", &[("lps", "1000000"), ("events", "1")]);
    let [sequential, parallel] =
        ["sequential", "null-message"].map(|engine| answer(&simulation, on(engine, 2).until(0.15)));
    assert!(sequential == parallel && parallel.events > 40_000);
}

#[test]
fn a_schedule_repeats_exactly_and_others_differ() {
    let simulation = bundled("phold", &[("lps", "8")]);
    for protocol in ["time-warp", "null-message:nulls=demand", "deadlock-recovery"] {
        let counters = |schedule: u32| {
            let mut counters = simulation
                .run(&on(&format!("{protocol}:schedule={schedule}"), 4).until(20.0))
                .unwrap()
                .counters;
            counters.remove("blocked_seconds");
            counters
        };
        assert_eq!(counters(5), counters(5));
        assert_ne!(counters(5), counters(6));
    }
}
