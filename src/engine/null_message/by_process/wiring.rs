//! Gives every channel between two processes a place among its receiver's clocks.

use crate::runtime::plan::Plan;
use getnext_models::Id;
use getnext_models::internals::DeclaredChannels;
use serde::{Deserialize, Serialize};

/// A channel, as its receiver's partition knows it.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Inlet {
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
            for to in channels.listed() {
                senders[*to as usize].push(from);
            }
        }
        // Slots are in order of process, so one pass lays out each partition's clocks by slot.
        let mut taken = vec![0; plan.partitions()];
        let mut first_clock = Vec::with_capacity(senders.len());
        for (id, own) in (0..).zip(&senders) {
            let taken = &mut taken[plan.addresses.of(id).partition as usize];
            first_clock.push(*taken);
            *taken += own.len() as u32;
        }
        Self { senders, first_clock }
    }

    pub fn input(&self, plan: &Plan, from: Id, to: Id) -> Inlet {
        let place = self.senders[to as usize].partition_point(|sender| *sender < from) as u32;
        Inlet { slot: plan.addresses.of(to).slot, clock: self.first_clock[to as usize] + place }
    }
}
