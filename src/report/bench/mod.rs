//! What `bench` prints and writes.

pub(crate) mod plan;
mod results;
pub(crate) mod warnings;

pub(crate) use results::Report;

use crate::experiment::bench::Case;
use crate::experiment::platform::Platform;
use getnext_models::wording::{printable, rounded};
use serde_json::{Map, Value, json};

/// A rate in millions, to three digits.
pub(super) fn millions(rate: f64) -> String {
    match rate / 1e6 {
        millions if millions.is_nan() => "–".into(),
        millions => {
            let decimals = 2.0 - rounded(millions, 3).log10().floor();
            format!("{millions:.*}", decimals.clamp(0.0, 6.0) as usize)
        }
    }
}

/// The first lines on a terminal.
fn heading(suite: u32, name: &str, platform: &Platform) -> String {
    let machine = format!("{}, {}", platform.cpu, platform.cores_in_words());
    let machine = if name == platform.cpu { machine } else { format!("{name}: {machine}") };
    let machine = printable(&machine);
    format!("Suite {suite} on {machine}\n{}; {}\n", platform.os, platform.pinning_in_words())
}

/// What a case runs, as the start of a row of JSON.
fn case_json(case: &Case) -> Value {
    let parameters = case.workload.parameters(case.size());
    let set = Map::from_iter(parameters.into_iter().map(|(key, value)| (key.into(), value.into())));
    json!({
        "workload": case.workload.name,
        "mode": case.mode,
        "threads": case.threads,
        "engine": case.engine(),
        "scored": case.workload.grows(),
        "model": case.workload.model,
        "set": set,
        "until": case.workload.until,
    })
}
