//! The figures of the whole system, waits and percentiles.

use crate::support::{assert_near, bundled, figure, network, parsed};
use getnext::{Settings, Value};

fn results(text: &str) -> Value {
    network(text).run(&Settings::new()).unwrap().results
}

fn system<const N: usize>(of: &Value, keys: [&str; N]) -> [f64; N] {
    keys.map(|key| of[key].as_f64().unwrap())
}

#[test]
fn misras_assembly_line_by_hand() {
    // The jobs enter at 5, 7, 30 and 32, and leave at 23, 39, 40 and 49.
    for departures in ["at-end", "ahead"] {
        let line = bundled("assembly-line", &[("departures", departures), ("percentiles", "true")]);
        let whole = line.run(&Settings::new()).unwrap().results;
        let keys = ["throughput", "mean_response", "mean_jobs", "mean_wait"];
        assert_eq!(system(&whole["system"], keys), [0.04, 19.25, 0.77, 2.75]);
        assert_eq!(system(&whole["system"]["percentiles"], ["50", "99"]), [17.0, 32.0]);
        assert_eq!(figure(&whole, "a", "mean_wait"), 0.5);
        let part = line.run(&Settings::new().warmup(20.0).until(39.5)).unwrap().results;
        let area = 3.0 + 19.0 + 9.5 + 7.5;
        assert_eq!(system(&part["system"], ["mean_response", "mean_jobs"]), [25.0, area / 19.5]);
    }
}

#[test]
fn jobs_on_their_way_and_lost_jobs_are_accounted_for() {
    let found = results(
        "until = 10
         station.a = { arrivals = [0, 0, 8], next = 'b', delay = 3 }
         station.b = { service = 1, capacity = 1 }",
    );
    assert_eq!(system(&found["system"], ["lost", "mean_response", "mean_jobs"]), [1.0, 4.0, 0.9]);
}

#[test]
fn a_closed_jobs_response_is_a_cycle_through_its_reference() {
    let text = "until = 60
         station.a = { jobs = 1, service = 1, next = 'b' }
         station.b = { service = 1, routing = 'cycle', next = ['b', 'a'] }";
    assert_eq!(system(&results(text)["system"], ["mean_response", "mean_jobs"]), [3.0, 1.0]);
    for text in
        [format!("reference = 'b'\n{text}"), text.replace("routing", "reference = true, routing")]
    {
        assert_eq!(results(&text)["system"]["completions"], 40);
        assert_eq!(network(&text).warnings(), [""; 0]);
    }
    let open = network("reference = 'a'\nstation.a = { arrivals = 2, service = 1 }");
    assert!(open.warnings()[0].contains("`a` is not used as a `reference`"));
}

#[test]
fn a_wait_is_the_time_not_in_service() {
    for (discipline, wait) in [("'ps'", 2.0), ("'srpt'", 1.0), ("'round-robin', quantum = 1", 1.5)]
    {
        let text = format!("station.a = {{ jobs = 2, service = 2, discipline = {discipline} }}");
        assert_eq!(figure(&results(&text), "a", "mean_wait"), wait, "{discipline}");
    }
}

#[test]
fn the_percentiles_of_m_m_1_are_exponential() {
    let found = results(
        "until = 2e5\npercentiles = true
         station.a = { arrivals = 'exp(rate=0.5)', service = 'exp(mean=1)' }",
    );
    for share in [50.0, 90.0, 95.0, 99.0] {
        let percentile = found["system"]["percentiles"][share.to_string()].as_f64().unwrap();
        assert_near(percentile, -2.0 * f64::ln(1.0 - share / 100.0), 0.04);
    }
}

#[test]
fn solve_and_run_agree_on_the_system_by_class() {
    let text = "until = 1e5\nclasses = ['web', 'again', 'batch']
        [station.cpu]
        discipline = 'ps'
        delay = 0.5
        service = 'exp(mean=0.5)'
        class.web = { arrivals = 'exp(rate=0.5)', next = 'disk:again' }
        class.batch = { jobs = 3, next = 'disk' }
        [station.disk]
        service = 'exp(mean=0.4)'
        class.batch.next = 'cpu'";
    let exact = parsed(text).solve().unwrap();
    let found = results(text);
    let keys = ["throughput", "mean_response", "mean_jobs", "mean_wait"];
    for path in ["/system", "/system/classes/again", "/system/classes/batch"] {
        let [exact, found] =
            [&exact, &found].map(|figures| system(figures.pointer(path).unwrap(), keys));
        for (exact, found) in exact.into_iter().zip(found) {
            assert_near(found, exact, 0.03);
        }
    }
    assert_near(system(&exact["system"]["classes"]["batch"], ["mean_jobs"])[0], 3.0, 1e-12);
}

#[test]
fn an_overload_that_the_traffic_equations_miss_is_named_after_the_run() {
    let fork = "station.s = { arrivals = 'exp(rate=RATE)', routing = 'fork', next = ['a', 'b'] }
         station.a = { service = 'exp(mean=1)', next = 'j' }
         station.b = { service = 'exp(mean=0.1)', next = 'j' }
         station.j.join = true";
    let door = "station.a = { arrivals = 'exp(rate=RATE)', service = 1, capacity = 2, when_full \
                = 'block' }";
    for text in [fork, door] {
        let warnings = |rate, seed| {
            network(&text.replace("RATE", rate)).run(&Settings::new().seed(seed)).unwrap().warnings
        };
        assert!(warnings("1.3", 1)[0].contains("`a` grew as if it were overloaded"));
        for seed in 1..=10 {
            assert_eq!(warnings("0.99", seed), [""; 0]);
        }
    }
    let plain = network("station.a = { arrivals = 1, service = 2 }");
    assert_eq!(
        (plain.warnings().len(), plain.run(&Settings::new()).unwrap().warnings.len()),
        (1, 0)
    );
}
