//! Which process is in which party, and which party on which host.

use super::batch::PartyId;
use super::lookahead::Border;
use super::partitioning;
use crate::engine::Scheme;
use crate::engine::chandy_misra::graph::Links;
use crate::kernel::Job;
use crate::{Error, ErrorKind};
use getnext_models::wording::printable;
use getnext_models::{Channels, Id, ProcessModel};
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Address {
    pub party: PartyId,
    /// The process's place among its party's.
    pub slot: u32,
}

pub(crate) struct Plan {
    pub hosts: usize,
    pub addresses: Arc<[Address]>,
    /// The processes, party by party, and where each party starts among them.
    members: Vec<Id>,
    starts: Vec<u32>,
    /// For each party, the processes that can send to any other.
    pub borders: Vec<Border>,
    /// Empty unless the protocol keeps clocks on links.
    pub links: Links,
}

impl Plan {
    pub fn new<M: ProcessModel>(model: &M, job: &Job, hosts: usize) -> Result<Self, Error> {
        let channels = read_channels(model)?;
        let party_of = partitioning::parties(model, job, &channels, hosts);
        let parties = party_of.iter().max().map_or(0, |last| *last as usize + 1);
        let mut sizes = vec![0; parties];
        let place = |party: &PartyId| {
            sizes[*party as usize] += 1;
            Address { party: *party, slot: sizes[*party as usize] - 1 }
        };
        let addresses: Arc<[Address]> = party_of.iter().map(place).collect();
        let mut starts = vec![0];
        sizes.iter().for_each(|size| starts.push(starts[starts.len() - 1] + size));
        let (mut members, mut borders) = (vec![0; channels.len()], vec![Border::EMPTY; parties]);
        for ((id, Address { party, slot }), channels) in (0..).zip(&*addresses).zip(&channels) {
            members[(starts[*party as usize] + slot) as usize] = id;
            let leaves = |receivers: &Vec<Id>| {
                receivers.iter().any(|to| addresses[*to as usize].party != *party)
            };
            if channels.receivers.as_ref().map_or(parties > 1, leaves) {
                borders[*party as usize].add(*slot, channels);
            }
        }
        let mut plan = Self { hosts, addresses, members, starts, borders, links: Links::default() };
        if !matches!(job.engine.scheme(), Scheme::Window | Scheme::TimeWarp) {
            plan.links = Links::new(model, job, &plan, &channels)?;
        }
        Ok(plan)
    }

    pub fn parties(&self) -> usize {
        self.borders.len()
    }

    pub fn members(&self, party: PartyId) -> &[Id] {
        &self.members
            [self.starts[party as usize] as usize..self.starts[party as usize + 1] as usize]
    }

    pub fn host_of(&self, party: PartyId) -> usize {
        if self.parties() <= self.hosts {
            party as usize
        } else {
            party as usize * self.hosts / self.parties()
        }
    }

    pub fn parties_of(&self, host: usize) -> Range<PartyId> {
        let first = |host: usize| {
            (host * self.parties().max(self.hosts)).div_ceil(self.hosts).min(self.parties())
                as PartyId
        };
        first(host)..first(host + 1)
    }
}

fn read_channels<M: ProcessModel>(model: &M) -> Result<Vec<Channels>, Error> {
    let read = |id: Id| {
        let mut channels = model.channels(id);
        // Starting the process refuses a bad lookahead.
        channels.least_delay = channels.least_delay.max(0.0);
        let Some(receivers) = &mut channels.receivers else { return Ok(channels) };
        receivers.retain(|to| *to != id);
        receivers.sort_unstable();
        receivers.dedup();
        match receivers.last() {
            Some(to) if *to >= model.entities() => {
                let name = printable(&model.name(id));
                Err(Error::new(
                    ErrorKind::Misuse,
                    format!("{name} has a channel to process {to}, which does not exist"),
                ))
            }
            _ => Ok(channels),
        }
    };
    (0..model.entities()).map(read).collect()
}
