//! `speedup`, `hold`, `check`, `trace` and `reproduce`: what they write, never how fast they are.

use crate::{Place, assert_keys};
use serde_json::Value;

#[test]
fn speedup_keeps_predictions_apart_and_names_as_text() {
    let name = "<b>&net.toml";
    let place =
        Place::new().with(name, "station.a = { jobs = 3, service = 'exp(mean=1)', next = 'a' }");
    let study = place.json(&format!(
        "speedup {name} --engine concurrent:batch=1,window --threads 1,2 --grain 0,1us --until \
         12000 --predict --no-pin"
    ));
    assert_keys(&study, "format machine baseline rows");
    assert_keys(&study["machine"], "cpu cores handoff_ns ceiling sockets placement topology");
    let rows = study["rows"].as_array().unwrap();
    assert_eq!(
        [false, true]
            .map(|predicted| rows.iter().filter(|row| row["predicted"] == predicted).count()),
        [8, 8]
    );
    for row in rows {
        assert_keys(
            row,
            "engine queue threads grain_ns serial_share set events samples conditions",
        );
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
    assert_eq!(place.read("getnext-out/speedup.csv").lines().count(), 17);
    for file in [
        "speedup.html",
        "speedup-answer.svg",
        "speedup-0ns.svg",
        "speedup-1000ns.svg",
        "speedup-grain.svg",
        "speedup-time.svg",
    ] {
        let contents = place.read(&format!("getnext-out/{file}"));
        assert!(contents.contains("&lt;b&gt;&amp;net") && !contents.contains("<b>"), "{file}");
    }
}

fn rows(report: &Value) -> &[Value] {
    report["rows"].as_array().unwrap()
}

#[test]
fn the_default_table_has_the_grain_in_the_handler_too_and_its_rows_are_interleaved() {
    let study = Place::new()
        .json("speedup cycle --queue seq-ladder --threads 2 --grain 1us --until 100 --no-pin");
    let shares = rows(&study)
        .iter()
        .filter(|row| row["engine"] == "concurrent")
        .map(|row| &row["serial_share"]);
    assert_eq!(shares.collect::<Vec<_>>(), [0.25, 1.0]);
    let taken = |row: &Value, pair: usize| row["conditions"][pair]["at_seconds"].as_f64().unwrap();
    for (row, other) in
        rows(&study).iter().flat_map(|row| rows(&study).iter().map(move |other| (row, other)))
    {
        assert!((1..9).all(|pair| taken(row, pair - 1) < taken(other, pair)));
    }
}

#[test]
fn a_run_too_short_to_time_has_a_reason_and_no_figure() {
    for (model, words) in [
        ("cycle --until 3", "events, and 1000 are needed"),
        ("phold --until 0", "only 0 events"),
        ("cycle --grain 100ms --time 1s --set servers=2", "need a --time"),
    ] {
        let grain = if model.contains("grain") { "" } else { " --grain 0" };
        let study =
            Place::new().json(&format!("speedup {model} --engine sequential{grain} --no-pin"));
        let row = &rows(&study)[0];
        assert!(
            row["speedup"].is_null() && row["reason"].as_str().unwrap().contains(words),
            "{row}"
        );
    }
}

#[test]
fn precision_keeps_sampling_and_says_when_it_is_not_reached() {
    let study = Place::new().json(
        "speedup cycle --engine sequential --grain 0 --until 40 --precision 1e-7% --time 3s \
         --no-pin",
    );
    assert!(study["warnings"].to_string().contains("did not reach a precision"));
    let conditions = rows(&study)[0]["conditions"].as_array().unwrap();
    assert!(conditions.len() > 9 || conditions[8]["at_seconds"].as_f64().unwrap() > 2.0);
}

#[test]
fn compare_opens_what_the_first_release_stored() {
    for (kind, stored, key) in [
        ("speedup", include_str!("../released/8052399/files/speedup.json"), "speedup"),
        ("hold", include_str!("../released/8052399/files/hold.json"), "ns_per_hold"),
    ] {
        let old: Value = serde_json::from_str(stored).unwrap();
        let mut scaled = old.clone();
        for row in scaled["rows"].as_array_mut().unwrap() {
            let scale = |figure: &mut Value| *figure = (1000.0 * figure.as_f64().unwrap()).into();
            for entry in row
                .as_object_mut()
                .unwrap()
                .iter_mut()
                .filter(|entry| [key, "low", "high"].contains(&entry.0.as_str()))
            {
                scale(entry.1);
            }
            row["samples"].as_array_mut().unwrap().iter_mut().for_each(scale);
        }
        let place = Place::new().with("a.json", stored).with("<b>.json", &scaled.to_string());
        let compared = place.json("compare a.json <b>.json a.json");
        assert_eq!((&compared["kind"], rows(&compared).len()), (&kind.into(), rows(&old).len()));
        for (row, old) in rows(&compared).iter().zip(rows(&old)) {
            let ratio = row["ratios"][0]["value"].as_f64().unwrap();
            let expected = if kind == "hold" { 1e-3 } else { 1e3 };
            assert!(
                row["figures"][0]["value"] == old[key] && (ratio / expected - 1.0).abs() < 1e-9,
                "{row}"
            );
            assert_eq!([0, 1].map(|file| &row["ratios"][file]["differs"]), [true, false]);
        }
        assert!(place.read("getnext-out/compare.svg").contains("&lt;b&gt;.json"));
    }
}

#[test]
fn compare_matches_a_new_study_with_an_old_one() {
    let place =
        Place::new().with("old.json", include_str!("../released/8052399/files/speedup.json"));
    place.json(
        "speedup central-server --engine concurrent --threads 2 --grain 1us --until 1000 --no-pin",
    );
    let compared = place.json("compare getnext-out/speedup.json old.json");
    assert_eq!(
        rows(&compared)[0]["case"],
        "seq-ladder: concurrent, 2 threads, grain 1 µs, 25% in handler"
    );
    assert!(rows(&compared)[0]["ratios"][0]["value"].is_number());
}

#[test]
fn hold_runs_both_patterns_on_any_threads_and_the_users_delays() {
    let place = Place::new().with("delays.txt", "\u{FEFF}delay\r\n1.5\r\n\r\n0.25 # short\r\n");
    for pattern in ["hold", "up-down"] {
        let report = place.json(&format!(
            "hold --queue skew,seq-ladder --size 10,200 --threads 1,2 --increment \
             shifting,delays.txt --pattern {pattern} --no-pin"
        ));
        let rows = report["rows"].as_array().unwrap();
        assert_eq!(rows.len(), 16);
        for row in rows {
            assert_keys(row, "queue size threads increment ns_per_hold samples");
        }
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
    let said = place.json("trace central-server --threads 2 --limit 600 --until 1e9 --no-pin");
    assert!(said["summary"].as_str().unwrap().contains("with 2 µs added to each event"), "{said}");
    let trace: Value = serde_json::from_str(&place.read("getnext-out/trace.json")).unwrap();
    let spans: Vec<&Value> = trace["traceEvents"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|event| event["ph"] == "X")
        .collect();
    assert!((300..=600).contains(&spans.len()));
    let ends = |span: &&Value| {
        [span["ts"].as_f64().unwrap(), span["ts"].as_f64().unwrap() + span["dur"].as_f64().unwrap()]
    };
    let mut states: Vec<[f64; 2]> =
        spans.iter().filter(|span| span["name"] == "state").map(ends).collect();
    states.sort_by(|a, b| a[0].total_cmp(&b[0]));
    assert!(states.len() > 50 && states.windows(2).all(|pair| pair[0][1] <= pair[1][0] + 1e-6));
}

fn assert_verdicts(experiment: &str, verdicts: &[&str]) {
    let report = Place::new().json(&format!("reproduce {experiment}"));
    let findings = report["experiments"][0]["findings"].as_array().unwrap();
    assert_eq!(Vec::from_iter(findings.iter().map(|finding| &finding["verdict"])), verdicts);
    assert!(findings.iter().all(|finding| finding["control"]["fails"] == true));
}

#[test]
fn misras_tables_have_their_verdicts() {
    assert_verdicts("misra-tables", &["reproduced", "reproduced"]);
}

#[test]
#[ignore = "takes forty seconds"]
fn de_vries_saving_has_its_verdicts() {
    assert_verdicts("de-vries-saving", &["not reproduced", "reproduced", "reproduced"]);
}

#[test]
fn ryangs_nulls_have_their_verdicts() {
    let findings = &Place::new().json("reproduce ryang-nulls")["experiments"][0]["findings"];
    for (place, verdict) in ["reproduced", "not reproduced"].into_iter().enumerate() {
        assert_eq!(findings[place]["verdict"], verdict);
        assert_eq!(findings[place]["control"]["fails"], true);
    }
}

#[test]
fn the_default_table_of_a_network_has_its_departures_ahead_too() {
    let study =
        Place::new().json("speedup central-server --threads 2 --grain 0 --until 400 --no-pin");
    let ahead =
        Vec::from_iter(rows(&study).iter().filter(|row| row["set"]["departures"] == "ahead"));
    assert_eq!(
        Vec::from_iter(ahead.iter().map(|row| &row["engine"])),
        ["null-message", "share-everything"]
    );
    assert!(ahead[0]["events"].as_u64() < rows(&study)[0]["events"].as_u64());
}

#[test]
fn a_run_that_does_not_fit_is_timed_in_the_same_stretches_for_every_row() {
    let study = Place::new()
        .json("speedup phold --set lps=128 --threads 2 --grain 0 --until 1e9 --time 3s --no-pin");
    let engines = Vec::from_iter(rows(&study).iter().map(|row| &row["engine"]));
    assert_eq!(engines, ["share-everything", "window", "time-warp", "null-message"]);
    let timed = Vec::from_iter(rows(&study).iter().filter(|row| row["reason"].is_null()));
    for row in &timed {
        assert!(row["work"] == "stretches" && row["stretches"] == timed[0]["stretches"], "{row}");
        let starts =
            row["stretches"].as_array().unwrap().iter().map(|ends| ends[0].as_f64().unwrap());
        assert!(starts.clone().is_sorted() && starts.sum::<f64>() > 0.0, "{row}");
    }
    // On a crowded machine the time may be too short, which must then be the reason.
    let words = if timed.is_empty() { "--time" } else { "from the run up to time" };
    assert!(study["warnings"].to_string().contains(words), "{}", study["warnings"]);
}

#[test]
fn many_threads_are_only_predicted_and_speculation_gets_a_bound() {
    let place = Place::new();
    let line =
        "speedup phold --set lookahead=0 --set lps=128 --threads 1000 --grain 0 --until 8 --no-pin";
    let study = place.json(line);
    let wide = Vec::from_iter(rows(&study).iter().filter(|row| row["threads"] == 1000));
    assert_eq!(
        Vec::from_iter(wide.iter().map(|row| &row["engine"])),
        ["share-everything", "time-warp"]
    );
    assert!(wide.iter().all(|row| row["predicted"] == true) && wide[1]["upper_bound"] == true);
    assert!(study["answer"].to_string().contains("on 1000 threads with no work added"));
    assert!(rows(&study).iter().any(|row| row["predicted"] == false && row["work"] == "whole"));
}

#[test]
fn the_terminal_gets_the_answer_and_the_rest_is_behind_a_flag() {
    let place = Place::new();
    let line = "speedup central-server --grain 1us --until 200 --threads 2 --no-pin";
    let (short, _) = place.run(line, 0);
    assert!(short.starts_with("1 µs of work is added") && short.lines().count() < 20, "{short}");
    assert!(!short.contains("Critical path"));
    assert!(place.read("getnext-out/speedup-answer.svg").contains("measurements of 1989"));
    let one_row = format!("{line} --engine sequential --details");
    assert!(place.run(&one_row, 0).0.contains("Critical path"));
}

#[test]
fn given_costs_predict_threads_that_are_not_run() {
    let place = Place::new();
    let study = place.json(
        "speedup phold --engine window --threads 1,1000 --grain 0 --until 3 --costs 76ns,3us",
    );
    let wide = Vec::from_iter(rows(&study).iter().filter(|row| row["threads"] == 1000));
    assert!(wide.len() == 1 && wide[0]["predicted"] == true);
    assert!(place.run("speedup phold --costs 76ns", 2).1.contains("two times"));
}

#[test]
fn a_partition_that_an_engine_does_not_use_gets_a_warning() {
    let place = Place::new().with("parts", "0\n1\n");
    let model = "cycle --set servers=2 --until 1 --partition parts --threads 1";
    let study = place.json(&format!("speedup {model} --grain 0,1ns --engine window,concurrent"));
    let warnings = study["warnings"].to_string();
    assert_eq!(warnings.matches("the partition was not used").count(), 1, "{warnings}");
    assert!(warnings.contains("since concurrent takes none"), "{warnings}");
    assert!(place.run(&format!("trace {model}"), 0).1.contains("since concurrent takes none"));
}

#[test]
fn calibrating_the_grain_is_not_taken_for_a_runs_setting_up() {
    // The first row with added work was then thought to be thousands of times slower.
    let line = "speedup cycle --engine concurrent --threads 1 --time 3s --no-pin";
    let study = Place::new().json(line);
    let reasons = study["rows"].as_array().unwrap().iter().filter_map(|row| row["reason"].as_str());
    for reason in reasons.filter_map(|reason| reason.strip_prefix("it is about ")) {
        let slowness: f64 = reason.split(' ').next().unwrap().parse().unwrap();
        assert!(slowness < 1000.0, "{reason}");
    }
}
