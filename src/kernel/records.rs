//! Puts in event order the records of workers that do not keep to it.

use super::job::Job;
use crate::Error;
use getnext_models::{Field, Id};
use getnext_queues::Key;

/// A record, with the key and receiver of the event that made it.
pub(crate) type Record = (Key, Id, Vec<Field>);

/// Records not yet known to be next.
#[derive(Default)]
pub(crate) struct RecordSorter {
    records: Vec<Record>,
    /// How many were left after the last sort.
    left: usize,
}

impl RecordSorter {
    /// One event's records must come in their order.
    pub fn add(&mut self, mut records: Vec<Record>) {
        self.records.append(&mut records);
    }

    /// Every record before `key` must have been added.
    pub fn write_before(&mut self, key: Key, job: &Job) -> Result<(), Error> {
        // A long backlog is not sorted again for the sake of a few.
        if self.records.len() <= self.left + self.left / 4 && key < Key::MAX {
            return Ok(());
        }
        self.records.sort_by_key(|(key, entity, _)| (*key, *entity));
        let settled = self.records.partition_point(|(made_in, ..)| *made_in < key);
        self.left = self.records.len() - settled;
        job.write(&mut self.records.drain(..settled).map(|(.., fields)| fields))
    }
}
