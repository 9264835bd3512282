//! Files of the Java Modelling Tools. Each is turned into a network file, and read like any other.

mod census;
mod distribution;
mod draft;

mod full;
mod jmva;
mod jsim;
mod meanings;
mod measures;
mod nodes;
mod routing;
mod what_if;
mod xml;

use super::study::{Study, WhatIf};
use super::{Network, file};
use crate::InputError;
use crate::wording::{printable, quoted};
use xml::{Element, Read};

pub(super) fn is_xml(text: &str) -> bool {
    text.trim_start().starts_with('<')
}

fn study(text: &str) -> Read<Study> {
    let document = xml::parse(text)?;
    let root = Element(document.root_element());
    match root.tag() {
        "archive" => jsim::read(root.child("sim")?, root.children("jmodel").next()),
        "sim" => jsim::read(root, None),
        "model" => jmva::read(root),
        other => Err(root.fault(format!(
            "this is no JMT model: it starts with {}, not `archive`, `sim` or `model`",
            quoted(other)
        ))),
    }
}

pub(super) fn parse(
    origin: &str,
    text: &str,
    settings: &[(&str, &str)],
) -> Result<Network, InputError> {
    let mut study =
        study(text).map_err(|fault| InputError::new(format!("{}:{fault}", printable(origin))))?;
    let mut network =
        file::parse(&format!("{origin}, as converted"), study.text.as_bytes(), settings)?;
    network.name = origin.into();
    network.slips.append(&mut study.notes);
    network.slips.extend(study.missing_figures());
    network.study = Some(Box::new(study));
    Ok(network)
}
