//! `getnext bench`.

use crate::{Place, assert_keys};

#[test]
fn a_plan_runs_nothing_and_may_be_for_another_machine() {
    let place = Place::new();
    let plan = place.json("bench --plan --threads 256");
    assert_keys(&plan, "format suite name machine predicted_seconds memory_bytes");
    let is_largest =
        |row: &&serde_json::Value| row["workload"] == "pcs" && row["set"]["cells"] == "16384";
    assert_eq!(plan["rows"].as_array().unwrap().iter().find(is_largest).unwrap()["threads"], 256);
    let (text, said) = place.run("bench --plan --max-memory 100MiB", 0);
    assert!(text.contains("Predicted time: ") && said.contains("too little"), "{text}{said}");
    assert_eq!(place.files(), [""; 0]);
}

#[test]
fn too_little_memory_is_refused_before_anything_runs() {
    let place = Place::new();
    let (_, said) = place.run("bench --threads 2 --max-memory 200MiB", 2);
    assert!(said.contains("needs 320 MiB") && said.contains("give --threads 1"), "{said}");
    #[cfg(target_os = "linux")]
    assert!(place.shell("ulimit -v 150000; getnext bench", 2).1.contains("only 146 MiB"));
    assert_eq!(place.files(), [""; 0]);
}

/// It takes minutes unless it is built with `--release`.
#[test]
#[ignore]
fn the_whole_suite_fits_a_screen_and_ignores_a_file_with_a_workloads_name() {
    let place = Place::new().with("logic", "station.desk = { arrivals = 1 }");
    let (text, _) = place.run("bench --threads 2 --time 1s --name here --out .", 0);
    assert!(text.lines().count() <= 23 && text.lines().all(|line| line.chars().count() <= 80));
    let stored: serde_json::Value = serde_json::from_str(&place.read("bench.json")).unwrap();
    assert_keys(&stored, "format suite name machine warnings scores rows");
    for score in ["one_core", "all_cores", "copies"] {
        let figures = ["low", "value", "high"].map(|key| stored["scores"][score][key].as_f64());
        assert!(figures[0] > Some(0.0) && figures.is_sorted(), "{figures:?}");
    }
    let (compared, _) = place.run("compare bench.json bench.json", 0);
    assert!(compared.lines().count() <= 24 && compared.contains("phold-moving"), "{compared}");
    let can_map = stored["machine"]["cores"] != 1 && !stored["machine"]["placement"].is_null();
    assert_eq!(stored["handoffs"][0]["ns"].as_f64() > Some(0.0), can_map);
    let rows = stored["rows"].as_array().unwrap();
    assert_eq!(rows.len(), 27);
    for row in rows {
        assert_keys(row, "workload mode threads engine fingerprint events_per_second low high");
        assert!(row["events"].as_u64() > Some(100_000), "{row}");
    }
}
