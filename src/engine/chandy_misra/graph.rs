//! The channels between partitions, for the protocols that keep a clock on each. A pair of
//! partitions has one for each [lane](super::lanes) on which the first can send to the second.

use super::lanes::{is_instant, require_lookahead};
use crate::kernel::Pass;
use crate::runtime::PartitionId;
use crate::runtime::lookahead::Lookahead;
use crate::runtime::model::AnyModel;
use crate::runtime::partitioning::Coupling;
use crate::runtime::plan::{Plan, channels_of, read_channels};
use crate::{Error, ErrorKind};
use getnext_models::Id;
use getnext_models::internals::DeclaredChannels;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

pub(in crate::engine) type ChannelId = u32;

const MOST_CHANNELS: usize = 1 << 22;

pub(in crate::engine) struct Channel {
    pub from: PartitionId,
    pub to: PartitionId,
    pub lane: u32,
    /// Its place among its receiver's inputs.
    pub input: usize,
    pub lookahead: Lookahead,
}

#[derive(Default)]
pub(in crate::engine) struct ChannelGraph {
    /// In order of sender, receiver and lane.
    pub all: Vec<Channel>,
    /// Their numbers, if other ranks have channels that are not here.
    ids: Vec<ChannelId>,
    /// For each partition, the number of its first output; and then the number of all channels.
    first_outputs: Vec<ChannelId>,
    /// For each partition.
    pub inputs: Vec<Vec<ChannelId>>,
    /// For each process. Empty if all are in lane 0.
    pub(super) lanes: Vec<u32>,
    /// For each partition, the processes of lane 0 that send to its own instant ones.
    pub feeders: Vec<Lookahead>,
}

impl ChannelGraph {
    /// A plan for so many workers, with its channels. If the protocol `needs_lookahead`, a cycle
    /// with none is refused.
    pub fn plan<'a>(
        model: &'a dyn AnyModel,
        pass: &Arc<Pass>,
        workers: usize,
        needs_lookahead: bool,
    ) -> Result<(Plan<'a>, Self), Error> {
        Self::with_channels(model, pass, workers, read_channels(model, pass)?, needs_lookahead)
    }

    pub fn with_channels<'a>(
        model: &'a dyn AnyModel,
        pass: &Arc<Pass>,
        workers: usize,
        channels: Vec<DeclaredChannels>,
        needs_lookahead: bool,
    ) -> Result<(Plan<'a>, Self), Error> {
        let plan = Plan::partitioned(model, pass, workers, &channels, Coupling::Neighbours)?;
        let mut graph = Self {
            inputs: vec![Vec::new(); plan.partitions()],
            first_outputs: vec![0],
            ..Self::default()
        };
        if needs_lookahead {
            graph.lanes = require_lookahead(model, pass, &channels)?;
        }
        let sends_anywhere = |partition: &usize| {
            plan.members(*partition as PartitionId)
                .any(|id| channels[id as usize].receivers.is_none())
        };
        if (0..plan.partitions()).filter(sends_anywhere).count() * plan.partitions() > MOST_CHANNELS
        {
            let message = format!(
                "{} partitions that can all send to one another need more than {MOST_CHANNELS} \
                 channels. Use partition=auto, or the window or time-warp engine",
                plan.partitions()
            );
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        for from in 0..plan.partitions() as PartitionId {
            let members = plan.members(from).map(|id| (id, &channels[id as usize]));
            graph.add_outputs(from, &plan, members, &(0..plan.partitions()));
        }
        Ok((plan, graph))
    }

    /// Only the channels to and from the partitions `own`, unless the model has processes that are
    /// instant or in order, whose treatment depends on all the rest.
    pub fn of_one_rank(plan: &Plan, own: Range<usize>) -> Result<Option<Self>, Error> {
        let inputs = vec![Vec::new(); plan.partitions()];
        let mut graph = Self { inputs, first_outputs: vec![0], ..Self::default() };
        for from in 0..plan.partitions() as PartitionId {
            let channels: Vec<_> = plan
                .members(from)
                .map(|id| channels_of(plan.model, id))
                .collect::<Result<_, _>>()?;
            if channels.iter().any(|channel| is_instant(channel) || channel.is_in_order) {
                return Ok(None);
            }
            graph.add_outputs(from, plan, plan.members(from).zip(&channels), &own);
        }
        Ok(Some(graph))
    }

    /// Numbers a partition's outputs, and keeps those that touch the partitions `own`.
    fn add_outputs<'c>(
        &mut self,
        from: PartitionId,
        plan: &Plan,
        members: impl Iterator<Item = (Id, &'c DeclaredChannels)>,
        own: &Range<usize>,
    ) {
        // By receiver and lane.
        let mut lookaheads = BTreeMap::new();
        // For each lane, the process with the least lookahead of those that may send anywhere.
        let mut anywhere = BTreeMap::new();
        let mut feeders = Lookahead::EMPTY;
        for (slot, (id, channels)) in (0..).zip(members) {
            let lane = self.lane(id);
            let Some(receivers) = &channels.receivers else {
                let least = anywhere.entry(lane).or_insert(channels);
                if channels.least_delay < least.least_delay {
                    *least = channels;
                }
                continue;
            };
            for receiver in receivers {
                let delay = channels.delay_to(*receiver);
                let to = plan.addresses.of(*receiver).partition;
                if to != from {
                    let lookahead = lookaheads.entry((to, lane)).or_insert(Lookahead::EMPTY);
                    lookahead.add(slot, channels, delay);
                } else if lane == 0 && self.lane(*receiver) > 0 {
                    feeders.add(slot, channels, delay);
                }
            }
        }
        for (lane, channels) in anywhere {
            for to in (0..plan.partitions() as PartitionId).filter(|to| *to != from) {
                let lookahead = lookaheads.entry((to, lane)).or_insert(Lookahead::EMPTY);
                lookahead.add(0, channels, channels.least_delay);
            }
            if lane == 0 {
                feeders.add(0, channels, channels.least_delay);
            }
        }
        let first = self.first_outputs[from as usize];
        self.first_outputs.push(first + lookaheads.len() as ChannelId);
        for (id, ((to, lane), lookahead)) in (first..).zip(lookaheads) {
            if !own.contains(&(from as usize)) && !own.contains(&(to as usize)) {
                continue;
            }
            let inputs = &mut self.inputs[to as usize];
            inputs.push(id);
            if own.len() < plan.partitions() {
                self.ids.push(id);
            }
            self.all.push(Channel { from, to, lane, input: inputs.len() - 1, lookahead });
        }
        self.feeders.push(feeders);
    }

    pub fn partitions(&self) -> usize {
        self.inputs.len()
    }

    fn lane(&self, process: Id) -> u32 {
        self.lanes.get(process as usize).copied().unwrap_or(0)
    }

    pub fn outputs(&self, partition: PartitionId) -> Range<ChannelId> {
        self.first_outputs[partition as usize]..self.first_outputs[partition as usize + 1]
    }

    /// A channel's place among its sender's outputs.
    pub fn output(&self, channel: ChannelId) -> usize {
        (channel - self.first_outputs[self[channel].from as usize]) as usize
    }
}

impl std::ops::Index<ChannelId> for ChannelGraph {
    type Output = Channel;

    fn index(&self, channel: ChannelId) -> &Channel {
        if self.ids.is_empty() {
            return &self.all[channel as usize];
        }
        &self.all[self.ids.partition_point(|id| *id < channel)]
    }
}
