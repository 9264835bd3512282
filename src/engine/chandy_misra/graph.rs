//! The channels between partitions, for the protocols that keep a clock on each.
//!
//! An *instant* process has no lookahead. A chain of them that crosses between two partitions and back
//! would look like a cycle with no lookahead, though the model has none. So each pair of partitions has
//! a channel for each *lane*: lane 0 for the processes with lookahead, and for an instant process, one
//! more than the lane of any that sends to it. A lane's promise waits only on lower lanes.

use crate::error::Entities;
use crate::kernel::Pass;
use crate::runtime::PartitionId;
use crate::runtime::lookahead::Lookahead;
use crate::runtime::model::AnyModel;
use crate::runtime::partitioning::Coupling;
use crate::runtime::plan::{Plan, channels_of, read_channels};
use crate::{Error, ErrorKind};
use getnext_models::Id;
use getnext_models::internals::DeclaredChannels;
use getnext_models::wording::printable;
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
    first_outputs: Vec<ChannelId>,
    pub inputs: Vec<Vec<ChannelId>>,
    /// For each process. Empty if all are in lane 0.
    pub(super) lanes: Vec<u32>,
    /// For each partition, the processes of lane 0 that send to its own instant ones.
    pub feeders: Vec<Lookahead>,
}

impl ChannelGraph {
    /// A plan for so many workers, with its channels. If the protocol `needs_lookahead`, a cycle with
    /// none is refused.
    pub fn plan<'a>(
        model: &'a dyn AnyModel,
        pass: &Arc<Pass>,
        workers: usize,
        needs_lookahead: bool,
    ) -> Result<(Plan<'a>, Self), Error> {
        Self::with_channels(model, pass, workers, read_channels(model)?, needs_lookahead)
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
                "{} partitions that can all send to one another need more than {MOST_CHANNELS} channels. Use partition=auto, or the window or time-warp engine",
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
            if channels.iter().any(|it| is_instant(it) || it.is_in_order) {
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
        let (mut lookaheads, mut anywhere, mut feeders) =
            (BTreeMap::new(), BTreeMap::new(), Lookahead::EMPTY);
        for (slot, (id, channels)) in (0..).zip(members) {
            let lane = self.lane(id);
            let Some(receivers) = &channels.receivers else {
                let least = anywhere.entry(lane).or_insert(channels);
                *least = if channels.least_delay < least.least_delay { channels } else { *least };
                continue;
            };
            for receiver in receivers {
                let delay = channels.delay_to(*receiver);
                match plan.addresses.of(*receiver).partition {
                    to if to != from => lookaheads
                        .entry((to, lane))
                        .or_insert(Lookahead::EMPTY)
                        .add(slot, channels, delay),
                    _ if lane == 0 && self.lane(*receiver) > 0 => {
                        feeders.add(slot, channels, delay)
                    }
                    _ => {}
                }
            }
        }
        for (lane, channels) in anywhere {
            for to in (0..plan.partitions() as PartitionId).filter(|to| *to != from) {
                lookaheads.entry((to, lane)).or_insert(Lookahead::EMPTY).add(
                    0,
                    channels,
                    channels.least_delay,
                );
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
            self.ids.extend((own.len() < plan.partitions()).then_some(id));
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
        let is_whole = self.ids.is_empty();
        &self.all
            [if is_whole { channel as usize } else { self.ids.partition_point(|id| *id < channel) }]
    }
}

/// Each process's lane, unless some cycle has no lookahead.
pub(in crate::engine) fn require_lookahead(
    model: &dyn AnyModel,
    pass: &Pass,
    channels: &[DeclaredChannels],
) -> Result<Vec<u32>, Error> {
    // Where processes have long channels beside their instant ones, a cycle of them may take time. It
    // gets no lanes, and is refused only if it is instant all the way round.
    let without_lanes = |_| lanes(channels, true).map(|_| Vec::new());
    let lanes = lanes(channels, false).or_else(without_lanes);
    lanes.map_err(|cycle| refuse_cycle(model.entities(), pass, &cycle))
}

fn is_instant(channels: &DeclaredChannels) -> bool {
    let has_receivers =
        channels.receivers.as_ref().is_none_or(|it| !it.is_empty() && !channels.has_outlook);
    channels.least_delay == 0.0 && has_receivers
}

/// Each process's lane, or a cycle of instant processes.
fn lanes(channels: &[DeclaredChannels], by_channel: bool) -> Result<Vec<u32>, Vec<Id>> {
    let instants: Vec<Id> =
        (0..).zip(channels).filter(|(_, it)| is_instant(it)).map(|(id, _)| id).collect();
    let mut anywhere = instants.iter().filter(|id| channels[**id as usize].receivers.is_none());
    if let (Some(first), Some(second)) = (anywhere.next(), anywhere.next()) {
        return Err(vec![*first, *second]);
    } else if instants.is_empty() {
        return Ok(Vec::new());
    }
    let next = |id: Id| {
        let receivers =
            channels[id as usize].receivers.as_ref().unwrap_or(&instants).iter().copied();
        let counts = move |to: Id| !by_channel || channels[id as usize].delay_to(to) == 0.0;
        receivers.filter(move |to| *to != id && is_instant(&channels[*to as usize]) && counts(*to))
    };
    let (mut lanes, mut senders) = (vec![0; channels.len()], vec![0u32; channels.len()]);
    instants.iter().flat_map(|id| next(*id)).for_each(|to| senders[to as usize] += 1);
    let mut settled: Vec<Id> =
        instants.iter().copied().filter(|id| senders[*id as usize] == 0).collect();
    while let Some(id) = settled.pop() {
        lanes[id as usize] += 1;
        for to in next(id) {
            lanes[to as usize] = lanes[to as usize].max(lanes[id as usize]);
            senders[to as usize] -= 1;
            settled.extend((senders[to as usize] == 0).then_some(to));
        }
    }
    // Every process left has a sender that is left too, so going back from any finds a cycle.
    let left = instants.iter().filter(|id| senders[**id as usize] > 0);
    let sender_of: BTreeMap<Id, Id> = left.flat_map(|id| next(*id).map(|to| (to, *id))).collect();
    let back = |id: &Id| sender_of.get(id).copied();
    let Some(on_cycle) =
        std::iter::successors(sender_of.keys().next().copied(), back).nth(sender_of.len())
    else {
        return Ok(lanes);
    };
    let mut cycle: Vec<Id> =
        std::iter::successors(back(&on_cycle), back).take_while(|id| *id != on_cycle).collect();
    cycle.push(on_cycle);
    cycle.reverse();
    Err(cycle)
}

fn refuse_cycle(model: &dyn Entities, pass: &Pass, cycle: &[Id]) -> Error {
    const MOST_NAMED: usize = 12;
    let name = |id: &Id| printable(&model.name_of(*id));
    let mut names: Vec<String> = cycle.iter().take(MOST_NAMED).map(name).collect();
    names.extend((cycle.len() > MOST_NAMED).then(|| "…".to_owned()));
    names.push(name(&cycle[0]));
    let message = format!(
        "{} needs lookahead on every cycle, and this one has none: {}. Give it a delay if it can have one, or use any engine but null-message and hybrid",
        pass.engine.name(),
        names.join(" → ")
    );
    Error::new(ErrorKind::Unsupported, message)
}
