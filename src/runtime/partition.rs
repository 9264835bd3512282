//! A partition's processes, and how a conservative one simulates its events.
//!
//! Within a partition, and in the messages for it, a process goes by its *slot*: its place among
//! the members.

use super::addresses::{Address, AddressBook, PartitionId};
use super::lookahead::Senders;
use super::messages::{Messages, Outbox, Sorter};
use super::parcel::{self, Parcel};
use super::plan::Plan;
use crate::kernel::event_loop::EventLoop;
use crate::kernel::sets::NewLoop;
use crate::kernel::state::{ModelState, Payload, Process, hand_over};
use crate::kernel::{AnyWorkerState, Halt, Purger, Totals, WorkerState};
use crate::machine::cache::{on_huge_pages, prefetch};
use crate::timeline::Phase;
use getnext_models::internals::{Addressed, EntityHeader, EventContext, Message, with_spare_bits};
use getnext_models::{Id, Outlook, Period, ProcessModel};
use getnext_queues::concurrent::Sink;
use getnext_queues::{Event, Key};
use std::sync::Arc;

/// Some of a model's processes. Events in its set are addressed by slot.
pub(crate) struct PartitionState<M: ProcessModel> {
    pub processes: Vec<Process<M::State>>,
    pub addresses: AddressBook,
    pub outbox: Outbox<M::Event>,
    model: Arc<M>,
    /// Set while events run, and left set if one fails. Its process may be half updated.
    is_broken: bool,
}

impl<M: ProcessModel> PartitionState<M> {
    /// Starts the members, and gives `keep` their first events for one another.
    #[inline(never)]
    pub fn start(
        id: PartitionId,
        plan: &Plan,
        worker: &mut WorkerState<M>,
        keep: &mut dyn FnMut(Message<M>),
    ) -> Result<Self, Halt> {
        let mut state = Self::empty(id, plan, &worker.model);
        for member in plan.members(id) {
            state.processes.push(Process::start(member, worker)?);
            while let Some(child) = worker.context.take_child() {
                if let Some(own) = route(child, &state.addresses, &mut state.outbox) {
                    keep(own);
                }
            }
        }
        Ok(state)
    }

    /// Takes the members from every parcel for it, and gives `keep` their events.
    pub fn gather(
        id: PartitionId,
        plan: &Plan,
        parcels: Vec<Parcel>,
        model: &Arc<M>,
        keep: &mut dyn FnMut(&mut Vec<Message<M>>),
    ) -> Self {
        let mut state = Self::empty(id, plan, model);
        parcel::unpack::<M>(parcels, plan, &mut state.processes, keep);
        state
    }

    pub fn id_at(&self, slot: u32) -> Id {
        self.processes[slot as usize].header.id()
    }

    fn empty(id: PartitionId, plan: &Plan, model: &Arc<M>) -> Self {
        Self {
            processes: on_huge_pages(plan.members(id).len()),
            addresses: plan.address_book(id),
            outbox: Vec::new(),
            model: Arc::clone(model),
            is_broken: false,
        }
    }

    /// Becomes the partition `id` of a new plan, which has the same members.
    pub(super) fn follow(&mut self, id: PartitionId, plan: &Plan) {
        self.addresses = plan.address_book(id);
    }
}

/// Addresses a child by slot. It goes to the outbox, or is given back if its receiver is a member.
#[inline(always)]
fn route<E>(
    mut child: Event<Addressed<E>>,
    addresses: &AddressBook,
    outbox: &mut Outbox<E>,
) -> Option<Event<Addressed<E>>> {
    let Address { partition, slot } = addresses.of(child.payload.to());
    child.payload.redirect(slot);
    if partition == addresses.home {
        return Some(child);
    }
    outbox.push((partition, child));
    None
}

impl<M: ProcessModel> ModelState for PartitionState<M> {
    type Model = M;

    #[inline(always)]
    fn prefetch(&self, receiver: Id) {
        prefetch(&self.processes, receiver);
    }

    fn headers(&self) -> u32 {
        self.processes.len() as u32
    }

    fn header_at(&mut self, receiver: Id) -> &mut EntityHeader {
        &mut self.processes[receiver as usize].header
    }

    #[inline(always)]
    fn step(
        &mut self,
        model: &M,
        message: Message<M>,
        context: &mut EventContext<M>,
        sink: &mut impl Sink<Payload<Self>>,
    ) {
        let Self { processes, addresses, outbox, .. } = self;
        // In a partition that speculates at other times, a key may have its spare bits marked.
        let message = Message::<M> { key: with_spare_bits(message.key, 0), ..message };
        processes[message.payload.to() as usize].step(
            model,
            message,
            context,
            #[inline(always)]
            |child| {
                if let Some(own) = route(child, addresses, outbox) {
                    sink.accept(own);
                }
            },
        );
    }
}

/// A partition's processes, whatever their model.
pub(crate) trait Members: Senders {
    fn has_unsent(&self) -> bool;

    /// Hands over what they have sent to other partitions. See [`Sorter::sort`].
    fn sort_sent(&mut self, sorter: &mut Sorter, lanes: &[u32]);

    /// Adds their last statistics and their fingerprints to the totals.
    fn finish(&self, period: Period, totals: &mut Totals);
}

impl<M: ProcessModel> Senders for PartitionState<M> {
    fn outlook(&self, slot: u32) -> Outlook {
        // No event runs after a failure, so nothing more is sent.
        if self.is_broken {
            return Outlook::new(f64::INFINITY, f64::INFINITY);
        }
        let process = &self.processes[slot as usize];
        self.model.outlook(process.header.id(), &process.state)
    }

    fn last_sent(&self, slot: u32) -> Key {
        self.processes[slot as usize].header.last_sent()
    }
}

impl<M: ProcessModel> Members for PartitionState<M> {
    fn has_unsent(&self) -> bool {
        !self.outbox.is_empty()
    }

    fn sort_sent(&mut self, sorter: &mut Sorter, lanes: &[u32]) {
        sorter.sort(&mut self.outbox, lanes);
    }

    fn finish(&self, period: Period, totals: &mut Totals) {
        for process in &self.processes {
            process.finish(&*self.model, period, totals);
        }
    }
}

/// A partition that never takes an event back. One thread may simulate it, or several.
pub(crate) trait Partition: Send {
    /// The least pending key, or [`Key::MAX`].
    fn head(&mut self) -> Key;

    /// Messages up to this key would come too late.
    fn passed(&self) -> Key;

    /// The time of the last event simulated.
    fn time(&self) -> f64;

    /// Empties the list into the event set.
    fn add(&mut self, messages: &mut Messages);

    /// Steps through about `budget` events at most, up to `limit`. Returns how many.
    fn run(
        &mut self,
        limit: Key,
        budget: u32,
        worker: &mut dyn AnyWorkerState,
    ) -> Result<u32, Halt>;

    fn visit(&mut self, visitor: &mut dyn FnMut(&mut dyn Members));

    /// Adds its processes to the worker's totals.
    fn finish(&mut self, period: Period, worker: &mut dyn AnyWorkerState) {
        self.visit(&mut |members| members.finish(period, worker.totals()));
    }
}

/// Starts the partition of this number, on the worker that will run it.
pub(crate) type Start<'a> =
    dyn Fn(PartitionId, &Plan, &mut dyn AnyWorkerState) -> Started<'a> + Sync + 'a;
type Started<'a> = Result<Box<dyn Partition + 'a>, Halt>;

/// A partition that one thread simulates.
pub(crate) struct SerialPartition<M: ProcessModel> {
    pub(super) state: PartitionState<M>,
    pub(super) events: Box<dyn EventLoop<PartitionState<M>>>,
    pub(super) latest: Key,
    pub(super) purger: Purger,
}

impl<M: ProcessModel> SerialPartition<M> {
    #[inline(never)]
    pub(super) fn start(
        id: PartitionId,
        plan: &Plan,
        worker: &mut dyn AnyWorkerState,
        new_loop: NewLoop<PartitionState<M>>,
    ) -> Result<Box<Self>, Halt> {
        let worker = worker.of::<M>();
        let mut events = new_loop(&worker.books.pass);
        let state = PartitionState::start(id, plan, worker, &mut |message| events.add(message))?;
        Ok(Box::new(Self { state, events, latest: Key::MIN, purger: Purger::NEW }))
    }

    pub fn starter<'a>(new_loop: NewLoop<PartitionState<M>>) -> Box<Start<'a>> {
        Box::new(move |id, plan, worker| Ok(Self::start(id, plan, worker, new_loop)?))
    }
}

impl<M: ProcessModel> Partition for SerialPartition<M> {
    fn head(&mut self) -> Key {
        self.events.head()
    }

    fn passed(&self) -> Key {
        self.latest
    }

    fn time(&self) -> f64 {
        self.latest.time()
    }

    fn add(&mut self, messages: &mut Messages) {
        self.events.add_all(messages.list());
    }

    fn run(
        &mut self,
        limit: Key,
        budget: u32,
        worker: &mut dyn AnyWorkerState,
    ) -> Result<u32, Halt> {
        let worker = worker.of::<M>();
        let before = worker.context.events;
        let was_broken = std::mem::replace(&mut self.state.is_broken, true);
        let steps =
            self.events.run(&mut self.state, &worker.model, &mut worker.context, limit, budget);
        worker.check()?;
        self.state.is_broken = was_broken;
        if steps > 0 {
            self.latest = worker.context.now;
            // A worker that has undone the events of others may have a count below zero.
            worker.books.grain.work_for(worker.context.events.wrapping_sub(before));
            if self.purger.is_due(&mut worker.context.dead_events) {
                self.purger.purge(&mut *self.events, &mut self.state);
            }
            worker.books.spent(Phase::State);
        }
        Ok(steps)
    }

    fn visit(&mut self, visitor: &mut dyn FnMut(&mut dyn Members)) {
        visitor(&mut self.state);
    }

    fn finish(&mut self, period: Period, worker: &mut dyn AnyWorkerState) {
        if worker.books().pass.hands_over_at(period.until) {
            hand_over(&mut self.state, &mut || self.events.take(), worker.totals());
        }
        self.state.finish(period, worker.totals());
    }
}
