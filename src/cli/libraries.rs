//! Loads the libraries that the command line names. Nothing else in the command loads one.

use super::console::Console;
use super::guard::Crash;
use crate::Error;
use crate::experiment::QueueEntry;
use crate::registry::Catalog;
use getnext_models::wording::printable;
use getnext_queues::library::Library;
use std::path::Path;

pub(super) const HEADER: &str = include_str!("../../include/getnext_queue.h");

/// Adds the libraries among these names of queues to the catalog, and to those that are `known`.
pub(super) fn load(
    names: &[String],
    catalog: &mut Catalog,
    known: &mut Vec<QueueEntry>,
    console: &Console,
) -> Result<(), Error> {
    for path in names.iter().filter(|name| Library::is_path(name)) {
        // SAFETY: the user has asked for this code to be run, as they might a program.
        let library = unsafe { catalog.load(Path::new(path)) }?;
        let is_namesake = |other: &&String| match Library::is_path(other) {
            true => Library::name_at(Path::new(other)) == library.name && !library.is_at(other),
            false => **other == library.name,
        };
        let name = printable(&library.name);
        if let Some(other) = names.iter().find(is_namesake) {
            return Err(Error::input(format!(
                "{} and {} would both be called {name} in the results. Rename a library's file",
                printable(path),
                printable(other)
            )));
        }
        let namesake = known.extract_if(.., |queue| queue.name == library.name).next();
        if namesake.is_some_and(|queue| !queue.is_called(path)) {
            console.warn(&format!("{} takes the place of the queue {name}", printable(path)));
        }
        known.push(QueueEntry::of_library(library));
    }
    Ok(())
}

/// Takes a library that has crashed out of a list of queues, which means all of them if it is
/// empty. Returns whether the list still means any.
pub(super) fn leave_out(crash: &Crash, queues: &mut Vec<String>) -> bool {
    let means_all = queues.is_empty();
    queues.retain(|name| !crash.is_of(name.trim()));
    means_all || !queues.is_empty()
}
