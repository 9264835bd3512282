//! A partition with a clock on each channel: what Chandy and Misra's protocols share.
//!
//! The partition simulates up to the least of its input clocks. Every batch of messages carries the
//! channel's new clock. The protocols differ in what they do when no message goes, and in how they get
//! out of a deadlock.
//!
//! A channel's buffer holds the messages whose time the sender has passed but the receiver has not. So a
//! full buffer means that the receiver has an earlier event than the sender, and full buffers alone
//! can never form a cycle.

use super::graph::{Channel, ChannelGraph};
use crate::Error;
use crate::engine::null_message::Report;
use crate::kernel::{Counter, Job};
use crate::runtime::batch::{Batch, ChannelId, Control, PartitionId};
use crate::runtime::flow_control::Lead;
use crate::runtime::partition::{self, Partition};
use crate::runtime::plan::Plan;
use crate::runtime::protocol::{Reduction, Runtime};
use getnext_models::ProcessModel;
use getnext_models::kernel::Message;
use getnext_queues::Key;
use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::sync::Arc;

pub(crate) struct Input {
    pub channel: ChannelId,
    pub lane: u32,
    pub clock: Key,
    /// The step before which its last null arrived, if its last batch was one.
    null_before: Option<u64>,
    /// With a bounded buffer: messages not yet simulated, and simulated ones not yet reported.
    buffered: BinaryHeap<Reverse<Key>>,
    freed: usize,
}

pub(crate) struct Output<'a, M: ProcessModel> {
    pub channel: &'a Channel,
    /// What the partition can promise now, and what it last did.
    pub promise: Key,
    pub told: Key,
    pub messages: Vec<Message<M>>,
    /// With a bounded buffer: messages not known to have been simulated, in order.
    unsimulated: VecDeque<Key>,
}

/// Why a step ended.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Status {
    /// It has more events that are safe.
    Running,
    /// Its next event waits for an input clock.
    Blocked,
    /// It waits for room in a buffer, or for the others to catch up.
    Paused,
    /// It has no event to simulate.
    Empty,
}

pub(crate) struct Clocks<'a, M: ProcessModel> {
    pub id: PartitionId,
    pub local: Box<dyn Partition<M> + 'a>,
    pub plan: &'a Plan,
    pub inputs: Vec<Input>,
    pub outputs: Vec<Output<'a, M>>,
    /// The least pending key after the last step.
    pub head: Key,
    buffer: Option<usize>,
    pub lead: Lead,
    steps: u64,
}

impl<'a, M: ProcessModel> Clocks<'a, M> {
    pub fn new(
        id: PartitionId,
        local: Box<dyn Partition<M> + 'a>,
        plan: &'a Plan,
        job: &Job,
    ) -> Self {
        let graph = &plan.graph;
        let input = |channel: &ChannelId| Input {
            channel: *channel,
            lane: graph[*channel].lane,
            clock: Key::MIN,
            null_before: None,
            buffered: BinaryHeap::new(),
            freed: 0,
        };
        let output = |channel| Output {
            channel: &graph[channel],
            promise: Key::MIN,
            told: Key::MIN,
            messages: Vec::new(),
            unsimulated: VecDeque::new(),
        };
        Self {
            id,
            local,
            plan,
            inputs: graph.inputs[id as usize].iter().map(input).collect(),
            outputs: graph.outputs(id).map(output).collect(),
            head: Key::MIN,
            buffer: job.engine.number("buffer").map(|it| it as usize),
            lead: Lead::default(),
            steps: 0,
        }
    }

    pub fn graph(&self) -> &'a ChannelGraph {
        &self.plan.graph
    }

    /// No message will come at or before this key.
    pub fn clock(&self) -> Key {
        self.inputs.iter().fold(Key::MAX, |least, input| least.min(input.clock))
    }

    /// Takes in a promise with its messages, or a report of room. Returns the control.
    pub fn receive(&mut self, batch: Batch<M>, runtime: &mut Runtime<M>) -> Result<Control, Error> {
        match batch.control {
            Control::Promise { channel, clock, .. } => {
                let input = &mut self.inputs[self.plan.graph[channel].input];
                // A null that is overtaken before the partition acts on it was never needed.
                runtime.count(
                    Counter::Annihilated,
                    usize::from(input.null_before == Some(self.steps)),
                );
                input.null_before = batch.messages.is_empty().then_some(self.steps);
                input.clock = input.clock.max(clock);
                if self.buffer.is_some() {
                    input
                        .buffered
                        .extend(batch.messages.iter().map(|message| Reverse(message.key)));
                }
                partition::accept(&mut *self.local, self.id, batch.messages, runtime)?;
            }
            Control::Room { channel, messages } => {
                drop(self.outputs[self.plan.graph.output(channel)].unsimulated.drain(..messages))
            }
            _ => {}
        }
        Ok(batch.control)
    }

    /// Simulates what is safe, sorts the new messages by channel, and brings the promises up to date.
    pub fn advance(&mut self, budget: u32, runtime: &mut Runtime<M>) -> Result<Status, Error> {
        self.steps += 1;
        let (clock, (room, bound)) = (self.clock(), self.room(runtime.time_limit));
        let steps = self.local.run(
            clock.min(bound).min(runtime.end),
            budget.min(room),
            &mut runtime.worker,
        )?;
        runtime.steps += steps;
        self.head = self.local.head();
        // A burst's events are before `head` now, but a message may yet come between.
        self.lead.advance(self.head.min(clock), steps);
        self.sort_messages(clock, runtime)?;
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
        let lead = self.lead.share(self.plan.partitions());
        let Some(buffer) = self.buffer else { return (lead, time_limit) };
        let buffers = || self.outputs.iter().map(|output| &output.unsimulated);
        let fullest = buffers().map(VecDeque::len).max();
        let free = fullest.map_or(u32::MAX, |held| buffer.saturating_sub(held).max(1) as u32);
        let bound = buffers().filter_map(|keys| keys.get(buffer - 1)).fold(&time_limit, Ord::min);
        (lead.min(free), *bound)
    }

    fn sort_messages(&mut self, clock: Key, runtime: &mut Runtime<M>) -> Result<(), Error> {
        let Self { id, local, plan, inputs, outputs, head, .. } = self;
        let (model, mut outcome) = (runtime.worker.model, Ok(()));
        local.visit(&mut |state| {
            for (to, message) in state.outbox.drain(..) {
                let place = (to, plan.graph.lane(message.key.sender()));
                match outputs
                    .binary_search_by_key(&place, |it| (it.channel.to, it.channel.lane))
                    .map(|at| &mut outputs[at])
                {
                    Ok(output) if message.key > output.promise => {
                        if output.messages.is_empty() {
                            output.messages = runtime.envelope();
                        }
                        output.messages.push(message);
                    }
                    Ok(_) => {
                        outcome = Err(partition::broken_promise(
                            model,
                            plan,
                            to,
                            &message,
                            "earlier than its outlook and channels allowed",
                        ))
                    }
                    Err(_) => {
                        outcome = Err(partition::broken_promise(
                            model,
                            plan,
                            to,
                            &message,
                            "without a channel to it",
                        ))
                    }
                }
            }
            let outlook = |slot| state.outlook(model, slot);
            let mut fed = None;
            for output in outputs.iter_mut() {
                let promise = match output.channel.lane {
                    0 => output.channel.boundary.promise(*head, clock, outlook),
                    lane => {
                        let fed = fed.get_or_insert_with(|| {
                            plan.graph.feeders[*id as usize].promise(*head, clock, outlook)
                        });
                        let lower = inputs.iter().filter(|input| input.lane < lane);
                        lower.fold(*head.min(fed), |least, input| least.min(input.clock))
                    }
                };
                output.promise = output.promise.max(promise);
            }
        });
        if self.buffer.is_some() {
            for Output { messages, unsimulated, .. } in &mut self.outputs {
                messages.iter().for_each(|message| {
                    unsimulated
                        .insert(unsimulated.partition_point(|key| *key < message.key), message.key)
                });
            }
        }
        outcome
    }

    /// Tells senders of the room in their buffers: by halves while running, and all of it otherwise.
    fn report_room(&mut self, status: Status, runtime: &mut Runtime<M>) {
        let Some(buffer) = self.buffer else { return };
        for input in &mut self.inputs {
            while input.buffered.peek().is_some_and(|Reverse(key)| *key < self.head) {
                input.buffered.pop();
                input.freed += 1;
            }
            if input.freed > if status == Status::Running { buffer / 2 } else { 0 } {
                let control = Control::Room {
                    channel: input.channel,
                    messages: std::mem::take(&mut input.freed),
                };
                runtime.send(self.id, self.plan.graph[input.channel].from, Vec::new(), control);
            }
        }
    }

    /// Sends an output's messages with its promise: a null, if it has none.
    pub fn send(&mut self, output: usize, reports: Vec<Arc<Report>>, runtime: &mut Runtime<M>) {
        let channel = self.plan.graph.outputs(self.id).start + output as ChannelId;
        let output = &mut self.outputs[output];
        output.told = output.promise;
        runtime.count(Counter::Nulls, usize::from(output.messages.is_empty()));
        let control = Control::Promise { channel, clock: output.promise, reports };
        runtime.send(self.id, output.channel.to, std::mem::take(&mut output.messages), control);
    }

    /// Every message still to come is after `lbts`.
    pub fn raise(&mut self, lbts: Key) {
        self.inputs.iter_mut().for_each(|input| input.clock = input.clock.max(lbts));
    }

    /// Nulls get nowhere if a lookahead is lost in rounding, or is tiny beside the gap to the next
    /// event. Then the reduction's lbts takes the clocks there.
    pub fn rescue_if_stuck(&mut self, reduction: &Reduction, runtime: &mut Runtime<M>) {
        if reduction.still >= 4 || reduction.eventless % 256 == 255 {
            runtime.count(Counter::Rescues, usize::from(self.id == 0));
            self.raise(reduction.bounds.lbts);
        }
    }
}

impl<M: ProcessModel> Output<'_, M> {
    /// Whether a null would tell the receiver anything it could use.
    pub fn has_news(&self, end: Key) -> bool {
        self.promise > self.told && self.told < end
    }
}
