//! A Time Warp partition's processes, running forward. [`super::rollback`] takes them back.

use super::history::{History, Spacing};
use super::incarnation::with_incarnation;
use super::log::{Entry, Fate, Log, NOT_SAVED, Position, Sent};
use crate::kernel::state::{ModelState, Payload, Process};
use crate::machine::cache::prefetch;
use crate::runtime::PartitionId;
use crate::runtime::addresses::Addresses;
use crate::runtime::messages::Outbox;
use getnext_models::internals::{EntityHeader, EventContext, Message, scrutiny};
use getnext_models::{Id, ProcessModel};
use getnext_queues::Key;
use getnext_queues::concurrent::Sink;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::time::Instant;

/// One of so many checkpoints is timed.
pub(super) const TIMED_SAVES: u32 = 64;
/// With a `checkpoint` of at least this, every process has a history.
pub(super) const LEAST_APART: u32 = 8;

/// Where a process stands in the log.
#[derive(Clone, Copy)]
pub(super) struct Standing {
    /// Its latest event that could still be undone.
    pub last: Key,
    pub newest: Position,
    pub since_saved: u32,
    pub incarnation: u32,
    /// Its place among the histories, if it is dear to save.
    pub history: Option<u32>,
}

#[derive(Default)]
pub(super) struct Counts {
    pub rollbacks: usize,
    pub undone: usize,
    pub coasted: usize,
    pub antis: usize,
    pub lazy_hits: usize,
    pub nanos: u64,
}

pub(super) struct OptimisticState<M: ProcessModel> {
    pub partition: PartitionId,
    pub addresses: Addresses,
    pub processes: Vec<Process<M::State>>,
    pub standings: Vec<Standing>,
    pub log: Log<M>,
    pub checkpoint: u32,
    pub histories: Vec<History<M>>,
    pub spacing: Spacing,
    /// Checkpoints in the log until the next is timed, and the least time that makes its process dear.
    pub until_timed: u32,
    pub dear_nanos: Option<u128>,
    pub gvt: Key,
    /// Anti-messages that wait for their messages to come up in the event set.
    pub tombstones: BinaryHeap<Reverse<Key>>,
    pub lazy: bool,
    /// With lazy cancellation: the messages of undone events, which may yet be sent again, by event.
    pub doubtful: BTreeMap<Key, Vec<Sent<M>>>,
    /// Anti-messages that have reached this partition, as key and slot.
    pub antis_to_apply: Vec<(Key, u32)>,
    pub outbox: Outbox<M::Event>,
    pub antis: Vec<(PartitionId, (Key, u32))>,
    /// Whether the log's last event is unfinished: it is running, or it failed.
    pub in_handler: bool,
    pub counts: Counts,
    pub times_rollbacks: bool,
}

impl<M: ProcessModel> ModelState for OptimisticState<M> {
    type Model = M;

    const GOES_BACK: bool = true;

    #[inline(always)]
    fn prefetch(&self, receiver: Id) {
        prefetch(&self.processes, receiver);
        prefetch(&self.standings, receiver);
    }

    fn each_header(&mut self, visit: &mut dyn FnMut(&mut EntityHeader)) {
        self.processes.iter_mut().for_each(|process| visit(&mut process.header));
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
        let is_annihilated = self.tombstones.peek().is_some_and(|Reverse(key)| *key <= message.key);
        if is_annihilated || message.key < self.standings[slot].last || !self.doubtful.is_empty() {
            self.step_with_care(model, message, context)
                .into_iter()
                .for_each(|message| sink.accept(message));
        } else if self.simulate(model, message, context) {
            while let Some(child) = context.take_child() {
                self.send(slot, child, sink);
            }
        }
    }
}

impl<M: ProcessModel> OptimisticState<M> {
    /// Logs and handles an event, and leaves its children in the context. Returns false if it failed.
    #[inline(always)]
    pub fn simulate(
        &mut self,
        model: &M,
        message: Message<M>,
        context: &mut EventContext<M>,
    ) -> bool {
        let slot = message.payload.to() as usize;
        if self.until_timed == 0 {
            self.time_a_save(slot);
        }
        let (process, standing, open) =
            (&mut self.processes[slot], &mut self.standings[slot], &mut self.log.open);
        let mut saved = NOT_SAVED;
        if let Some(history) = standing.history {
            self.histories[history as usize].note(process, &message, self.gvt, &self.spacing);
        } else if standing.newest.segment != self.log.open_number
            || standing.since_saved >= self.checkpoint
        {
            (saved, standing.since_saved) = (open.saved.len() as u32, 0);
            open.saved.push(process.clone());
            self.until_timed -= 1;
        }
        let (key, event, at) =
            (message.key, message.payload.event.clone(), open.entries.len() as u32);
        let previous = std::mem::replace(
            &mut standing.newest,
            Position { segment: self.log.open_number, entry: at },
        );
        (standing.last, standing.since_saved) = (key, standing.since_saved.saturating_add(1));
        open.latest = if key.time() > open.latest { key.time() } else { open.latest };
        let entry = open.entries.push_mut(Entry {
            message,
            previous,
            first_sent: open.sent.len() as u32,
            saved,
            fate: Fate::Skipped,
        });
        self.in_handler = true;
        if let Some(mut cx) = context.open(&mut process.header, with_incarnation(key, 0)) {
            entry.fate = Fate::Handled;
            scrutiny::handle(model, &mut process.state, event, &mut cx);
        }
        if !context.observed.is_empty() {
            open.observed.extend(context.observed.drain(..).map(|seen| (at, seen)));
        }
        if !context.notes.is_empty() {
            open.notes.extend(context.notes.drain(..).map(|note| (at, note)));
        }
        self.in_handler = context.halt.is_some();
        !self.in_handler
    }

    /// Gives the process a history if it is dear to save. Where one is, others are likely to be.
    #[cold]
    fn time_a_save(&mut self, slot: usize) {
        let is_slow = |least: u128| {
            let began = Instant::now();
            let copy = std::hint::black_box(self.processes[slot].clone());
            let is_slow = began.elapsed().as_nanos() >= least;
            drop(copy);
            is_slow
        };
        if self.standings[slot].history.is_some() {
            return;
        }
        // A first copy may have met a page fault, or lost its core.
        if self.dear_nanos.is_some_and(|least| least == 0 || is_slow(least) && is_slow(least)) {
            self.standings[slot].history = Some(self.histories.len() as u32);
            self.histories.push(History::new());
            self.until_timed =
                u32::from(self.spacing.fixed.is_some_and(|it| it < LEAST_APART)) * TIMED_SAVES;
        } else {
            self.until_timed = TIMED_SAVES;
        }
    }

    /// Sends a child of the log's last event, whose process is in `slot`.
    #[inline(always)]
    pub fn send(
        &mut self,
        slot: usize,
        mut child: Message<M>,
        sink: &mut impl Sink<Payload<Self>>,
    ) {
        let to = self.addresses.of(child.payload.to());
        child.key = with_incarnation(child.key, self.standings[slot].incarnation);
        child.payload.redirect(to.slot);
        self.log.open.sent.push(Sent {
            key: child.key,
            to,
            event: self.lazy.then(|| child.payload.event.clone()),
        });
        if to.partition == self.partition {
            sink.accept(child);
        } else {
            self.outbox.push((to.partition, child));
        }
    }

    /// The step of an event that may be annihilated, a straggler, or one that was undone. Returns the
    /// events to put in the set.
    #[inline(never)]
    fn step_with_care(
        &mut self,
        model: &M,
        message: Message<M>,
        context: &mut EventContext<M>,
    ) -> Vec<Message<M>> {
        let (mut pending, slot, plain) =
            (Vec::new(), message.payload.to(), with_incarnation(message.key, 0));
        if self.tombstones.peek() == Some(&Reverse(message.key)) {
            self.tombstones.pop();
        } else if self.doubtful.first_key_value().is_some_and(|(event, _)| *event < plain) {
            pending.push(message);
            self.cancel_doubtful_before(plain, model, context, &mut pending);
        } else if message.key < self.standings[slot as usize].last {
            self.roll_back(slot, message.key, model, context, &mut pending);
            pending.push(message);
        } else if self.simulate(model, message, context) {
            let mut earlier = self.doubtful.remove(&plain).unwrap_or_default();
            while let Some(child) = context.take_child() {
                let to = self.addresses.of(child.payload.to());
                let is_same = |it: &Sent<M>| {
                    with_incarnation(it.key, 0) == child.key
                        && it.to == to
                        && it
                            .event
                            .as_ref()
                            .is_some_and(|it| M::are_identical(it, &child.payload.event))
                };
                match earlier.iter().position(is_same) {
                    Some(hit) => {
                        self.counts.lazy_hits += 1;
                        self.log.open.sent.push(earlier.swap_remove(hit));
                    }
                    None => self.send(slot as usize, child, &mut pending),
                }
            }
            earlier.into_iter().for_each(|sent| self.cancel(sent.key, sent.to));
            self.apply_antis(model, context, &mut pending);
        }
        pending
    }
}
