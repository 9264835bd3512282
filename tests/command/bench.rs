//! `getnext bench`.

use crate::{Place, assert_keys};

#[test]
fn a_plan_runs_nothing_and_may_be_for_another_machine() {
    let place = Place::new();
    let plan = place.json("bench --plan --threads 256 --max-memory 1G");
    assert_keys(&plan, "format suite name machine predicted_seconds memory_bytes");
    assert!(plan["warnings"].to_string().contains("give --threads 7"), "{}", plan["warnings"]);
    let is_largest =
        |row: &&serde_json::Value| row["workload"] == "pcs" && row["set"]["cells"] == "16384";
    assert_eq!(plan["rows"].as_array().unwrap().iter().find(is_largest).unwrap()["threads"], 256);
    assert!(place.run("bench --plan", 0).0.contains("Predicted time: "));
    assert_eq!(place.files(), [""; 0]);
}
