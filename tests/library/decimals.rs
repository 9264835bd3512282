//! Times typed as decimals tie as they do by hand, and rounding that spoils a result is reported.

use crate::support::{CONSERVATIVE, answer, assert_near, engines, network, number, on};
use getnext::{Field, Settings};

/// Each has times in braces, to be typed in tenths or as whole numbers.
const NETWORKS: [&str; 7] = [
    "station.a = { arrivals = [{1}, {2}, {3}, {4}, {5}, {6}, {7}, {8}], service = {1}, capacity \
     = 1 }",
    "station.a = { arrivals = {1}, delay = {2}, next = 'b' }
     station.b = { service = [{1}, {3}, {2}], capacity = 1 }",
    "departures = 'ahead'
     station.a = { arrivals = {3}, service = [{7}, {2}], servers = 2, capacity = 2, next = 'b', delay = {1} }
     station.b = { service = {3} }",
    "classes = ['high', 'low']
     [station.a]
     discipline = 'priority-resume'
     class.high = { arrivals = {7}, service = {3} }
     class.low = { arrivals = {11}, service = {6} }",
    "station.a = { arrivals = {6}, service = [{9}, {3}, {4}], discipline = 'srpt', capacity = 2 }",
    "station.a = { arrivals = {7}, service = [{9}, {3}], discipline = 'round-robin', quantum = \
     {2} }",
    "station.a = { jobs = 3, service = {1}, next = 'b' }
     station.b = { service = {7}, discipline = 'ps', servers = 3, next = 'a', delay = {3} }",
];

fn typed(text: &str, divisor: f64) -> String {
    let text = format!("until = {{693}}\n{text}");
    (1..700).fold(text, |text, number| {
        text.replace(&format!("{{{number}}}"), &(f64::from(number) / divisor).to_string())
    })
}

#[test]
fn tenths_hundredths_and_thirds_do_what_whole_numbers_do() {
    for text in NETWORKS {
        let visits = |divisor| answer(&network(&typed(text, divisor)), Settings::new()).records;
        let whole = visits(1.0);
        for divisor in [10.0, 100.0, 3.0] {
            let scaled =
                |record: &Vec<Field>| (number(&record[0]) / divisor, record[1..4].to_vec());
            let found = visits(divisor)
                .into_iter()
                .map(|record| (number(&record[0]), record[1..4].to_vec()));
            assert!(found.eq(whole.iter().map(scaled)), "{text} over {divisor}");
        }
    }
}

#[test]
fn moved_times_keep_every_promise_to_the_engines() {
    for text in NETWORKS {
        let simulation = network(&typed(text, 10.0));
        let expected = answer(&simulation, Settings::new());
        for engine in engines().chain(CONSERVATIVE) {
            assert!(answer(&simulation, on(engine, 2)) == expected, "{engine} on {text}");
        }
    }
}

#[test]
fn a_network_in_which_no_tie_matters_keeps_plain_sums() {
    let text = "station.a = { jobs = 3, service = 0.1, next = 'b' }
                station.b = { service = 'exp(mean=99)', next = 'a' }";
    let records = answer(&network(text), Settings::new().until(0.5)).records;
    assert_eq!(number(&records[2][0]), 0.1 + 0.1 + 0.1);
}

#[test]
fn services_too_short_for_their_times_are_reported() {
    let run = |start: f64, service: f64| {
        let text = format!(
            "until = 2e12\nstation.q = {{ arrivals = [{start:e}, {start:e}], service = \
             {service:e} }}"
        );
        network(&text).run(&Settings::new()).unwrap()
    };
    assert!(run(1e12, 1e-6).warnings[0].contains("station `q` are spoiled by rounding"));
    let sound = run(1.7e9, 1e-3);
    assert_eq!(sound.warnings, [""; 0]);
    assert_near(sound.results["system"]["mean_response"].as_f64().unwrap(), 1.5e-3, 1e-3);
}
