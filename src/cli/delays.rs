//! What `--increment` names: a distribution, or a file of delays.

use super::column::{self, Column, Flaw, Wanted};
use super::console::{self, Console};
use crate::Error;
use crate::experiment::hold::increments::Increment;
use crate::text::number;
use getnext_models::encoding;
use getnext_models::wording::{printable, quoted, unknown};
use std::io::ErrorKind;

const DELAYS: Wanted = Wanted {
    name: "delay",
    rule: "one number of 0 or more",
    allows: |delay| (0.0..=1e300).contains(&delay),
};

pub(super) fn increment(given: &str, console: &Console) -> Result<Increment, Error> {
    if let Some(increment) = Increment::named(given) {
        return Ok(increment);
    }
    let path = printable(given);
    let text = encoding::read(given.as_ref()).map_err(|cause| {
        if cause.kind() == ErrorKind::NotFound && !given.contains(['.', '/', '\\']) {
            Error::input(unknown("increment", given, Increment::names()) + ", or a file of delays")
        } else {
            Error::input(format!("{path}: {cause}"))
        }
    })?;
    let column = column::read(&text, &DELAYS)
        .map_err(|Flaw { line, message }| Error::input(format!("{path}:{line}: {message}")))?;
    if column.values.is_empty() {
        return Err(Error::input(format!(
            "{path}: there are no delays in it. Give one number on each line, or head their column \
             `delay`"
        )));
    }
    console::say(&account(&column, &path));
    for warning in &column.warnings {
        console.warn(&format!("in {path}, {warning}"));
    }
    Ok(Increment::Listed(column.values))
}

/// Enough for the user to see whether the file was read as it was meant.
fn account(column: &Column, path: &str) -> String {
    let count = column.values.len();
    let mut account = format!("read {count} delays from {path}");
    if let Some(head) = &column.head {
        account += &format!(", under {}", quoted(head));
    }
    if column.has_decimal_commas {
        account += ", with decimal commas";
    }
    let mean = column.values.iter().map(|delay| delay / count as f64).sum();
    format!("{account}. Their mean is {}", number(mean))
}
