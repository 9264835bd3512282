//! `getnext solve`.

use super::console::Console;
use super::options;
use crate::Error;
use crate::registry::Catalog;
use crate::report::results::Figures;
use crate::report::{FORMAT, estimate};
use serde_json::{Value, json};

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    pub model: options::Model,
}

pub(super) fn main(
    Arguments { model }: Arguments,
    catalog: &Catalog,
    console: &Console,
) -> Result<(), Error> {
    let network = catalog.network(&model.model, &model.settings())?;
    for slip in network.slips() {
        console.warn(slip);
    }
    let results = network.solve()?;
    let figures = Figures { value: &results, half_width: &Value::Null, exact: &Value::Null };
    let measures = network.measures();
    if network.study().is_some_and(|study| study.what_if.is_some()) {
        console.warn(
            "this is the model without its what-if. `sweep` gives the exact values of each step",
        );
    }
    let mut json = json!({
        "format": FORMAT,
        "model": model.model,
        "results": results,
        "warnings": network.slips(),
    });
    if !measures.is_empty() {
        json["measures"] = estimate::measures_json(measures, &results, &Value::Null);
    }
    console.show(|| json, || figures.text() + &estimate::measures_text(measures, figures))
}
