//! Which process is in which partition, and which partition on which worker.

use super::lookahead::Lookahead;
use super::model::AnyModel;
use super::partitioning::{self, Coupling};
use crate::kernel::Job;
use crate::{Error, ErrorKind};
use getnext_models::wording::printable;
use getnext_models::{Channels, Id};
use std::ops::Range;
use std::sync::Arc;

pub(crate) type PartitionId = u32;

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Address {
    pub partition: PartitionId,
    /// The process's place among its partition's.
    pub slot: u32,
}

pub(crate) struct Plan<'a> {
    pub model: &'a dyn AnyModel,
    pub workers: usize,
    pub addresses: Arc<[Address]>,
    /// The processes, partition by partition, and where each partition starts among them.
    members: Vec<Id>,
    starts: Vec<u32>,
    /// For each partition, the lookahead of the processes that can send to any other.
    pub lookaheads: Vec<Lookahead>,
    pub least_lookahead: f64,
}

impl<'a> Plan<'a> {
    /// The plan, and each process's channels.
    pub fn new(
        model: &'a dyn AnyModel,
        job: &Arc<Job>,
        workers: usize,
        coupling: Coupling,
    ) -> Result<(Self, Vec<Channels>), Error> {
        let channels = read_channels(model)?;
        Ok((Self::partitioned(model, job, workers, &channels, coupling)?, channels))
    }

    /// The plan that the job's `partition` asks for.
    pub fn partitioned(
        model: &'a dyn AnyModel,
        job: &Arc<Job>,
        workers: usize,
        channels: &[Channels],
        coupling: Coupling,
    ) -> Result<Self, Error> {
        let partition_of = partitioning::partitions(model, job, channels, workers, coupling)?;
        Ok(Self::of(model, workers, &partition_of, channels))
    }

    /// The plan that puts each process in the partition given. None may be left empty.
    pub fn of(
        model: &'a dyn AnyModel,
        workers: usize,
        partition_of: &[PartitionId],
        channels: &[Channels],
    ) -> Self {
        let partitions = partition_of.iter().max().map_or(0, |last| *last as usize + 1);
        let mut sizes = vec![0; partitions];
        let place = |partition: &PartitionId| {
            sizes[*partition as usize] += 1;
            Address { partition: *partition, slot: sizes[*partition as usize] - 1 }
        };
        let addresses: Arc<[Address]> = partition_of.iter().map(place).collect();
        let mut starts = vec![0];
        sizes.iter().for_each(|size| starts.push(starts[starts.len() - 1] + size));
        let (mut members, mut lookaheads) =
            (vec![0; channels.len()], vec![Lookahead::EMPTY; partitions]);
        for ((id, Address { partition, slot }), channels) in (0..).zip(&*addresses).zip(channels) {
            members[(starts[*partition as usize] + slot) as usize] = id;
            let lookahead = &mut lookaheads[*partition as usize];
            match &channels.receivers {
                None if partitions == 1 => {}
                None => lookahead.add(*slot, channels, channels.least_delay),
                Some(receivers) => {
                    let outside = receivers
                        .iter()
                        .filter(|to| addresses[**to as usize].partition != *partition);
                    outside.for_each(|to| lookahead.add(*slot, channels, channels.delay_to(*to)));
                }
            }
        }
        let least_lookahead = lookaheads.iter().map(Lookahead::least).fold(f64::INFINITY, f64::min);
        Self { model, workers, addresses, members, starts, lookaheads, least_lookahead }
    }

    pub fn partitions(&self) -> usize {
        self.lookaheads.len()
    }

    pub fn members(&self, partition: PartitionId) -> &[Id] {
        &self.members
            [self.starts[partition as usize] as usize..self.starts[partition as usize + 1] as usize]
    }

    pub fn worker_of(&self, partition: PartitionId) -> usize {
        if self.partitions() <= self.workers {
            partition as usize
        } else {
            partition as usize * self.workers / self.partitions()
        }
    }

    pub fn partitions_of(&self, worker: usize) -> Range<PartitionId> {
        let first = |worker: usize| {
            (worker * self.partitions().max(self.workers))
                .div_ceil(self.workers)
                .min(self.partitions()) as PartitionId
        };
        first(worker)..first(worker + 1)
    }
}

/// Each process's channels, with the receivers in order and without the process itself.
pub(crate) fn read_channels(model: &dyn AnyModel) -> Result<Vec<Channels>, Error> {
    let read = |id: Id| {
        let mut channels = model.channels_of(id);
        // Starting the process refuses a bad lookahead.
        channels.least_delay = channels.least_delay.max(0.0);
        let Some(receivers) = &mut channels.receivers else { return Ok(channels) };
        receivers.retain(|to| *to != id);
        receivers.sort_unstable();
        receivers.dedup();
        match receivers.last() {
            Some(to) if *to >= model.entities().count() => {
                let name = printable(&model.entities().name_of(id));
                Err(Error::new(
                    ErrorKind::Misuse,
                    format!("{name} has a channel to process {to}, which does not exist"),
                ))
            }
            _ => Ok(channels),
        }
    };
    (0..model.entities().count()).map(read).collect()
}
