//! Gives every channel between two processes a place among its receiver's clocks.

use crate::runtime::addresses::Address;
use crate::runtime::plan::Plan;
use getnext_models::Id;
use getnext_models::internals::DeclaredChannels;
use serde::{Deserialize, Serialize};

/// A channel, as its receiver's partition knows it.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Input {
    pub slot: u32,
    /// Its place among all of the partition's clocks.
    pub clock: u32,
}

pub(super) struct Wiring {
    /// For each process, its senders in order.
    pub senders: Vec<Vec<Id>>,
    /// For each process, the place of its first clock.
    pub first_clock: Vec<u32>,
}

impl Wiring {
    pub fn new(plan: &Plan, channels: &[DeclaredChannels]) -> Self {
        let mut senders = vec![Vec::new(); channels.len()];
        for (from, channels) in (0..).zip(channels) {
            channels.listed().iter().for_each(|to| senders[*to as usize].push(from));
        }
        // Slots are in order of process, so one pass lays out each partition's clocks by slot.
        let mut taken = vec![0; plan.partitions()];
        let place = |(senders, address): (&Vec<Id>, Address)| {
            let taken = &mut taken[address.partition as usize];
            std::mem::replace(taken, *taken + senders.len() as u32)
        };
        Self {
            first_clock: senders
                .iter()
                .zip((0..).map(|id| plan.addresses.of(id)))
                .map(place)
                .collect(),
            senders,
        }
    }

    pub fn input(&self, plan: &Plan, from: Id, to: Id) -> Input {
        let place = self.senders[to as usize].partition_point(|sender| *sender < from) as u32;
        Input { slot: plan.addresses.of(to).slot, clock: self.first_clock[to as usize] + place }
    }
}
