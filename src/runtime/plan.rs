//! Which process is in which partition, and which partition on which worker. No partition is empty,
//! and each worker's are consecutive.

use super::addresses::{Address, AddressBook, Addresses, PartitionId};
use super::lookahead::Lookahead;
use super::model::AnyModel;
use super::partitioning::{self, Coupling};
use crate::kernel::{Pass, spread};
use crate::{Error, ErrorKind};
use getnext_models::Id;
use getnext_models::internals::DeclaredChannels;
use getnext_models::wording::printable;
use std::ops::Range;
use std::sync::Arc;

/// The workers of a pass.
#[derive(Clone)]
pub(crate) struct Crew {
    /// How many there are, on all ranks together.
    pub all: usize,
    /// Those in this process.
    pub own: Range<usize>,
}

pub(crate) struct Plan<'a> {
    pub model: &'a dyn AnyModel,
    pub workers: usize,
    pub addresses: Addresses,
    /// The processes, partition by partition, and where each partition starts among them. Blocks
    /// need neither.
    members: Vec<Id>,
    starts: Vec<u32>,
    /// For each partition, the lookahead of the processes that can send to any other.
    pub lookaheads: Vec<Lookahead>,
    pub least_lookahead: f64,
    /// This rank's, if the plan holds nothing for the others.
    pub own_processes: Option<Range<Id>>,
}

impl<'a> Plan<'a> {
    /// The plan for a pass.
    pub fn new(
        model: &'a dyn AnyModel,
        pass: &Arc<Pass>,
        crew: &Crew,
        coupling: Coupling,
    ) -> Result<Self, Error> {
        match Self::of_one_rank(model, pass, crew)? {
            Some(plan) => Ok(plan),
            None => {
                Self::partitioned(model, pass, crew.all, &read_channels(model, pass)?, coupling)
            }
        }
    }

    /// A plan that holds nothing for each process of other ranks, if there are any and the
    /// partitions are blocks. It reads each process's channels and lets them go.
    pub fn of_one_rank(
        model: &'a dyn AnyModel,
        pass: &Pass,
        crew: &Crew,
    ) -> Result<Option<Self>, Error> {
        let count = model.entities().count();
        let blocks = crew.all.min(count as usize) as u32;
        if crew.own.len() == crew.all || !partitioning::is_in_blocks(model, pass, blocks) {
            return Ok(None);
        }
        let addresses = Addresses::in_blocks(count, blocks);
        let mut lookaheads = vec![Lookahead::EMPTY; blocks as usize];
        for id in 0..count {
            let mut channels = channels_of(model, id)?;
            let partition = addresses.of(id).partition;
            if !crew.own.contains(&(partition as usize)) {
                // Only the least lookahead of another rank's partition matters here.
                channels.has_outlook = false;
                channels.is_in_order = false;
            }
            add_lookahead(&mut lookaheads, &addresses, id, &channels);
        }
        let [first, end] = [crew.own.start, crew.own.end]
            .map(|worker| addresses.first(worker.min(blocks as usize) as PartitionId));
        let plan = Self::without_members(model, crew.all, addresses, lookaheads);
        Ok(Some(Self { own_processes: Some(first..end), ..plan }))
    }

    /// The plan that the pass's `partition` asks for.
    pub fn partitioned(
        model: &'a dyn AnyModel,
        pass: &Arc<Pass>,
        workers: usize,
        channels: &[DeclaredChannels],
        coupling: Coupling,
    ) -> Result<Self, Error> {
        let partition_of = partitioning::partitions(model, pass, channels, workers, coupling)?;
        Ok(Self::of(model, workers, &partition_of, channels))
    }

    /// The plan that puts each process in the partition given. None may be left empty.
    pub fn of(
        model: &'a dyn AnyModel,
        workers: usize,
        partition_of: &[PartitionId],
        channels: &[DeclaredChannels],
    ) -> Self {
        let partitions = partition_of.iter().max().map_or(0, |last| *last as usize + 1);
        let mut sizes = vec![0; partitions];
        let place = |partition: &PartitionId| {
            sizes[*partition as usize] += 1;
            Address { partition: *partition, slot: sizes[*partition as usize] - 1 }
        };
        let addresses = Addresses::listed(partition_of.iter().map(place).collect());
        let mut starts = vec![0];
        for size in sizes {
            starts.push(starts[starts.len() - 1] + size);
        }
        let mut members = vec![0; channels.len()];
        let mut lookaheads = vec![Lookahead::EMPTY; partitions];
        for (id, channels) in (0..).zip(channels) {
            let Address { partition, slot } = addresses.of(id);
            members[(starts[partition as usize] + slot) as usize] = id;
            add_lookahead(&mut lookaheads, &addresses, id, channels);
        }
        Self { members, starts, ..Self::without_members(model, workers, addresses, lookaheads) }
    }

    fn without_members(
        model: &'a dyn AnyModel,
        workers: usize,
        addresses: Addresses,

        lookaheads: Vec<Lookahead>,
    ) -> Self {
        let least_lookahead = lookaheads.iter().map(Lookahead::least).fold(f64::INFINITY, f64::min);
        Self {
            model,
            workers,
            addresses,
            members: Vec::new(),
            starts: Vec::new(),
            lookaheads,
            least_lookahead,
            own_processes: None,
        }
    }

    pub fn partitions(&self) -> usize {
        self.lookaheads.len()
    }

    /// In order of slot.
    pub fn members(&self, partition: PartitionId) -> impl ExactSizeIterator<Item = Id> + Clone {
        let places = || self.starts[partition as usize]..self.starts[partition as usize + 1];
        let places = self.addresses.block(partition).unwrap_or_else(places);
        places.map(|place| self.members.get(place as usize).copied().unwrap_or(place))
    }

    pub fn address_book(&self, partition: PartitionId) -> AddressBook {
        AddressBook::new(partition, self.members(partition), &self.addresses)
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

/// Adds a process's channels to other partitions to the lookahead of its own.
fn add_lookahead(
    lookaheads: &mut [Lookahead],
    addresses: &Addresses,
    id: Id,
    channels: &DeclaredChannels,
) {
    let Address { partition, slot } = addresses.of(id);
    let is_alone = lookaheads.len() == 1;
    let lookahead = &mut lookaheads[partition as usize];
    match &channels.receivers {
        _ if is_alone || lookahead.covers(channels) => {}
        None => lookahead.add(slot, channels, channels.least_delay),
        Some(receivers) => {
            let outside = receivers.iter().filter(|to| addresses.of(**to).partition != partition);
            for to in outside {
                lookahead.add(slot, channels, channels.delay_to(*to));
            }
        }
    }
}

/// Every process's channels. They are also read into the pass's table, which the workers will need.
pub(crate) fn read_channels(
    model: &dyn AnyModel,
    pass: &Pass,
) -> Result<Vec<DeclaredChannels>, Error> {
    let count = model.entities().count();
    let read = |part: Range<Id>| -> Result<Vec<_>, Error> {
        part.map(|id| channels_of(model, id)).collect()
    };
    let mut channels = Vec::with_capacity(count as usize);
    for part in spread(0..count, pass.threads, &read) {
        channels.extend(part?);
    }
    pass.channels.read_ahead(None, pass.threads);
    Ok(channels)
}

/// A process's channels, with the receivers in order and without the process itself.
pub(crate) fn channels_of(model: &dyn AnyModel, id: Id) -> Result<DeclaredChannels, Error> {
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
}
