//! What `bench` prints and writes.

mod page;
pub(crate) mod plan;
mod results;
pub(crate) mod warnings;

pub(crate) use results::Report;

use super::file::{Folder, Names};
use crate::Error;
use crate::experiment::bench::Case;
use crate::experiment::platform::Platform;
use getnext_models::wording::{printable, rounded};
use serde_json::{Map, Value, json};

impl Report<'_> {
    pub const FILES: Names = &["bench.html", "bench.json", "bench.csv", "bench.svg", "handoff.svg"];

    pub fn write(&self, folder: &mut Folder) -> Result<(), Error> {
        let curves = page::curves(self.benchmark);
        let map = page::handoff_map(self.benchmark);
        folder.write("bench.html", &page::page(self, curves.as_deref(), map.as_deref()))?;
        folder.write("bench.json", &format!("{:#}\n", self.json()))?;
        folder.write("bench.csv", &self.csv())?;
        for (name, svg) in [("bench.svg", curves), ("handoff.svg", map)] {
            svg.map_or(Ok(()), |svg| folder.write(name, &svg))?;
        }
        Ok(())
    }
}

/// Three significant digits, or all of a whole number's, and at most three decimals.
pub(super) fn three_digits(number: f64) -> String {
    if number.is_nan() {
        return "–".into();
    }
    let decimals = 2.0 - rounded(number, 3).log10().floor();
    format!("{number:.*}", decimals.clamp(0.0, 3.0) as usize)
}

pub(super) fn millions(rate: f64) -> String {
    three_digits(rate / 1e6)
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
