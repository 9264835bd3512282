//! `speedup`, `hold`, `check`, `trace` and `reproduce`: what they write, never how fast they are.

use crate::{Place, assert_keys};
use serde_json::Value;

#[test]
fn speedup_keeps_predictions_apart_and_names_as_text() {
    let name = "<b>&net.toml";
    let place =
        Place::new().with(name, "station.a = { jobs = 3, service = 'exp(mean=1)', next = 'a' }");
    let study = place.json(&format!("speedup {name} --engine concurrent:batch=1,window --threads 1,2 --grain 0,1us --until 300 --predict --no-pin"));
    assert_keys(&study, "format machine baseline rows");
    assert_keys(&study["machine"], "cpu cores handoff_ns ceiling");
    let rows = study["rows"].as_array().unwrap();
    assert_eq!(
        [false, true]
            .map(|predicted| rows.iter().filter(|row| row["predicted"] == predicted).count()),
        [8, 4]
    );
    for row in rows {
        assert_keys(row, "engine queue threads grain_ns samples");
        let [low, speedup, high] = ["low", "speedup", "high"].map(|key| row[key].as_f64().unwrap());
        assert!(
            0.0 < low
                && low <= speedup
                && speedup <= high
                && row["samples"].as_array().unwrap().len() >= 7
        );
    }
    assert_eq!(
        serde_json::from_str::<Value>(&place.read("getnext-out/speedup.json")).unwrap(),
        study
    );
    assert_eq!(place.read("getnext-out/speedup.csv").lines().count(), 13);
    for file in [
        "speedup.html",
        "speedup-0ns.svg",
        "speedup-1000ns.svg",
        "speedup-grain.svg",
        "speedup-time.svg",
    ] {
        let contents = place.read(&format!("getnext-out/{file}"));
        assert!(contents.contains("&lt;b&gt;&amp;net") && !contents.contains("<b>"), "{file}");
    }
}

#[test]
fn hold_runs_both_patterns_on_any_threads_and_the_users_delays() {
    let place = Place::new().with("delays.txt", "\u{FEFF}delay\r\n1.5\r\n\r\n0.25 # short\r\n");
    for pattern in ["hold", "up-down"] {
        let report = place.json(&format!("hold --queue skew,seq-ladder --size 10,200 --threads 1,2 --increment shifting,delays.txt --pattern {pattern} --no-pin"));
        let rows = report["rows"].as_array().unwrap();
        assert_eq!(rows.len(), 16);
        rows.iter()
            .for_each(|row| assert_keys(row, "queue size threads increment ns_per_hold samples"));
    }
    assert!(place.read("getnext-out/hold-delays-txt-2.svg").contains("seq-ladder"));
    assert_eq!(place.read("getnext-out/hold.csv").lines().count(), 17);
}

#[test]
fn hold_says_what_it_skips() {
    assert!(
        Place::new()
            .run("hold --queue list --size 10,1e6 --patience 1s", 0)
            .0
            .contains("list at 1000000")
    );
}

#[test]
fn check_gives_a_verdict_on_each_queue() {
    assert_eq!(
        Place::new().run("check heap seq-splay --rounds 3", 0).0,
        "heap: passed\nseq-splay: passed\n"
    );
}

#[test]
fn a_trace_is_bounded_and_no_two_state_phases_overlap() {
    let place = Place::new();
    place.json("trace central-server --threads 2 --limit 600 --until 1e9 --no-pin");
    let trace: Value = serde_json::from_str(&place.read("getnext-out/trace.json")).unwrap();
    let spans: Vec<&Value> =
        trace["traceEvents"].as_array().unwrap().iter().filter(|it| it["ph"] == "X").collect();
    assert!((300..=600).contains(&spans.len()));
    let ends = |span: &&Value| {
        [span["ts"].as_f64().unwrap(), span["ts"].as_f64().unwrap() + span["dur"].as_f64().unwrap()]
    };
    let mut states: Vec<[f64; 2]> =
        spans.iter().filter(|it| it["name"] == "state").map(ends).collect();
    states.sort_by(|a, b| a[0].total_cmp(&b[0]));
    assert!(states.len() > 50 && states.windows(2).all(|pair| pair[0][1] <= pair[1][0] + 1e-6));
}

#[test]
fn the_exact_experiments_are_reproduced() {
    let report = Place::new().json("reproduce misra-tables de-vries-saving");
    let findings = report["experiments"]
        .as_array()
        .unwrap()
        .iter()
        .flat_map(|it| it["findings"].as_array().unwrap());
    assert_eq!(
        findings.map(|it| it["verdict"].as_str().unwrap()).collect::<Vec<_>>(),
        ["reproduced"; 5]
    );
}
