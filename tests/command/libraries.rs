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

const PATTERNS: [&str; 6] = [
    "--size 40",
    "--size 40 --increment all-equal,far-event",
    "--size 300 --pattern up-down",
    "--replay slotted-ring --set nodes=8 --until 900",
    "--replay phold --set lps=8 --until 30",
    "--size 40 --pattern push-pop",
];

#[test]
fn a_library_passes_the_kit_and_runs_in_every_pattern_that_its_flags_allow() {
    let place = Place::new();
    let all = CONCURRENT | UNIQUE_KEYS | ONE_INSTANCE;
    for flags in [0, KEY32, all, all | KEY32, CONCURRENT | RELAXED] {
        place.library("mine", flags, "NONE");
        assert_eq!(place.run("check ./libmine.so --rounds 9", 0).0, "mine: passed\n");
        for pattern in PATTERNS {
            let line = format!("hold --queue libmine.so --threads 1,2 {pattern}");
            if flags & RELAXED != 0 && !pattern.contains("push-pop") {
                assert!(place.run(&line, 2).1.contains("mine is relaxed"));
            } else if flags == all | KEY32 && pattern.contains("push-pop") {
                assert!(place.run(&line, 2).1.contains("keys of 32 bits"));
            } else {
                let result = place.json(&line);
                let row = &result["rows"][0];
                assert_eq!(row["queue"], "mine");
                assert!(row["ns_per_hold"].as_f64().unwrap() > 0.0, "{line}");
                let is_ranked = row["rank_error"]["max"].as_u64().is_some_and(|most| most > 0);
                assert_eq!(is_ranked, flags & RELAXED != 0, "{line}");
            }
        }
    }
}

#[test]
fn hold_says_how_many_events_bypassed_the_library() {
    let place = Place::new();
    place.library("mine", 0, "NONE");
    let line = "hold --queue ./libmine.so --size 50 --increment all-equal --threads 1,2";
    let rows = &place.json(line)["rows"];
    assert_eq!(rows[0]["bypassed"], 0.0);
    assert!(rows[1]["bypassed"].as_f64().unwrap() > 0.9);
    assert!(place.run(line, 0).0.contains("of a row's events bypassed mine"));
}

#[test]
fn a_faulty_library_gives_no_answer_and_no_figure() {
    let place = Place::new();
    for flaw in ["LOSES", "DOUBLES", "MISORDERS"] {
        place.library("bad", CONCURRENT, flaw);
        assert!(place.run("check ./libbad.so", 1).0.starts_with("bad: FAILED"), "{flaw}");
        let holds = PATTERNS.iter().filter(|pattern| !pattern.contains("all-equal"));
        let holds = holds.map(|pattern| format!("hold {pattern}"));
        let engines = ["sequential", "concurrent", "window", "time-warp"];
        let runs = engines.map(|engine| format!("run phold --set lps=16 --engine {engine}"));
        for line in holds.chain(runs) {
            let (_, said) = place.run(&format!("{line} --queue ./libbad.so"), 1);
            assert!(said.contains("Try `getnext check ./libbad.so`"), "{flaw}, {line}: {said}");
        }
    }
    place.library("bad", 0, "HANGS");
    assert!(place.run("run phold --queue ./libbad.so --patience 1s", 1).1.contains("bad has hung"));
    let (_, said) = place.run("hold --queue ./libbad.so,seq-binary --size 9 --patience 1s", 1);
    assert!(said.contains("The study ends here"), "{said}");
}

#[test]
fn the_kit_names_the_flag_that_a_library_lacks() {
    let place = Place::new();
    place.library("mine", 0, "CUTS_VALUES");
    let (out, _) = place.run("check ./libmine.so", 1);
    assert!(out.contains("all 64 bits of it") && !out.contains("panic"), "{out}");
    for (flaw, flag, name) in [
        ("DROPS_TIES", UNIQUE_KEYS, "GETNEXT_UNIQUE_KEYS"),
        ("SHARES", ONE_INSTANCE, "GETNEXT_ONE_INSTANCE"),
        ("CUTS_KEYS", KEY32, "GETNEXT_KEY32"),
    ] {
        place.library("mine", 0, flaw);
        assert!(place.run("check ./libmine.so", 1).0.contains(name), "{flaw}");
        place.library("mine", flag, flaw);
        place.run("check ./libmine.so --rounds 3", 0);
    }
}

#[test]
fn a_library_that_cannot_be_loaded_is_refused_with_the_cause() {
    let place = Place::new().with("text.so", "int x;").with("a.c", "void getnext_create(void) {}");
    let place = place.with("b.c", "void elsewhere(void); void f(void) { elsewhere(); }");
    place.shell("cc -shared -fPIC a.c -o a.so", 0);
    place.library("new", 64, "NONE");
    let mut cases = vec![
        ("missing.so", "No such file"),
        ("text.so", "it is not a shared library"),
        ("a.so", "it has no function getnext_push"),
        ("libnew.so", "unknown flag 64"),
    ];
    if cfg!(target_os = "linux") {
        place.shell("cc -shared -fPIC b.c -o b.so; cc -c a.c -o object.so", 0);
        cases.push(("object.so", "-shared -fPIC"));
        let mut foreign = std::fs::read(place.0.path().join("a.so")).unwrap();
        foreign[18] = 22;
        std::fs::write(place.0.path().join("foreign.so"), foreign).unwrap();
        cases.extend([("b.so", "undefined symbol: elsewhere"), ("foreign.so", "is for s390x")]);
    }
    assert!(place.run("check a.c", 2).1.contains("is source code"));
    for (path, cause) in cases {
        let (_, said) = place.run(&format!("check {path}"), 2);
        assert!(said.contains(&format!("cannot load {path}: ")) && said.contains(cause), "{said}");
    }
}

#[test]
fn two_queues_of_a_command_never_share_a_name() {
    let place = Place::new();
    place.library("heap", 0, "NONE");
    place.shell("cp libheap.so heap.so", 0);
    for other in ["heap", "heap.so"] {
        let (_, said) = place.run(&format!("hold --queue libheap.so,{other}"), 2);
        assert!(said.contains("would both be called heap"), "{said}");
    }
    let (_, said) = place.run("run cycle --until 9 --queue libheap.so", 0);
    assert!(said.contains("takes the place of the queue heap"), "{said}");
}

#[test]
fn no_output_lands_on_a_library() {
    let place = Place::new();
    place.library("mine", 0, "NONE");
    assert!(place.run("run cycle --queue libmine.so --log libmine.so", 2).1.contains("a library"));
}

#[test]
fn replications_and_studies_keep_to_one_instance() {
    let place = Place::new();
    place.library("one", CONCURRENT | ONE_INSTANCE, "NONE");
    let line = "run cycle --until 300 --replications 6";
    let found = place.json(&format!("{line} --queue libone.so"));
    assert_eq!(found["results"], place.json(line)["results"]);
    let study = place
        .json("speedup phold --set lps=70 --set events=1 --queue libone.so --until 30 --grain 0");
    let rows = study["rows"].as_array().unwrap();
    assert!(!rows.is_empty() && rows.iter().all(|row| row["queue"] == "one"));
}

#[test]
fn the_command_prints_the_header() {
    assert_eq!(Place::new().run("header", 0).0, include_str!("../../include/getnext_queue.h"));
}

#[test]
fn a_crash_names_the_library_and_the_case_and_leaves_no_draft() {
    let place = Place::new();
    place.library("bad", 0, "CRASHES");
    let (_, said) = place.run("run phold --queue ./libbad.so --engine window --log log.csv", 1);
    assert!(said.contains("the library ./libbad.so crashed, with SIGSEGV"), "{said}");
    assert!(said.contains("a run on window"), "{said}");
    assert_eq!(place.files(), ["libbad.so"]);
    place.library("bad", 0, "IS_KILLED");
    let (_, said) = place.run("run phold --queue ./libbad.so", 1);
    assert!(said.contains("was killed") && !said.contains("libbad"), "{said}");
}

#[test]
fn an_exit_is_a_failure_in_the_case_that_caused_it_and_the_others_are_still_checked() {
    let place = Place::new();
    place.library("quits", 0, "EXITS");
    let (out, _) = place.run("check ./libquits.so seq-binary --rounds 8", 1);
    assert!(out.starts_with("quits: FAILED it ended the process, with exit code 0"), "{out}");
    assert!(out.contains("(seed 3)") && out.contains("1e300"), "{out}");
    assert!(out.ends_with("seq-binary: passed\n"), "{out}");
    assert_eq!(place.run("check ./libquits.so", 1).0.lines().count(), 1);
}

#[test]
fn a_study_keeps_its_other_rows() {
    let place = Place::new();
    place.library("good", 0, "NONE");
    let hold = "hold --size 40";
    let speedup = "speedup cycle --until 100 --grain 0 --engine concurrent --threads 2";
    for (flaw, study) in [("CRASHES", hold), ("CRASHES", speedup), ("LOSES", hold)] {
        place.library("bad", 0, flaw);
        let (out, said) = place.run(&format!("{study} --queue libbad.so,libgood.so --json"), 1);
        assert!(said.contains("libbad.so"), "{said}");
        let result: serde_json::Value = serde_json::from_str(&out).unwrap();
        let rows = result["rows"].as_array().unwrap();
        assert!(!rows.is_empty() && rows.iter().all(|row| row["queue"] == "good"), "{out}");
        assert!(study != hold || result["failed"][0]["queue"] == "bad", "{out}");
        place.run(&format!("{study} --queue libbad.so"), 1);
    }
}

#[test]
fn a_signal_reaches_a_guarded_run_once() {
    use std::os::unix::process::CommandExt;
    let place = Place::new();
    place.library("mine", 0, "NONE");
    // To the command alone, and then to its whole group, as a terminal sends one.
    for sign in ["", "-"] {
        let mut command =
            place.command("run cycle --until 2e6 --queue libmine.so --json --log log");
        let mut child =
            command.process_group(0).stdout(std::process::Stdio::piped()).spawn().unwrap();
        // The draft has lines once the run is under way.
        let is_under_way =
            |name: &String| name.starts_with(".getnext-") && !place.read(name).is_empty();
        while !place.files().iter().any(is_under_way) {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
        place.shell(&format!("kill -s TERM -- {sign}{}", child.id()), 0);
        let output = child.wait_with_output().unwrap();
        assert_eq!(output.status.code(), Some(130));
        let result: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!(result["interrupted"], true);
    }
}

/// It takes minutes unless it is built with `--release`.
#[test]
#[ignore]
fn the_whole_suite_ranks_a_library() {
    let place = Place::new();
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/libraries/binary_heap.c");
    let build = format!("cc -O3 -shared -fPIC -I. '{source}' -o libmine.so");
    place.shell(&format!("getnext header > getnext_queue.h\n{build}"), 0);
    let timed = place.json("hold --suite --queue seq-ladder,libmine.so --patience 100s");
    assert_eq!(timed["rows"].as_array().unwrap().len(), 2 * 9);
    assert_eq!(timed["rankings"][0]["places"].as_array().unwrap().len(), 2);
    let plot = place.read("getnext-out/ranking-1.svg");
    assert!(plot.contains("mine") && plot.contains("phold-moving"));
    place.run("compare getnext-out/hold.json getnext-out/hold.json", 0);
}
