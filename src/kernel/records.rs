//! Writes records and the log, which must come out in event order whatever order the workers keep.

use super::pass::Pass;
use crate::{Error, ErrorKind, Logged};
use getnext_models::internals::{LogEntry, Note, NoteKind};
use getnext_models::{Field, Id};
use getnext_queues::Key;
use serde::{Deserialize, Serialize};
use std::sync::PoisonError;

/// A record, with the key and receiver of the event that made it.
pub(crate) type Record = (Key, Id, RecordLine);

#[derive(Serialize, Deserialize)]
pub(crate) enum RecordLine {
    Fields(Vec<Field>),
    Logged(Box<LogEntry>),
}

/// Records not yet known to be next.
#[derive(Default)]
pub(crate) struct RecordSorter {
    records: Vec<Record>,
    /// How many were left after the last sort.
    left: usize,
    is_closed: bool,
}

impl RecordSorter {
    /// One event's records must come in their order.
    pub fn add(&mut self, mut records: Vec<Record>) {
        self.records.append(&mut records);
    }

    /// Nothing more is to be written.
    pub fn close(&mut self) {
        self.is_closed = true;
    }

    /// Every record before `key` must have been added.
    pub fn write_before(&mut self, key: Key, pass: &Pass) -> Result<(), Error> {
        // A long backlog is not sorted again for the sake of a few.
        let has_few_more = self.records.len() <= self.left + self.left / 4;
        if self.is_closed || (has_few_more && key < Key::MAX) {
            return Ok(());
        }
        self.records.sort_by_key(|(key, entity, _)| (*key, *entity));
        let settled = self.records.partition_point(|(made_in, ..)| *made_in < key);
        self.left = self.records.len() - settled;
        self.records.drain(..settled).try_for_each(|record| write(record, pass))
    }
}

/// Moves the log's entries out of a worker's notes, and into `records`.
pub(super) fn take_log(notes: &mut Vec<Note>, records: &mut Vec<Record>) {
    for note in notes.extract_if(.., |note| matches!(note.kind, NoteKind::Logged(_))) {
        if let NoteKind::Logged(entry) = note.kind {
            records.push((note.key, note.entity, RecordLine::Logged(entry)));
        }
    }
}

/// The same for a worker that is next in event order, and so can write them.
pub(super) fn write_log(notes: &mut Vec<Note>, pass: &Pass) -> Result<(), Error> {
    let mut records = Vec::new();
    take_log(notes, &mut records);
    records.into_iter().try_for_each(|record| write(record, pass))
}

fn write((key, entity, line): Record, pass: &Pass) -> Result<(), Error> {
    match line {
        RecordLine::Fields(fields) => write_fields(&mut std::iter::once(fields), pass),
        RecordLine::Logged(entry) => write_logged(Logged::new(key, entity, *entry), pass),
    }
}

pub(super) fn write_fields(
    records: &mut dyn Iterator<Item = Vec<Field>>,
    pass: &Pass,
) -> Result<(), Error> {
    let Some(recorder) = &pass.settings.recorder else { return Ok(()) };
    let mut write = recorder.lock().unwrap_or_else(PoisonError::into_inner);
    for record in records {
        write(&record).map_err(|cause| cannot_write("records", cause))?;
    }
    Ok(())
}

fn write_logged(event: Logged, pass: &Pass) -> Result<(), Error> {
    let Some(logger) = &pass.settings.logger else { return Ok(()) };
    let mut write = logger.lock().unwrap_or_else(PoisonError::into_inner);
    write(event).map_err(|cause| cannot_write("log", cause))
}

fn cannot_write(what: &str, cause: std::io::Error) -> Error {
    Error::new(ErrorKind::System, format!("cannot write the {what}: {cause}"))
}
