//! An output that is being written. A regular file changes only when the draft is finished.

use super::destination::Destination;
use super::{failure, system};
use crate::{Error, ErrorKind};
use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use tempfile::TempPath;

/// Every draft made, for an exit that runs no destructors.
static DRAFTS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

pub(crate) fn drafts() -> Vec<PathBuf> {
    DRAFTS.lock().unwrap_or_else(PoisonError::into_inner).clone()
}

pub(crate) fn discard_drafts() {
    for draft in DRAFTS.lock().unwrap_or_else(PoisonError::into_inner).drain(..) {
        // A draft that was finished is gone already.
        _ = fs::remove_file(draft);
    }
}

/// Dropping it leaves any earlier file as it was.
pub(crate) struct Draft {
    pub file: File,
    /// As the user gave it.
    name: PathBuf,
    ending: Ending,
}

/// How what was written gets to its place.
enum Ending {
    /// It went straight there.
    Written,
    Rename {
        draft: TempPath,
        path: PathBuf,
    },
    /// Into a file that cannot be replaced, or whose other names would keep the old contents.
    Copy(File),
}

/// The regular file at this path, if there is one, open for writing but as it was.
pub(super) fn existing(path: &Path) -> io::Result<Option<File>> {
    match File::options().write(true).open(path) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
        opened => opened.map(Some),
    }
}

fn draft_in(folder: &Path) -> io::Result<(File, TempPath)> {
    // The crate's own way of creating a file would keep other users from reading it.
    let create = |draft: &Path| File::create_new(draft);
    let draft = tempfile::Builder::new().prefix(".getnext-").make_in(folder, create)?;
    DRAFTS.lock().unwrap_or_else(PoisonError::into_inner).push(draft.path().to_owned());
    Ok(draft.into_parts())
}

fn draft_of(path: PathBuf) -> io::Result<(File, Ending)> {
    let folder = path.parent().expect("a destination has a folder");
    let Some(old) = existing(&path)? else {
        let (file, draft) = draft_in(folder)?;
        return Ok((file, Ending::Rename { draft, path }));
    };
    match draft_in(folder) {
        Ok((file, _)) if system::has_other_names(&old) => Ok((file, Ending::Copy(old))),
        Ok((file, draft)) => {
            file.set_permissions(old.metadata()?.permissions())?;
            Ok((file, Ending::Rename { draft, path }))
        }
        // A file may be writable in a folder that is not.
        Err(_) => Ok((tempfile::tempfile()?, Ending::Copy(old))),
    }
}

fn copy(mut draft: File, mut target: File) -> io::Result<()> {
    draft.rewind()?;
    let length = io::copy(&mut draft, &mut target)?;
    target.set_len(length)
}

impl Draft {
    pub(super) fn open(name: &Path, destination: Destination) -> io::Result<Self> {
        let (file, ending) = match destination {
            Destination::Descriptor(file) => (file, Ending::Written),
            Destination::Stream(path) => {
                (File::options().append(true).open(path)?, Ending::Written)
            }
            Destination::File(path) => draft_of(path)?,
        };
        Ok(Self { file, name: name.into(), ending })
    }

    pub fn finish(self, rest: &[u8]) -> Result<(), Error> {
        let Self { mut file, name, ending } = self;
        let finished = file.write_all(rest).and_then(|()| match ending {
            Ending::Written => Ok(()),
            Ending::Copy(target) => copy(file, target),
            // A file that is mounted on its own, as in a container, cannot be renamed over.
            Ending::Rename { draft, path } => match draft.persist(&path) {
                Ok(()) => Ok(()),
                Err(refusal) => copy(file, existing(&path)?.ok_or(refusal.error)?),
            },
        });
        finished.map_err(|cause| failure(ErrorKind::System, &name, cause))
    }
}
