//! A speculating partition's processes, running forward. [`super::rollback`] takes them back.
//!
//! Each process's entries in the log that are not undone are in key order, and its state is what
//! they lead to. An event that would break that order is a *straggler*, and first rolls its process
//! back. A safe event has no entry, and no rollback reaches back to it.

use super::cancellation::{Cancellation, Doubtful, Sent};
use super::history::{History, handle_apart};
use super::incarnation::{just_before, plain, with_incarnation};
use super::log::{Entry, Fate, Log, NOT_SAVED, Position};
use super::saving::Saving;
use crate::kernel::state::{ModelState, Payload};
use crate::machine::cache::prefetch;
use crate::runtime::addresses::Address;
use crate::runtime::partition::PartitionState;
use getnext_models::internals::{Addressed, EntityHeader, EventContext, Message, scrutiny};
use getnext_models::{Id, ProcessModel};
use getnext_queues::Key;
use getnext_queues::concurrent::Sink;
use std::time::Instant;

/// Histories are emptied, to let the plain loop run, after a streak of safe events: for each, as
/// many as a checkpoint covers, and at least this. Every one will cost a checkpoint if the
/// partition speculates again.
const STREAK_PER_HISTORY: usize = 8;

/// Where a process stands in the log.
#[derive(Clone, Copy, Default)]
pub(super) struct Standing {
    /// The entry of its latest event.
    pub newest: Position,
    /// Its events since its last checkpoint.
    pub since_saved: u32,
    pub rollbacks: u32,
}

/// What has happened since the protocol last took the counts.
#[derive(Default)]
pub(super) struct RollbackCounts {
    pub rollbacks: usize,
    pub undone: usize,
    pub coasted: usize,
    pub lazy_hits: usize,
    /// The time of those rollbacks that were timed.
    pub nanos: u64,
}

/// The part of a partition that is the same for every model.
pub(crate) struct Controls {
    pub(super) saving: Saving,
    pub(super) cancellation: Cancellation,
    pub(super) counts: RollbackCounts,
    /// Whether every rollback is timed, and not only those of dear processes.
    pub(super) times_rollbacks: bool,
}

pub(crate) struct OptimisticState<M: ProcessModel> {
    pub(super) members: PartitionState<M>,
    /// By slot.
    pub(super) standings: Vec<Standing>,
    pub(super) log: Log<M>,
    /// By slot, for the processes that are dear to save. It is empty until one is.
    pub(super) histories: Vec<Option<History<M>>>,
    /// The slots of those that may hold a checkpoint, and the safe events since the last burst that
    /// was not.
    pub(super) holders: Vec<u32>,
    pub(super) safe_streak: usize,
    /// Whether the log's last event is unfinished: it is running, or it has halted.
    pub(super) in_handler: bool,
    pub(super) controls: Controls,
}

/// Its steps are those of events that may be undone.
impl<M: ProcessModel> ModelState for OptimisticState<M> {
    type Model = M;

    const GOES_BACK: bool = true;

    #[inline(always)]
    fn prefetch(&self, receiver: Id) {
        prefetch(&self.members.processes, receiver);
        prefetch(&self.standings, receiver);
    }

    fn headers(&self) -> u32 {
        self.members.processes.len() as u32
    }

    fn header_at(&mut self, receiver: Id) -> &mut EntityHeader {
        &mut self.members.processes[receiver as usize].header
    }

    #[inline(always)]
    fn step(
        &mut self,
        model: &M,
        message: Message<M>,
        context: &mut EventContext<M>,
        sink: &mut impl Sink<Payload<Self>>,
    ) {
        let slot = message.payload.to() as usize;
        if self.controls.cancellation.may_concern(&message.key)
            || self.is_straggler(slot, message.key)
        {
            for message in self.step_with_care(model, rebuilt::<M>(message), false, context) {
                sink.accept(message);
            }
        } else {
            let mut next = self.simulate(model, message, context);
            while let Some(child) = next {
                self.send(slot, child, sink);
                next = context.take_child();
            }
        }
    }
}

/// The same message, field by field. If a call took the address of the message in hand, or a copy
/// its padding, it would pass through memory for every event, which costs a fifth of one.
#[inline(always)]
fn rebuilt<M: ProcessModel>(message: Message<M>) -> Message<M> {
    let payload = Addressed::new(message.payload.to(), message.payload.event);
    Message::<M> { key: message.key.with_count(|same| same), payload }
}

impl<M: ProcessModel> OptimisticState<M> {
    #[inline(always)]
    fn is_straggler(&mut self, slot: usize, key: Key) -> bool {
        key < self.log.furthest && key < self.log.key_at(self.standings[slot].newest)
    }

    /// Logs and handles an event. Returns one of its children, and leaves the rest in the context.
    #[inline(always)]
    fn simulate(
        &mut self,
        model: &M,
        message: Message<M>,
        context: &mut EventContext<M>,
    ) -> Option<Message<M>> {
        let slot = message.payload.to() as usize;
        let key = plain(message.key);
        let event = message.payload.event.clone();
        self.log_event(slot, rebuilt::<M>(message));

        let process = &mut self.members.processes[slot];
        let mut child = None;
        match context.open(&mut process.header, key) {
            Some(cx) => child = scrutiny::handle_holding(model, &mut process.state, event, cx),
            None => self.log.open.skip_last(),
        }
        if !(context.observed.is_empty() && context.notes.is_empty()) {
            self.log.open.take_output(context);
        }
        self.in_handler = context.halt.is_some();
        if child.is_none() {
            child = context.take_child();
        }
        child
    }

    /// Handles a safe event that the plain loop cannot, and leaves its children in the context.
    fn simulate_safely(&mut self, model: &M, message: Message<M>, context: &mut EventContext<M>) {
        let slot = message.payload.to() as usize;
        if let Some(Some(history)) = self.histories.get_mut(slot) {
            history.note_safe(message.clone());
        }
        self.safe_streak += 1;
        let message = Message::<M> { key: plain(message.key), ..message };
        handle_apart(&mut self.members.processes[slot], model, message, context);
    }

    /// How far safe events from `head` on can run in the plain loop, which knows nothing of
    /// stragglers, anti-messages or histories. None if the first cannot.
    pub(super) fn clear_through(&mut self, head: Key) -> Option<Key> {
        if head <= self.log.furthest || self.controls.cancellation.may_concern(&head) {
            return None;
        }
        let latest = self.holders.last().and_then(|slot| self.histories[*slot as usize].as_ref());
        let streak = latest.map_or(0, |history| history.interval().max(STREAK_PER_HISTORY));
        if self.safe_streak < streak * self.holders.len() {
            return None;
        }
        for slot in self.holders.drain(..) {
            self.histories[slot as usize].as_mut().expect("it is a holder").clear();
        }
        Some(self.controls.cancellation.first_tombstone().map_or(Key::MAX, just_before))
    }

    /// Makes the entry of an event that is about to run, with a checkpoint if one is due.
    #[inline(always)]
    fn log_event(&mut self, slot: usize, message: Message<M>) {
        if self.controls.saving.until_sampled == 0 {
            self.sample(slot);
        }
        let process = &self.members.processes[slot];
        let standing = &mut self.standings[slot];
        let saving = &mut self.controls.saving;
        let open = &mut self.log.open;

        let mut saved = NOT_SAVED;
        if let Some(Some(history)) = self.histories.get_mut(slot) {
            if history.note(process, rebuilt::<M>(message.clone()), saving) {
                self.holders.push(slot as u32);
            }
        } else if standing.newest.segment() != self.log.open_number
            || standing.since_saved >= saving.interval
        {
            saved = open.saved.save(process);
            standing.since_saved = 0;
            saving.until_sampled -= 1;
        }

        let previous = standing.newest;
        standing.newest = Position::new(self.log.open_number, open.entries.len() as u32);
        standing.since_saved = standing.since_saved.saturating_add(1);
        open.prefetch_ahead();
        let first_sent = open.sent.len() as u32;
        open.entries.push(Entry { message, previous, first_sent, saved, fate: Fate::Handled });
        self.in_handler = true;
    }

    pub(super) fn has_history(&self, slot: usize) -> bool {
        self.histories.get(slot).is_some_and(Option::is_some)
    }

    /// Gives the process a history if it is dear to save.
    #[cold]
    fn sample(&mut self, slot: usize) {
        let time_a_copy = || {
            let _copy = std::hint::black_box(self.members.processes[slot].clone());
            Instant::now()
        };
        if !self.has_history(slot) && self.controls.saving.sample(&time_a_copy) {
            self.histories.resize_with(self.members.processes.len(), || None);
            self.histories[slot] = Some(History::new());
        }
    }

    /// Sends a child of the log's last event, whose process is in `slot`.
    #[inline(always)]
    fn send(&mut self, slot: usize, mut child: Message<M>, sink: &mut impl Sink<Payload<Self>>) {
        let to = self.members.addresses.of(child.payload.to());
        child.key = with_incarnation(child.key, self.standings[slot].rollbacks);
        self.log_sent(Sent { key: child.key, to }, &child.payload.event);
        self.route(to, child, sink);
    }

    #[inline(always)]
    fn route(&mut self, to: Address, mut child: Message<M>, sink: &mut impl Sink<Payload<Self>>) {
        child.payload.redirect(to.slot);
        if to.partition == self.members.addresses.home {
            sink.accept(child);
        } else {
            self.members.outbox.push((to.partition, child));
        }
    }

    #[inline(always)]
    fn log_sent(&mut self, sent: Sent, event: &M::Event) {
        self.log.open.sent.push(sent);
        if self.controls.cancellation.is_lazy {
            self.log.open.sent_events.push(event.clone());
        }
    }

    /// The step of an event that may be annihilated, a straggler, or one that was undone. Returns
    /// the events to put in the set.
    #[inline(never)]
    pub(super) fn step_with_care(
        &mut self,
        model: &M,
        message: Message<M>,
        is_safe: bool,
        context: &mut EventContext<M>,
    ) -> Vec<Message<M>> {
        let mut pending = Vec::new();
        let slot = message.payload.to();
        let plain_key = plain(message.key);
        if self.controls.cancellation.annihilates(message.key) {
            return pending;
        }
        // An event that others must make way for goes back in the set, and comes up again after
        // them.
        if self.controls.cancellation.cancel_doubtful_before(plain_key) {
            pending.push(message);
        } else if self.is_straggler(slot as usize, message.key) {
            self.undo(slot, message.key, model, context, &mut pending);
            pending.push(message);
        } else {
            if is_safe {
                self.simulate_safely(model, message, context);
            } else {
                let child = self.simulate(model, message, context);
                context.children.extend(child);
            }
            if context.halt.is_some() {
                return pending;
            }
            self.send_again(slot as usize, plain_key, is_safe, context, &mut pending);
        }
        self.apply_anti_messages(model, context, &mut pending);
        pending
    }

    /// Sends the children of the event at `cause`, but for those that it sent before it was undone.
    /// The rest of what it sent then is cancelled.
    fn send_again(
        &mut self,
        slot: usize,
        cause: Key,
        is_safe: bool,
        context: &mut EventContext<M>,
        pending: &mut Vec<Message<M>>,
    ) {
        let mut earlier = self.controls.cancellation.take_doubtful(cause);
        while let Some(child) = context.take_child() {
            let to = self.members.addresses.of(child.payload.to());
            let is_same = |Doubtful { sent, event }: &Doubtful| {
                let is_identical = |event| M::are_identical(event, &child.payload.event);
                plain(sent.key) == child.key
                    && sent.to == to
                    && event.downcast_ref().is_some_and(is_identical)
            };
            match earlier.iter().position(is_same) {
                Some(hit) => {
                    self.controls.counts.lazy_hits += 1;
                    let Doubtful { sent, .. } = earlier.swap_remove(hit);
                    if !is_safe {
                        self.log_sent(sent, &child.payload.event);
                    }
                }
                None if is_safe => self.route(to, child, pending),
                None => self.send(slot, child, pending),
            }
        }
        self.controls.cancellation.cancel_all(earlier);
    }
}
