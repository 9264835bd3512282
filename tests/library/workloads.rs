//! The field's workloads, each against something that is known of it.

use crate::support::{assert_near, bundled};
use getnext::{Settings, Value};

fn results(model: &str, set: &[(&str, &str)], warmup: f64, until: f64) -> Value {
    bundled(model, set).run(&Settings::new().warmup(warmup).until(until)).unwrap().results
}

fn figure(results: &Value, path: &str) -> f64 {
    results.pointer(path).and_then(Value::as_f64).expect(path)
}

/// The share of calls that find all the channels busy.
fn erlang_loss(channels: u32, erlangs: f64) -> f64 {
    (1..=channels).fold(1.0, |loss, count| erlangs * loss / (f64::from(count) + erlangs * loss))
}

#[test]
fn cells_whose_callers_stand_still_lose_what_erlang_says() {
    let set = [("cells", "16"), ("channels", "10"), ("load", "0.8"), ("mobility", "0")];
    let results = results("pcs", &set, 1e3, 1e5);
    let loss = erlang_loss(10, 8.0);
    assert_near(figure(&results, "/blocked/mean"), loss, 0.04);
    assert_near(figure(&results, "/busy/mean"), 8.0 * (1.0 - loss), 0.01);
    assert_eq!(results["blocked"]["by_label"]["handed_over"]["count"], 0);
}

#[test]
fn calls_that_move_are_neither_lost_nor_made_longer() {
    let set = [("cells", "19"), ("channels", "50"), ("load", "0.2"), ("mobility", "2")];
    let results = results("pcs", &set, 1e3, 3e4);
    let calls = |kind: &str| figure(&results, &format!("/blocked/by_label/{kind}/count"));
    assert_near(calls("handed_over") / calls("new"), 2.0, 0.02);
    assert_near(figure(&results, "/busy/mean"), 10.0, 0.02);
    // A call meets ten others on average, each of which leaks a two-thousandth of its power.
    let power_for_each_watt_of_noise = 10.0 * 4f64.ln() / 0.75;
    let power = 1e-3 / (1.0 / power_for_each_watt_of_noise - 10.0 / 2000.0);
    assert_near(figure(&results, "/power/mean"), power, 0.01);
}
