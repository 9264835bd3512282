//! `--precision`.

use crate::Place;
use serde_json::json;

fn m_m_1(load: f64) -> Place {
    let text = format!("station.q = {{ arrivals = 'exp(rate={load})', service = 'exp(mean=1)' }}");
    Place::new().with("q.toml", &text)
}

#[test]
fn every_interval_is_that_narrow_and_threads_change_nothing() {
    let place = m_m_1(0.5);
    let [one, three] =
        [1, 3].map(|threads| place.json(&format!("run q.toml --precision 4% --threads {threads}")));
    for key in ["results", "half_widths", "fingerprint", "until", "warmup"] {
        assert_eq!(one[key], three[key]);
    }
    for key in ["throughput", "mean_jobs", "mean_response", "mean_wait"] {
        let [mean, half_width] =
            ["results", "half_widths"].map(|part| one[part]["system"][key].as_f64().unwrap());
        assert!(half_width > 0.0 && half_width <= 0.04 * mean, "{key}");
    }
    assert_eq!(one["precision_reached"], true);
    let again =
        format!("run q.toml --replications 20 --until {} --warmup {}", one["until"], one["warmup"]);
    assert_eq!(place.json(&again)["results"], one["results"]);
}

#[test]
fn the_warm_up_outlasts_a_crowd_at_the_start_unless_one_is_given() {
    let place = m_m_1(0.5);
    let line = "run q.toml --precision 10% --set station.q.jobs=1000";
    let found = place.json(line);
    assert!(found["warmup"].as_f64().unwrap() >= 2000.0, "{}", found["warmup"]);
    assert!((found["results"]["system"]["mean_jobs"].as_f64().unwrap() - 1.0).abs() < 0.15);
    assert_eq!(place.json(&format!("{line} --warmup 3000"))["warmup"], 3000.0);
}

#[test]
fn an_overloaded_network_stops_with_the_cause() {
    assert!(m_m_1(1.1).run("run q.toml --precision 3%", 2).1.contains("station `q` is overloaded"));
    // The traffic equations do not see this one: blocking leaves the line only 2/3 of its speed.
    let text = "station.a = { arrivals = 'exp(rate=0.9)', service = 'exp(mean=1)', next = 'b' }
                station.b = { service = 'exp(mean=1)', capacity = 1, when_full = 'block' }";
    let (_, error) = Place::new().with("line.toml", text).run("run line.toml --precision 3%", 2);
    assert!(error.contains("the queue of station `a` has reached"), "{error}");
}

#[test]
fn a_precision_out_of_reach_is_given_up_by_name() {
    let found = m_m_1(0.5).json("run q.toml --precision 0.01% --max-events 1e6");
    assert_eq!(found["precision_reached"], false);
    assert!(found["warnings"][0].as_str().unwrap().contains("mean_wait"), "{}", found["warnings"]);
}

#[test]
fn any_other_model_gets_more_replications_of_its_own_length() {
    let found = Place::new().json("run slotted-ring --until 2000 --precision 50% --max-events 3e5");
    assert!(found["until"] == 2000.0 && found["replications"].as_u64() >= Some(20), "{found}");
    let found = m_m_1(0.5).json("run q.toml --precision 5% --until 200");
    assert!(found["until"] == 200.0 && found["replications"].as_u64() > Some(100), "{found}");
}

#[test]
fn a_crowd_that_is_bounded_is_waited_for_and_is_no_overload() {
    let closed = "reference = 'b'
        station.a = { jobs = 500, service = 'exp(mean=1)', next = 'b' }
        station.b = { service = 'exp(mean=2)', next = 'a' }";
    let place = m_m_1(3.0).with("closed.toml", closed);
    let jobs = |line: &str, at: &str| {
        place.json(line)["results"]["stations"][at]["mean_jobs"].as_f64().unwrap()
    };
    assert!((jobs("run closed.toml --precision 10%", "a") - 1.0).abs() < 0.15);
    assert!(jobs("run q.toml --precision 10% --set station.q.capacity=3000", "q") > 2990.0);
}

#[test]
fn a_paced_line_is_precise_at_a_load_of_one() {
    let place = Place::new().with("q.toml", "station.q = { arrivals = 0.1, service = 0.1 }");
    let found = place.json("run q.toml --precision 1%");
    assert_eq!((&found["precision_reached"], &found["warnings"]), (&json!(true), &json!([])));
    for (key, exact) in [("throughput", 10.0), ("mean_jobs", 1.0), ("mean_wait", 0.0)] {
        let mean = found["results"]["stations"]["q"][key].as_f64().unwrap();
        assert!((mean - exact).abs() < 1e-9, "{key} is {mean}");
    }
}
