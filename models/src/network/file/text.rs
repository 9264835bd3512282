//! From a file's bytes to its text, however an editor saved it.

use super::MOST_BYTES;
use crate::InputError;
use crate::wording::printable;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

pub(in crate::network) fn load(path: &Path) -> Result<Vec<u8>, InputError> {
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

pub(super) fn decode(bytes: &[u8]) -> Result<String, String> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (guess(bytes), 0));
    let (text, damaged) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if damaged || text.contains('\0') {
        return Err(format!(
            "this is not {} text. Save the network file as UTF-8",
            encoding.name()
        ));
    }
    // Old Mac editors end lines with a bare carriage return, and old DOS ones end files with ^Z.
    let text = text.trim_start_matches('\u{FEFF}').trim_end_matches('\u{1A}');
    Ok(text.replace("\r\n", "\n").replace('\r', "\n").replace('\u{A0}', " "))
}

/// The encoding of a file with no byte-order mark.
fn guess(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}

/// The number and text of the line that holds the byte at `offset`.
pub(super) fn line_at(text: &str, offset: usize) -> (usize, &str) {
    let before = &text[..text.floor_char_boundary(offset)];
    let start = before.rfind('\n').map_or(0, |newline| newline + 1);
    (before.matches('\n').count() + 1, text[start..].lines().next().unwrap_or(""))
}
