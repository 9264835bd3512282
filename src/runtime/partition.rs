//! A conservative partition's processes and event set.

use super::batch::{Bounds, PartitionId};
use super::plan::{Address, Plan};
use super::protocol::Runtime;
use crate::kernel::event_loop::EventLoop;
use crate::kernel::state::{ModelState, Payload, Process};
use crate::kernel::{Phase, WorkerState};
use crate::{Error, ErrorKind};
use getnext_models::kernel::{EventContext, Message};
use getnext_models::wording::printable;
use getnext_models::{Model, Outlook, Period, ProcessModel};
use getnext_queues::Key;
use getnext_queues::concurrent::Sink;
use std::sync::Arc;
use std::vec::Drain;

/// Messages for other partitions, each with its partition.
pub(crate) type Outbox<M> = Vec<(PartitionId, Message<M>)>;

/// Some of a model's processes. Events in its set are addressed by slot.
pub(crate) struct PartitionState<M: ProcessModel> {
    pub(crate) processes: Vec<Process<M::State>>,
    addresses: Arc<[Address]>,
    partition: PartitionId,
    pub(crate) outbox: Outbox<M>,
}

impl<M: ProcessModel> PartitionState<M> {
    pub(crate) fn start(
        partition: PartitionId,
        plan: &Plan,
        worker: &mut WorkerState<M>,
        sink: &mut impl Sink<Payload<Self>>,
    ) -> Result<Self, Error> {
        let members = plan.members(partition);
        let (processes, addresses) =
            (Vec::with_capacity(members.len()), Arc::clone(&plan.addresses));
        let mut state = Self { processes, addresses, partition, outbox: Vec::new() };
        for id in members {
            state.processes.push(Process::start(*id, worker)?);
            state.route(&mut worker.context, sink);
        }
        Ok(state)
    }

    #[inline(always)]
    fn route(&mut self, context: &mut EventContext<M>, sink: &mut impl Sink<Payload<Self>>) {
        while let Some(mut child) = context.take_child() {
            let Address { partition, slot } = self.addresses[child.payload.to() as usize];
            child.payload.redirect(slot);
            if partition == self.partition {
                sink.accept(child);
            } else {
                self.outbox.push((partition, child));
            }
        }
    }

    pub(crate) fn outlook(&self, model: &M, slot: u32) -> Outlook {
        let process = &self.processes[slot as usize];
        model.outlook(process.header.id(), &process.state)
    }

    pub(crate) fn finish(&self, period: Period, worker: &mut WorkerState<M>) {
        self.processes
            .iter()
            .for_each(|process| process.finish(worker.model, period, &mut worker.totals));
    }
}

impl<M: ProcessModel> ModelState for PartitionState<M> {
    type Model = M;

    #[inline(always)]
    fn step(
        &mut self,
        model: &M,
        message: Message<M>,
        context: &mut EventContext<M>,
        sink: &mut impl Sink<Payload<Self>>,
    ) {
        self.processes[message.payload.to() as usize].handle(model, message, context);
        self.route(context, sink);
    }
}

/// What simulates a conservative partition's events: one thread, or a cluster of them.
pub(crate) trait Partition<M: ProcessModel>: Send {
    /// The least pending key, or [`Key::MAX`].
    fn head(&mut self) -> Key;

    /// Messages up to this key would come too late.
    fn passed(&self) -> Key;

    /// The time of the last event simulated.
    fn time(&self) -> f64;

    fn add(&mut self, messages: &mut Vec<Message<M>>);

    /// Steps through about `budget` events at most, up to `limit`. Returns how many.
    fn run(&mut self, limit: Key, budget: u32, worker: &mut WorkerState<M>) -> Result<u32, Error>;

    /// Lends the processes, with what they have sent to other partitions.
    fn visit(&mut self, visitor: &mut dyn FnMut(&mut PartitionState<M>));
}

/// Adds a batch's messages to `core`, unless it has already passed one.
pub(crate) fn accept<M: ProcessModel>(
    local: &mut dyn Partition<M>,
    partition: PartitionId,
    mut messages: Vec<Message<M>>,
    runtime: &mut Runtime<M>,
) -> Result<(), Error> {
    let (passed, plan, model) = (local.passed(), runtime.plan, runtime.worker.model);
    match messages.iter().find(|message| message.key <= passed) {
        Some(late) => Err(broken_promise(
            model,
            plan,
            partition,
            late,
            "earlier than its outlook and channels allowed",
        )),
        None => {
            local.add(&mut messages);
            runtime.recycle(messages);
            Ok(())
        }
    }
}

/// A conservative partition's answer to a reduction.
pub(crate) fn bounds<M: ProcessModel>(
    local: &mut dyn Partition<M>,
    partition: PartitionId,
    runtime: &Runtime<M>,
) -> Bounds {
    let mut bounds = Bounds { least: local.head(), furthest: local.time(), ..Bounds::EMPTY };
    local.visit(&mut |state| {
        let outlook = |slot| state.outlook(runtime.worker.model, slot);
        bounds.lbts =
            runtime.plan.boundaries[partition as usize].promise(bounds.least, Key::MAX, outlook);
        // Messages from the start that are yet to be sent hold everything back.
        if !state.outbox.is_empty() {
            (bounds.least, bounds.lbts) = (Key::MIN, Key::MIN);
        }
    });
    bounds
}

/// Empties `items` partition by partition, keeping their order.
pub(crate) fn by_partition<T>(
    items: &mut Vec<(PartitionId, T)>,
    mut send: impl FnMut(PartitionId, Drain<(PartitionId, T)>),
) {
    if !items.is_sorted_by_key(|(partition, _)| *partition) {
        items.sort_by_key(|(partition, _)| *partition);
    }
    while let Some(&(partition, _)) = items.last() {
        let first = items.partition_point(|(other, _)| *other < partition);
        send(partition, items.drain(first..));
    }
}

#[cold]
pub(crate) fn broken_promise<M: Model>(
    model: &M,
    plan: &Plan,
    to: PartitionId,
    message: &Message<M>,
    how: &str,
) -> Error {
    let (receiver, sender) =
        (plan.members(to)[message.payload.to() as usize], model.name(message.key.sender()));
    let deed = format!("was sent by {} {how}", printable(&sender));
    Error::in_event(ErrorKind::BrokenPromise, model, message.key, receiver, &deed)
}

/// One thread's local.
pub(crate) struct SerialPartition<M: ProcessModel> {
    state: PartitionState<M>,
    event_loop: Box<dyn EventLoop<PartitionState<M>>>,
    latest: Key,
}

/// Puts events in an event_loop one at a time.
pub(crate) struct Filling<'a, W: ModelState>(pub &'a mut dyn EventLoop<W>);

impl<W: ModelState> Sink<Payload<W>> for Filling<'_, W> {
    fn accept(&mut self, message: Message<W::Model>) {
        self.0.add(message);
    }
}

impl<M: ProcessModel> SerialPartition<M> {
    pub fn start(
        partition: PartitionId,
        plan: &Plan,
        mut event_loop: Box<dyn EventLoop<PartitionState<M>>>,
        worker: &mut WorkerState<M>,
    ) -> Result<Self, Error> {
        let state = PartitionState::start(partition, plan, worker, &mut Filling(&mut *event_loop))?;
        Ok(Self { state, event_loop, latest: Key::MIN })
    }
}

impl<M: ProcessModel> Partition<M> for SerialPartition<M> {
    fn head(&mut self) -> Key {
        self.event_loop.head()
    }

    fn passed(&self) -> Key {
        self.latest
    }

    fn time(&self) -> f64 {
        self.latest.time()
    }

    fn add(&mut self, messages: &mut Vec<Message<M>>) {
        self.event_loop.add_all(messages);
    }

    fn run(&mut self, limit: Key, budget: u32, worker: &mut WorkerState<M>) -> Result<u32, Error> {
        let before = worker.context.events;
        let steps =
            self.event_loop.run(&mut self.state, worker.model, &mut worker.context, limit, budget);
        worker.check()?;
        if steps > 0 {
            self.latest = worker.context.now;
            worker.grain.work_for(worker.context.events - before);
            worker.spent(Phase::State);
        }
        Ok(steps)
    }

    fn visit(&mut self, visitor: &mut dyn FnMut(&mut PartitionState<M>)) {
        visitor(&mut self.state);
    }
}
