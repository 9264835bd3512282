//! `getnext compare` on files that are large, or that measured different things.

use crate::Place;

fn hold_file(sizes: impl Iterator<Item = u32>) -> String {
    let rest = r#""queue":"q","threads":1,"increment":"uniform","samples":[]"#;
    let row = |size| format!(r#"{{"size":{size},"ns_per_hold":{size},{rest}}}"#);
    format!(
        r#"{{"format":1,"pattern":"hold","rows":[{}]}}"#,
        Vec::from_iter(sizes.map(row)).join(",")
    )
}

#[test]
fn many_rows_are_matched_in_any_order_and_the_table_is_cut() {
    let place =
        Place::new().with("a", &hold_file(1..=3000)).with("b", &hold_file((1..=3000).rev()));
    assert!(place.run("compare a b --out .", 0).0.contains("… and 1000 more rows"));
    let csv = place.read("compare.csv");
    let is_even = |line: &&str| line.contains(",b,") && line.ends_with(",1,1,1");
    assert_eq!(csv.lines().filter(is_even).count(), 3000);
}

/// As a tree, this list would take over 500 MB.
#[cfg(target_os = "linux")]
#[test]
fn a_long_list_anywhere_is_refused_in_little_memory() {
    let list = format!("[{}0]", "0,".repeat(4_200_000));
    let top = r#""format":1,"pattern":"hold""#;
    for (text, words) in [
        (list.clone(), "not the results of"),
        (format!(r#"{{{top},"rows":{list}}}"#), "it has 4200001 rows"),
        (format!(r#"{{{top},"rows":[],"machine":{list}}}"#), "its `machine` is damaged"),
    ] {
        let place = Place::new().with("big", &text);
        let (_, said) = place.shell("ulimit -v 400000; getnext compare big big", 2);
        assert!(said.contains(words), "{said}");
    }
}

/// The warnings on comparing two measurements, each made with its own `input` and flags.
fn warnings(command: &str, both: [(&str, &str); 2]) -> String {
    let [a, b] = both.map(|(input, flags)| {
        Place::new().with("input", input).json(&format!("{command}{flags} --no-pin")).to_string()
    });
    Place::new().with("a", &a).with("b", &b).json("compare a b")["warnings"].to_string()
}

const UNLIKE: &str = "a and b measured different things under the name `input`";
const NETWORK: &str = "station.a = { jobs = 2, service = 1, next = 'a' }\nuntil = 50\n";

#[test]
fn other_delays_under_one_name_get_a_warning() {
    let hold = "hold --queue seq-binary --size 10 --increment input";
    assert!(warnings(hold, [("1\n2\n", ""), ("1\n3\n", "")]).contains(UNLIKE));
    assert_eq!(warnings(hold, [("1\n2\n", ""), (",delay\n0,1.0\n1,2.0\n", "")]), "[]");
}

#[test]
fn another_model_under_one_name_gets_a_warning() {
    let slower = NETWORK.replace('1', "2");
    let from_windows = NETWORK.replace('\n', "\r\n");
    let replay = "hold --queue seq-binary --replay input";
    for command in [replay, "speedup input --engine sequential --grain 0 --until 1"] {
        assert!(warnings(command, [(NETWORK, ""), (&slower, "")]).contains(UNLIKE), "{command}");
        assert!(!warnings(command, [(NETWORK, ""), (&from_windows, "")]).contains(UNLIKE));
    }
    assert!(warnings(replay, [(NETWORK, ""), (NETWORK, " --until 9")]).contains(UNLIKE));
}

#[test]
fn a_near_grain_is_another_row_and_a_debug_build_gets_a_warning() {
    let file = |grain: u32, is_debug: bool| {
        let row = serde_json::json!({
            "engine": "window",
            "queue": "q",
            "threads": 2,
            "grain_ns": grain,
            "speedup": 1,
            "predicted": false,
        });
        serde_json::json!({
            "format": 1,
            "baseline": {},
            "machine": { "debug_build": is_debug },
            "rows": [row],
        })
        .to_string()
    };
    let place = Place::new().with("a", &file(10_000, false)).with("b", &file(10_400, true));
    let compared = place.json("compare a b");
    assert_eq!(compared["rows"][1]["case"], "q: window, 2 threads, grain 10.4 µs");
    assert!(compared["warnings"].to_string().contains("b is from a debug build and a is not"));
}

#[test]
fn a_machine_that_is_ten_times_slower_has_the_same_speedup_and_a_tenth_of_the_rate() {
    let file = |scale: f64| {
        let seconds = [0.9, 1.0, 1.1, 0.9, 1.0, 1.1, 1.0].map(|ours| [1.5 * scale, ours * scale]);
        let row = serde_json::json!({
            "engine": "window", "queue": "q", "threads": 2, "grain_ns": 0, "predicted": false,
            "speedup": 1.5, "low": 1.4, "high": 1.6, "events": 20_000_000, "seconds": seconds,
        });
        serde_json::json!({ "format": 1, "baseline": {}, "rows": [row] }).to_string()
    };
    let place = Place::new().with("a", &file(1.0)).with("b", &file(10.0));
    let row = &place.json("compare a b --out .")["rows"][0];
    assert_eq!([&row["ratios"][0]["differs"], &row["rate_ratios"][0]["differs"]], [false, true]);
    assert_eq!([&row["rates"][0]["value"], &row["rates"][1]["value"]], [2e7, 2e6]);
    let (text, _) = place.run("compare a b", 0);
    let is_rate = |line: &&str| line.contains("20.0 (18.2–22.2)") && line.ends_with("worse");
    assert_eq!(text.lines().filter(is_rate).count(), 1, "{text}");
    assert!(place.read("compare.csv").trim_end().ends_with(",2000000"));
}
