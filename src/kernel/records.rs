//! Puts in event order the records of workers that do not keep to it.

use super::pass::Pass;
use crate::Error;
use getnext_models::internals::{LogEntry, Note, NoteKind};
use getnext_models::{Field, Id};
use getnext_queues::Key;
use serde::{Deserialize, Serialize};

/// A record, with the key and receiver of the event that made it.
pub(crate) type Record = (Key, Id, Line);

#[derive(Serialize, Deserialize)]
pub(crate) enum Line {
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
        if self.is_closed || self.records.len() <= self.left + self.left / 4 && key < Key::MAX {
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
            records.push((note.key, note.entity, Line::Logged(entry)));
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
        Line::Fields(fields) => pass.write(&mut std::iter::once(fields)),
        Line::Logged(entry) => pass.log(key, entity, *entry),
    }
}
