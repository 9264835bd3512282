//! The network file: bytes → text → a tree that remembers its lines → a checked [`Network`].

mod distribution;
mod mend;
mod network;
mod references;
mod routes;
mod slips;
mod station;
mod text;
mod tree;

pub(super) use text::load;

use super::Network;
use crate::InputError;
use crate::wording::{printable, quoted};
use std::borrow::Cow;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use tree::{Place, Problem};

const MOST_BYTES: u64 = 256 << 20;
const MOST_STATIONS: usize = 2_000_000;
const MOST_CLASSES: usize = 256;
/// Stations times classes.
const MOST_NODES: usize = 4_000_000;
/// Entries of `next`, counted once for each class they apply to.
const MOST_ROUTES: usize = 50_000_000;
const MOST_JOBS: u64 = 100_000_000;
const MOST_SERVERS: u64 = 1_000_000_000;
/// The longest time or mean, so that sums of times stay within what statistics can hold.
const LONGEST_TIME: f64 = 1e18;

pub(super) fn parse(
    origin: &str,
    bytes: &[u8],
    settings: &[(&str, &str)],
) -> Result<Network, InputError> {
    let named = |rest: String| InputError::new(format!("{}{rest}", printable(origin)));
    let typed = crate::encoding::decode(bytes).map_err(|cause| named(format!(": {cause}")))?;
    let (text, root) = match tree::parse(&typed) {
        Ok(root) => (Cow::from(&typed), Ok(root)),
        Err(_) => {
            let mended = mend::mended(&typed);
            let root = tree::parse(&mended);
            (mended.into(), root)
        }
    };
    let read = || {
        let mut root = root?;
        for (index, (key, value)) in settings.iter().enumerate() {
            root.set(key, value, Place::Setting(index))?;
        }
        network::read(
            origin,
            BuildHasherDefault::<DefaultHasher>::new().hash_one((&text, settings)),
            &root,
        )
    };
    read().map_err(|Problem { place, message }| match place {
        Place::File => named(format!(": {message}")),
        Place::Offset(offset) => {
            let (number, _) = text::line_at(&text, offset);
            let line = typed.lines().nth(number - 1).unwrap_or("");
            let message = if crate::encoding::is_guessed(bytes) && !line.is_ascii() {
                format!(
                    "the file is not UTF-8, and was taken for Windows-1252. If this line looks \
                     wrong, save the file as UTF-8. Otherwise: {message}"
                )
            } else {
                message
            };
            named(format!(":{number}: {message}\n  in {}", quoted(line.trim())))
        }
        Place::Setting(index) => {
            let (key, value) = settings[index];
            named(format!(": --set {}: {message}", quoted(&format!("{key}={value}"))))
        }
    })
}

/// `name` without case, spaces, hyphens or underscores, for matching keywords as people type them.
fn folded(name: &str) -> String {
    let kept = name.chars().filter(|letter| !letter.is_whitespace() && !"-_‐‑–".contains(*letter));
    kept.flat_map(char::to_lowercase).collect()
}
