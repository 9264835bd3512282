//! `getnext compare` on the results of `bench`.

use crate::Place;
use serde_json::{Value, json};

/// Two workloads on a machine, each with its millions of events a second on one core, on all, and
/// as copies. Every interval is ±5%.
fn results(name: &str, cores: u32, rates: [[f64; 3]; 2]) -> Value {
    let modes = [("one_core", 1), ("parallel", cores), ("copies", cores)];
    let mut rows = Vec::new();
    for (workload, rates) in ["pcs", "logic"].into_iter().zip(rates) {
        let halfway = (("parallel", cores / 2), 1e-3);
        for ((mode, threads), rate) in modes.into_iter().zip(rates).chain([halfway]) {
            if threads > 1 || mode == "one_core" {
                rows.push(json!({
                    "workload": workload, "mode": mode, "threads": threads, "events": 1000,
                    "events_per_second": rate * 1e6, "low": rate * 0.95e6, "high": rate * 1.05e6,
                }));
            }
        }
    }
    let [one_core, all_cores, copies] = [0, 1, 2].map(|score| {
        let value = (rates[0][score] * rates[1][score]).sqrt() * 1e6;
        json!({ "value": value, "low": 0.95 * value, "high": 1.05 * value })
    });
    json!({
        "format": 1, "suite": 1, "name": name, "warnings": [], "rows": rows,
        "machine": { "cpu": "Made-up", "cores": cores, "version": "1.0" },
        "scores": { "one_core": one_core, "all_cores": all_cores, "copies": copies },
    })
}

fn laptop() -> Value {
    results("laptop", 8, [[2.0, 8.0, 12.0], [8.0, 18.0, 48.0]])
}

fn both(a: &Value, b: &Value) -> Place {
    Place::new().with("a", &a.to_string()).with("b", &b.to_string())
}

#[test]
fn it_says_which_machine_suits_which_use_whatever_their_cores() {
    let server = results("server", 96, [[1.0, 4.0, 72.0], [4.0, 144.0, 288.0]]);
    let place = both(&laptop(), &server);
    let (text, said) = place.run("compare a b", 0);
    for line in [
        "One core: laptop is 2.00× as fast (95% interval 1.86–2.15)",
        "All cores: server is 2.00× as fast (95% interval 1.86–2.15), but slower on pcs",
        "  One model that grows with the cores: 24.0 against 12.0 million events/s",
        "For sequential runs, choose laptop.",
        "For one large parallel run or many runs at once, choose server.",
    ] {
        assert!(text.lines().any(|shown| shown == line), "{line}\n{text}");
    }
    assert_eq!(said, "");
    let compared = place.json("compare a b");
    let copies = &compared["scores"]["copies"];
    assert_eq!((&copies["ratio"], &copies["differs"]), (&json!(6.0), &json!(true)));
    assert_eq!(compared["rows"][1]["case"], "pcs: all cores");
    assert_eq!(compared["rows"][1]["ratios"][0]["value"], 0.5);
}

#[test]
fn it_says_when_a_machine_used_only_some_of_its_cores() {
    let mut server = results("server", 8, [[2.0; 3], [8.0; 3]]);
    server["machine"]["cores"] = json!(96);
    let (text, _) = both(&laptop(), &server).run("compare a b", 0);
    let heading = "laptop: Made-up, 8 cores\nserver: Made-up, 96 cores, of which it used 8\n";
    assert!(text.starts_with(heading), "{text}");
}

#[test]
fn a_single_core_stands_for_all_and_equal_names_give_way_to_paths() {
    let place = both(&results("laptop", 1, [[2.0; 3], [8.0; 3]]), &laptop());
    let (text, _) = place.run("compare a b", 0);
    assert!(text.contains("One core: no clear difference; b is from 0.932 to 1.07×"), "{text}");
    let verdict = "For sequential runs, no machine is clearly faster.\n\
        For one large parallel run or many runs at once, choose b.\n";
    assert!(text.ends_with(verdict) && place.run("compare b a", 0).0.ends_with(verdict), "{text}");
    assert_eq!(place.json("compare a b")["rows"][2]["ratios"][0]["value"], 6.0);
    assert!(place.run("compare a a", 0).0.ends_with("any use, no machine is clearly faster.\n"));
}

#[test]
fn the_choice_is_among_all_the_files() {
    let [twin, slow] = [("twin", 8.0), ("slow", 4.0)]
        .map(|(name, rate)| results(name, 8, [[rate / 4.0; 3], [rate; 3]]));
    let (text, _) = both(&slow, &laptop()).with("c", &twin.to_string()).run("compare a b c", 0);
    let verdict = "For sequential runs, choose laptop or twin.\n\
        For one large parallel run or many runs at once, choose laptop.\n";
    assert!(text.ends_with(verdict), "{text}");
}

#[test]
fn another_version_other_work_and_a_files_own_warnings_are_passed_on() {
    let mut other = laptop();
    other["name"] = "x\u{1b}[2J".into();
    other["machine"]["version"] = "1.1".into();
    other["rows"][0]["events"] = 2000.into();
    other["warnings"] = json!(["It was busy."]);
    let (text, said) = both(&laptop(), &other).run("compare a b", 0);
    for words in ["laptop ran version 1.0", "different work in pcs", "[2J: It was busy."] {
        assert!(said.contains(words), "{words}: {said}");
    }
    assert!(!(text + &said).contains('\u{1b}'));
}

#[test]
fn another_suite_a_plan_and_a_damaged_file_are_refused() {
    for (path, value, words) in [
        ("/suite", json!(2), "a is of suite 1, but b is of suite 2"),
        ("/suite", json!("one"), "its `suite` is damaged"),
        ("/scores", json!({}), "missing field `one_core`"),
        ("/scores/copies/value", json!(null), "its `scores` are damaged"),
        ("/scores/copies/low", json!(0), "`copies` is not above 0"),
        ("/rows/0/mode", json!("fast"), "its rows are damaged"),
        ("/rows/0/events_per_second", json!(-1), "is not above 0"),
    ] {
        let mut other = laptop();
        *other.pointer_mut(path).unwrap() = value;
        let (_, said) = both(&laptop(), &other).run("compare a b", 2);
        assert!(said.contains(words), "{path}: {said}");
    }
    let plan = Place::new().json("bench --plan");
    assert!(both(&laptop(), &plan).run("compare a b", 2).1.contains("A plan has none"));
}
