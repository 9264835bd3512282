//! Puts in event order the records of workers that do not keep to it.

use super::job::Job;
use crate::Error;
use getnext_models::{Field, Id};
use getnext_queues::Key;

/// A record, with the key and receiver of the event that made it.
pub(crate) type Record = (Key, Id, Vec<Field>);

/// Records not yet known to be next.
#[derive(Default)]
pub(crate) struct RecordSorter(Vec<Record>);

impl RecordSorter {
    /// One event's records must come in their order.
    pub fn add(&mut self, mut records: Vec<Record>) {
        self.0.append(&mut records);
    }

    /// Every record before `key` must have been added.
    pub fn write_before(&mut self, key: Key, job: &Job) -> Result<(), Error> {
        if self.0.is_empty() {
            return Ok(());
        }
        self.0.sort_by_key(|(key, entity, _)| (*key, *entity));
        let settled = self.0.partition_point(|(made_in, ..)| *made_in < key);
        job.write(&mut self.0.drain(..settled).map(|(.., fields)| fields))
    }
}
