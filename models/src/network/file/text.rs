//! Loads a network file, and finds its lines.

use super::MOST_BYTES;
use crate::InputError;
use crate::wording::printable;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

pub(crate) fn load(path: &Path) -> Result<Vec<u8>, InputError> {
    let too_large =
        || io::Error::other(format!("it is larger than the limit of {} MiB", MOST_BYTES >> 20));
    let read = || {
        let file = File::open(path)?;
        if file.metadata()?.len() > MOST_BYTES {
            return Err(too_large());
        }
        // A pipe has no length to ask for.
        let mut bytes = Vec::new();
        let length = file.take(MOST_BYTES + 1).read_to_end(&mut bytes)?;
        if length as u64 > MOST_BYTES { Err(too_large()) } else { Ok(bytes) }
    };
    let path = printable(&path.to_string_lossy());
    read().map_err(|cause| InputError::new(format!("cannot read {path}: {cause}")))
}

/// The number and text of the line that holds the byte at `offset`.
pub(super) fn line_at(text: &str, offset: usize) -> (usize, &str) {
    let before = &text[..text.floor_char_boundary(offset)];
    let start = before.rfind('\n').map_or(0, |newline| newline + 1);
    (before.matches('\n').count() + 1, text[start..].lines().next().unwrap_or(""))
}
