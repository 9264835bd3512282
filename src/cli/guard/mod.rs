//! Outlives a library that crashes, or exits, to say which did and in what case.
//!
//! The command forks before it loads a library. The child does all the work, and keeps a journal of
//! the case in hand. The parent waits, and can start a fresh child for the rest of a study, whose
//! figures so owe nothing to memory that the library may have spoilt.

#[cfg(unix)]
mod process;

#[cfg(not(unix))]
mod process {
    pub(super) fn fork() -> Option<super::Forked> {
        None
    }
}

use super::console;
use crate::report::file;
use getnext_models::wording::printable;
use getnext_queues::library::{Library, witness};
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{BufRead, BufReader, Seek, Write};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

/// How a library ended the process.
pub(super) struct Crash {
    /// There are two if a run had another for its ready groups.
    pub libraries: Vec<PathBuf>,
    /// It continues the sentence "the library …".
    deed: String,
}

impl Crash {
    /// The first library's.
    pub fn name(&self) -> String {
        Library::name_at(&self.libraries[0])
    }

    pub fn problem(&self) -> String {
        format!("it {}", self.deed)
    }

    pub fn is_of(&self, queue: &str) -> bool {
        let name =
            if Library::is_path(queue) { Library::name_at(queue.as_ref()) } else { queue.into() };
        self.libraries.iter().any(|path| Library::name_at(path) == name)
    }
}

/// What a process is to do once it has asked for a guard.
pub(super) enum Role {
    /// The command. It has a journal if it is guarded.
    Work(Option<Journal>),
    /// Nothing, since the child has.
    Exit(u8),
    Report(Crash),
}

#[cfg_attr(not(unix), expect(dead_code))]
enum Forked {
    Child,
    /// In the parent, once the child has exited with this code, or been ended from outside.
    Exited(u8),
    Stopped(u8),
    Killed,
    /// With the signal's name and meaning.
    Crashed(String),
}

#[derive(Default, Serialize, Deserialize)]
struct Entry {
    libraries: Vec<String>,
    case: String,
    /// Outputs that a crash would leave half written.
    drafts: Vec<String>,
    is_finished: bool,
}

/// A file whose first line is the latest entry. Dropping it says that the command came to its end.
pub(super) struct Journal(Arc<Mutex<(File, Entry)>>);

fn update(journal: &Mutex<(File, Entry)>, change: impl FnOnce(&mut Entry)) {
    let (file, entry) = &mut *journal.lock().unwrap_or_else(PoisonError::into_inner);
    change(entry);
    let line = serde_json::json!(entry).to_string() + "\n";
    // Without it, a crash is still reported, though with an older case.
    _ = file.rewind().and_then(|()| file.write_all(line.as_bytes()));
}

impl Journal {
    fn keep(file: File) -> Self {
        let journal = Arc::new(Mutex::new((file, Entry::default())));
        let shared = Arc::clone(&journal);
        witness::appoint(move |libraries, case| {
            update(&shared, |entry| {
                entry.libraries = libraries.iter().map(|path| path.display().to_string()).collect();
                entry.case = case.into();
                entry.drafts =
                    file::drafts().iter().map(|path| path.display().to_string()).collect();
            });
        });
        Self(journal)
    }
}

impl Drop for Journal {
    fn drop(&mut self) {
        update(&self.0, |entry| entry.is_finished = true);
    }
}

fn last_entry(mut file: File) -> Option<Entry> {
    file.rewind().ok()?;
    serde_json::from_str(&BufReader::new(file).lines().next()?.ok()?).ok()
}

/// Returns in a new child at once, and in this process when that has ended. Where the system cannot
/// fork, this process works unguarded.
pub(super) fn stand() -> Role {
    let Ok(file) = tempfile::tempfile() else { return Role::Work(None) };
    let ending = match process::fork() {
        None => return Role::Work(None),
        Some(Forked::Child) => {
            console::expect_echoes();
            return Role::Work(Some(Journal::keep(file)));
        }
        Some(ending) => ending,
    };
    let Entry { libraries, case, drafts, is_finished } = last_entry(file).unwrap_or_default();
    for draft in drafts {
        // A draft that was finished is gone already.
        _ = std::fs::remove_file(draft);
    }
    let deed = match ending {
        Forked::Exited(code) if !is_finished && code != super::INTERRUPTED => {
            format!("ended the process, with exit code {code}")
        }
        Forked::Crashed(signal) => format!("crashed, with {signal}"),
        Forked::Killed => {
            console::say("error: the process was killed, perhaps for want of memory");
            return Role::Exit(super::FAILED);
        }
        Forked::Exited(code) | Forked::Stopped(code) => return Role::Exit(code),
        Forked::Child => unreachable!("the child has returned"),
    };
    if libraries.is_empty() {
        console::say(&format!("error: getnext {deed}, before it used any library"));
        return Role::Exit(super::FAILED);
    }
    let deed = match is_finished {
        true => format!("{deed}, as the process ended. Its destructors may be at fault"),
        false => format!("{deed}. The last case that it began was {case}"),
    };
    console::say(&format!("error: the library {} {deed}", printable(&libraries.join(" or "))));
    match is_finished {
        true => Role::Exit(super::FAILED),
        false => {
            Role::Report(Crash { libraries: libraries.iter().map(PathBuf::from).collect(), deed })
        }
    }
}
