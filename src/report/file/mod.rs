//! A command's output files. They are checked and opened before the work starts, so that a bad path
//! costs nothing.

mod claims;
mod destination;
mod draft;
mod folder;
mod system;

pub(crate) use claims::{Files, Input, Names};
pub(crate) use destination::STANDARD_OUTPUT;
pub(crate) use draft::{Draft, discard_drafts, drafts};
pub(crate) use folder::Folder;

use crate::{Error, ErrorKind};
use getnext_models::wording::printable;
use std::io;
use std::path::Path;

fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy())
}

fn failure(kind: ErrorKind, path: &Path, cause: io::Error) -> Error {
    Error::new(kind, format!("cannot write {}: {cause}", shown(path)))
}

/// The end of a user's text, as part of a file's name.
pub(crate) fn plain_name(text: &str) -> String {
    let letters = text.chars().skip(text.chars().count().saturating_sub(60));
    let plain = String::from_iter(
        letters.map(|letter| if letter.is_ascii_alphanumeric() { letter } else { '-' }),
    );
    plain.trim_matches('-').into()
}
