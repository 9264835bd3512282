//! Short stand-ins for what a measurement read, by which `compare` tells two things of one name
//! apart. They are stored, so they must be the same on every machine and in every version.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

/// Each digest, in hexadecimal, by the name that the results give to the thing.
pub(crate) type Digests = BTreeMap<String, String>;

/// The 64-bit FNV-1a hash.
pub(crate) fn of_bytes(bytes: impl IntoIterator<Item = u8>) -> String {
    let step = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    format!("{:016x}", bytes.into_iter().fold(0xcbf2_9ce4_8422_2325, step))
}

pub(crate) fn of_numbers(numbers: &[f64]) -> String {
    of_bytes(numbers.iter().flat_map(|number| number.to_le_bytes()))
}

/// None unless it is a regular file, since a pipe can be read only once. Windows's line ends make
/// no difference.
pub(crate) fn of_file(path: &Path) -> Option<String> {
    let file = path.is_file().then(|| File::open(path))?.ok()?;
    Some(of_bytes(BufReader::new(file).bytes().map_while(Result::ok).filter(|byte| *byte != b'\r')))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_digest_never_changes() {
        assert_eq!(super::of_bytes(*b"foobar"), "85944171f73967e8");
    }
}
