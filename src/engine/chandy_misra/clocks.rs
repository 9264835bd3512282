//! A partition with a clock on each channel.
//!
//! The partition simulates up to the least of its input clocks. Every batch of messages carries the
//! channel's new clock, and a batch with a clock alone is a null. Clocks never go back, and each
//! message is checked against its channel's promise before it is sent. The protocols differ in when
//! they send nulls, and in how they get out of a deadlock.
//!
//! A channel's buffer holds the messages whose time the sender has passed but the receiver has not.
//! So a full buffer means that the receiver has an earlier event than the sender, and full buffers
//! alone can never form a cycle.

use super::graph::{Channel, ChannelGraph, ChannelId};
use super::rescue::Rescue;
use crate::kernel::Halt;

use crate::runtime::flow_control::Lead;
use crate::runtime::messages::Messages;
use crate::runtime::partition::Partition;
use crate::runtime::{self, Control, PartitionId, Reduction};
use getnext_queues::Key;
use serde::{Deserialize, Serialize};
use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

const FEW_OUTPUTS: usize = 4;

/// The control messages of every protocol over channels, and `C`, those of one.
#[derive(Serialize, Deserialize)]
pub(in crate::engine) enum ChannelControl<C> {
    /// Every later message on the channel has a key after `clock`.
    Clock {
        channel: ChannelId,
        clock: Key,
        attached: Option<C>,
    },
    /// This many more of the channel's messages have been simulated, and have left its buffer.
    Room {
        channel: ChannelId,
        messages: usize,
    },
    Own(C),
}

impl<C: Control> Control for ChannelControl<C> {
    fn least_key(&self) -> Key {
        match self {
            Self::Clock { attached: Some(own), .. } | Self::Own(own) => own.least_key(),
            _ => Key::MAX,
        }
    }
}

pub(in crate::engine) type Runtime<'a, C> = runtime::Runtime<'a, ChannelControl<C>>;

pub(in crate::engine) struct InputChannel {
    pub channel: ChannelId,
    lane: u32,
    pub clock: Key,
    /// The advance before which its last null arrived, if its last batch was one.
    null_before: Option<u64>,
    /// With a bounded buffer: messages not yet simulated, and simulated ones not yet reported.
    buffered: BinaryHeap<Reverse<Key>>,
    freed: usize,
}

pub(in crate::engine) struct OutputChannel<'a> {
    pub channel: &'a Channel,
    /// The clock that the partition can promise now, and the last that it sent.
    pub promise: Key,
    pub told: Key,
    /// The protocol must send these in the step that made them.
    pub messages: Option<Messages>,
    /// With a bounded buffer: messages not known to have been simulated, in order.
    unsimulated: VecDeque<Key>,
}

/// Why a step ended.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::engine) enum Status {
    /// It has more events that are safe.
    Running,
    /// Its next event waits for an input clock.
    Blocked,
    /// It waits for room in a buffer, or for the others to catch up.
    Paused,
    /// It has no event to simulate.
    Empty,
}

pub(in crate::engine) struct PartitionClocks<'a> {
    pub id: PartitionId,
    pub partition: Box<dyn Partition + 'a>,
    pub graph: &'a ChannelGraph,
    pub inputs: Vec<InputChannel>,
    pub outputs: Vec<OutputChannel<'a>>,
    /// The least pending key after the last step.
    pub head: Key,
    /// The messages that each channel holds, if that is bounded.
    buffer: Option<usize>,
    pub(super) lead: Lead,
    pub(super) rescue: Rescue,
    /// How often [`PartitionClocks::advance`] has been called.
    advances: u64,
}

impl<'a> PartitionClocks<'a> {
    pub fn new(
        id: PartitionId,
        partition: Box<dyn Partition + 'a>,
        graph: &'a ChannelGraph,
        buffer: Option<usize>,
    ) -> Self {
        let input = |channel: &ChannelId| InputChannel {
            channel: *channel,
            lane: graph[*channel].lane,
            clock: Key::MIN,
            null_before: None,
            buffered: BinaryHeap::new(),
            freed: 0,
        };
        let output = |channel| OutputChannel {
            channel: &graph[channel],
            promise: Key::MIN,
            told: Key::MIN,
            messages: None,
            unsimulated: VecDeque::new(),
        };
        Self {
            id,
            partition,
            graph,
            inputs: graph.inputs[id as usize].iter().map(input).collect(),
            outputs: graph.outputs(id).map(output).collect(),
            head: Key::MIN,
            buffer,
            lead: Lead::default(),
            rescue: Rescue::default(),
            advances: 0,
        }
    }

    /// No message will come at or before this key.
    pub fn clock(&self) -> Key {
        self.inputs.iter().fold(Key::MAX, |least, input| least.min(input.clock))
    }

    pub(super) fn receive<C: Control>(
        &mut self,
        channel: ChannelId,
        clock: Key,
        messages: Option<Messages>,
        runtime: &mut Runtime<C>,
    ) -> Result<(), Halt> {
        let input = &mut self.inputs[self.graph[channel].input];
        // A null that is overtaken before the partition acts on it was never needed.
        runtime.count("annihilated", usize::from(input.null_before == Some(self.advances)));
        input.null_before = messages.is_none().then_some(self.advances);
        input.clock = input.clock.max(clock);
        if let Some(messages) = messages.as_ref().filter(|_| self.buffer.is_some()) {
            messages.each_key(|key| input.buffered.push(Reverse(key)));
        }
        runtime.accept(self.id, &mut *self.partition, messages)
    }

    pub(super) fn make_room(&mut self, channel: ChannelId, messages: usize) {
        self.outputs[self.graph.output(channel)].unsimulated.drain(..messages);
    }

    /// Simulates what is safe, sorts the new messages by channel, and brings the promises up to
    /// date.
    pub fn advance<C: Control>(
        &mut self,
        budget: u32,
        runtime: &mut Runtime<C>,
    ) -> Result<Status, Halt> {
        self.advances += 1;
        let clock = self.clock();
        let (room, bound) = self.room(runtime.time_limit);
        let limit = clock.min(bound).min(runtime.end);
        let steps = self.partition.run(limit, budget.min(room), &mut *runtime.worker_state)?;
        runtime.steps += steps;
        self.head = self.partition.head();
        // A burst's events are before `head` now, but a message may yet come between.
        self.lead.advance(self.head.min(clock), steps);
        self.sort_messages(runtime)?;
        self.update_promises(clock);
        let (room, bound) = self.room(runtime.time_limit);
        let status = match self.head {
            head if head > runtime.end => Status::Empty,
            head if head > bound || room == 0 => Status::Paused,
            head if head > clock => Status::Blocked,
            _ => Status::Running,
        };
        self.report_room(status, runtime);
        Ok(status)
    }

    /// How many events flow control allows, and up to what key.
    fn room(&self, time_limit: Key) -> (u32, Key) {
        let lead = self.lead.share(self.graph.partitions());
        let Some(buffer) = self.buffer else { return (lead, time_limit) };
        let mut room = lead;
        let mut bound = time_limit;
        for OutputChannel { unsimulated, .. } in &self.outputs {
            room = room.min(buffer.saturating_sub(unsimulated.len()).max(1) as u32);
            // The partition may not pass the message that fills a buffer.
            if let Some(filling) = unsimulated.get(buffer - 1) {
                bound = bound.min(*filling);
            }
        }
        (room, bound)
    }

    /// Gives each output its new messages, unless they break what it has promised.
    fn sort_messages<C: Control>(&mut self, runtime: &mut Runtime<C>) -> Result<(), Halt> {
        self.partition
            .visit(&mut |members| members.sort_sent(&mut runtime.sorter, &self.graph.lanes));
        while let Some((destination, messages)) = runtime.sorter.sorted.pop() {
            let place = self.outputs.binary_search_by_key(&destination, |output| {
                (output.channel.to, output.channel.lane)
            });
            let Ok(output) = place.map(|place| &mut self.outputs[place]) else {
                let how = "without a channel to it";
                runtime.hold_back(runtime.plan.broken_promise(destination.0, &messages, how))?;
                continue;
            };
            if messages.first_key <= output.promise {
                runtime.hold_back(runtime.plan.sent_too_early(destination.0, &messages))?;
                continue;
            }
            if self.buffer.is_some() {
                let keys = &mut output.unsimulated;
                messages
                    .each_key(|key| keys.insert(keys.partition_point(|other| *other < key), key));
            }
            output.messages = Some(messages);
        }
        Ok(())
    }

    /// Moves each output to its [promise](crate::runtime::lookahead::promise), which never goes
    /// back.
    fn update_promises(&mut self, clock: Key) {
        let Self { id, partition, graph, inputs, outputs, head, .. } = self;
        partition.visit(&mut |members| {
            let mut fed = None;
            for output in outputs.iter_mut() {
                let by_lookahead = output.channel.lookahead.promise(*head, clock, members);
                let promise = match output.channel.lane {
                    0 => by_lookahead,
                    // These senders have no lookahead, so theirs comes from upstream: see `lanes`.
                    lane => {
                        let feeders = &graph.feeders[*id as usize];
                        let fed = fed.get_or_insert_with(|| feeders.promise(*head, clock, members));
                        let lower = inputs.iter().filter(|input| input.lane < lane);
                        lower.fold(*head.min(fed), |least, input| least.min(input.clock))
                    }
                };
                output.promise = output.promise.max(promise).max(by_lookahead);
            }
        });
    }

    /// Tells senders of the room in their buffers: by halves while running, and all of it
    /// otherwise.
    fn report_room<C: Control>(&mut self, status: Status, runtime: &mut Runtime<C>) {
        let Some(buffer) = self.buffer else { return };
        for input in &mut self.inputs {
            while input.buffered.peek().is_some_and(|Reverse(key)| *key < self.head) {
                input.buffered.pop();
                input.freed += 1;
            }
            let worth_telling = if status == Status::Running { buffer / 2 } else { 0 };
            if input.freed > worth_telling {
                let channel = input.channel;
                let messages = std::mem::take(&mut input.freed);
                runtime.send(
                    self.id,
                    self.graph[channel].from,
                    None,
                    ChannelControl::Room { channel, messages },
                );
            }
        }
    }

    /// Sends an output's messages with its promise: a null, if it has none.
    pub fn send<C: Control>(
        &mut self,
        output: usize,
        attached: Option<C>,
        runtime: &mut Runtime<C>,
    ) {
        let channel = self.graph.outputs(self.id).start + output as ChannelId;
        let output = &mut self.outputs[output];
        output.told = output.promise;
        runtime.count("null_messages", usize::from(output.messages.is_none()));
        let control = ChannelControl::Clock { channel, clock: output.promise, attached };
        runtime.send(self.id, output.channel.to, output.messages.take(), control);
    }

    /// Sends one of the protocol's own control messages to any partition.
    pub fn tell<C: Control>(&self, to: PartitionId, own: C, runtime: &mut Runtime<C>) {
        runtime.send(self.id, to, None, ChannelControl::Own(own));
    }

    /// Every message still to come is after `lbts`.
    pub fn raise(&mut self, lbts: Key) {
        for input in &mut self.inputs {
            input.clock = input.clock.max(lbts);
        }
    }

    /// See [`Rescue`].
    pub fn rescue_if_stuck<C: Control>(&mut self, reduction: &Reduction, runtime: &mut Runtime<C>) {
        if self.rescue.conclude(self.id, reduction, runtime) {
            self.raise(reduction.bounds.lbts);
        }
    }

    /// Whether a null on an output would be worth its cost.
    pub fn has_news(&self, output: usize, end: Key) -> bool {
        let OutputChannel { channel, promise, told, .. } = &self.outputs[output];
        // With many neighbours, each null that comes would move the promise a little, and set off
        // one to all of them. Half of a lookahead at a time still gets round every cycle.
        let is_crowded = self.outputs.len() > FEW_OUTPUTS && channel.lane == 0 && *promise < end;
        let step = if is_crowded { channel.lookahead.least() / 2.0 } else { 0.0 };
        promise > told
            && *told < end
            && promise.time() >= told.time() + step
            && !self.rescue.is_under_way()
    }
}
