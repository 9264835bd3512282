//! Tells a witness what a library is about to be used for, in case the process does not survive it.

use std::path::Path;
use std::sync::OnceLock;

type Witness = Box<dyn Fn(&[&Path], &str) + Send + Sync>;

static WITNESS: OnceLock<Witness> = OnceLock::new();

/// There is only ever one, and later ones are not heard.
pub fn appoint(witness: impl Fn(&[&Path], &str) + Send + Sync + 'static) {
    _ = WITNESS.set(Box::new(witness));
}

/// Says that a case begins, if it uses any library. `case` gives a noun phrase.
pub fn begin<'a>(libraries: impl IntoIterator<Item = &'a Path>, case: impl FnOnce() -> String) {
    let libraries = Vec::from_iter(libraries);
    if let Some(witness) = WITNESS.get().filter(|_| !libraries.is_empty()) {
        witness(&libraries, &case());
    }
}
