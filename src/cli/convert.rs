//! `getnext convert`.

use super::console::Console;
use crate::report::FORMAT;
use crate::{Error, Network};
use getnext_models::wording::printable;
use serde_json::json;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A .jsimg or .jmva file
    pub file: String,
}

pub(super) fn main(Arguments { file }: Arguments, console: &Console) -> Result<(), Error> {
    let network = Network::read(&file, &[])?;
    let study = network
        .study()
        .ok_or_else(|| Error::input(format!("{} is a network file already", printable(&file))))?;
    for slip in network.slips() {
        console.warn(slip);
    }
    if study.what_if.is_some() {
        console.warn("a network file has no what-if. `sweep --vary` does that work");
    }
    console.show(
        || json!({ "format": FORMAT, "model": file, "network": study.text }),
        || study.text.clone(),
    )
}
