//! The files that a run writes line by line: its records and its log.

use crate::report::csv::Csv;
use crate::report::file::Draft;
use crate::{Error, ErrorKind, Field};
use std::fs::File;
use std::io::{self, LineWriter};
use std::sync::{Arc, Mutex, PoisonError};

pub(super) struct Lines {
    draft: Draft,
    /// Only whole lines go out, so that a warning on the same stream cuts none in two.
    csv: Arc<Mutex<Csv<LineWriter<File>>>>,
}

fn unwritable(cause: io::Error) -> Error {
    Error::new(ErrorKind::System, format!("cannot write the records or the log: {cause}"))
}

impl Lines {
    pub fn new(draft: Draft, columns: &[&str]) -> Result<Self, Error> {
        let file = draft.file.try_clone().map_err(unwritable)?;
        let csv = Csv::new(LineWriter::new(file), columns).map_err(unwritable)?;
        Ok(Self { draft, csv: Arc::new(Mutex::new(csv)) })
    }

    /// Adds a line to the file, if there is one. Only the first rank has, but all must make lines.
    pub fn writer(lines: Option<&Self>) -> impl Fn(&[Field]) -> io::Result<()> + use<> {
        let csv = lines.map(|line| Arc::clone(&line.csv));
        move |fields| {
            csv.iter()
                .try_for_each(|csv| csv.lock().unwrap_or_else(PoisonError::into_inner).add(fields))
        }
    }

    pub fn finish(self) -> Result<(), Error> {
        self.csv.lock().unwrap_or_else(PoisonError::into_inner).flush().map_err(unwritable)?;
        self.draft.finish(&[])
    }
}
