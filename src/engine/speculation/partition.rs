//! What the protocol does to a partition, in a form that is the same for every model.

use super::incarnation::plain;
use super::log::{Log, Logged, SlotAndKey};
use super::state::{Controls, OptimisticState, Standing};
use crate::kernel::event_loop::{EventLoop, TwoLoops};
use crate::kernel::sets::NewTwoLoops;
use crate::kernel::state::hand_over;
use crate::kernel::{AnyWorkerState, Halt, Purger, Totals, WorkerState};
use crate::runtime::PartitionId;
use crate::runtime::messages::{Messages, Sorter};
use crate::runtime::parcel::{self, Parcel, Parcels};
use crate::runtime::partition::Members;
use crate::runtime::partition::PartitionState;
use crate::runtime::plan::Plan;
use getnext_models::internals::Message;
use getnext_models::{Period, ProcessModel};
use getnext_queues::Key;

pub(crate) trait OptimisticPartition: Send {
    fn controls(&mut self) -> &mut Controls;

    /// The least pending key, or [`Key::MAX`].
    fn head(&mut self) -> Key;

    /// The least key in its outbox, or [`Key::MAX`].
    fn least_unsent(&self) -> Key;

    /// Empties the list into the event set.
    fn add(&mut self, messages: &mut Messages);

    fn sort_sent(&mut self, sorter: &mut Sorter);

    fn is_log_full(&self) -> bool;

    /// Runs at most so many events up to `limit`, which are all safe. Returns how many.
    fn run_safely(&mut self, limit: Key, budget: u32, worker: &mut dyn AnyWorkerState) -> u32;

    /// The same for events that may have to be undone. The log must not be full.
    fn speculate(&mut self, limit: Key, budget: u32, worker: &mut dyn AnyWorkerState) -> u32;

    /// What the log has gained since the last call. It must follow every call of `speculate`, even
    /// one that has panicked.
    fn end_burst(&mut self) -> Logged;

    /// Whether the log's last event has halted in its handler. From then on it counts as finished.
    fn take_unfinished(&mut self) -> bool;

    /// Undoes each of these events with its receiver's later ones, and then all that the
    /// anti-messages for this partition call for.
    fn roll_back(&mut self, events: &[SlotAndKey], worker: &mut dyn AnyWorkerState);

    /// The events after `gvt` in the log's oldest segment, which must be full.
    fn oldest_speculation(&self, gvt: Key) -> Vec<SlotAndKey>;

    /// Drops annihilated and cancelled events, if enough have gathered, without waiting for them to
    /// come up, which far-off ones never do. Returns whether it did.
    fn purge_if_due(&mut self, gvt: Key, worker: &mut dyn AnyWorkerState) -> bool;

    /// See [`Log::commit`]. Returns the [`Log::size`] before it.
    fn collect_fossils(&mut self, gvt: Key, worker: &mut dyn AnyWorkerState) -> (usize, usize);

    /// Copies a few of its latest checkpoints, to be timed. Returns how many.
    fn copy_checkpoints(&self) -> u32;

    /// No event that it has logged is after this key.
    fn furthest_logged(&self) -> Key;

    fn count_histories(&self, totals: &mut Totals);

    /// See [`parcel::pack`]. It leaves out annihilated messages, and gives the others plain keys.
    fn dissolve(&mut self, plan: &Plan) -> Parcels;

    /// Adds its processes to the totals.
    fn finish(&mut self, period: Period, worker: &mut dyn AnyWorkerState);
}

/// What a partition starts from.
pub(crate) struct Layout<'a> {
    pub id: PartitionId,
    pub plan: &'a Plan<'a>,
    /// None if its processes are to be started.
    pub parcels: Option<Vec<Parcel>>,
    /// About how many entries its log may hold.
    pub log_entries: u32,
    pub controls: Controls,
}

type StartedPartition = Result<Box<dyn OptimisticPartition>, Halt>;

/// [`start`], for one model and one kind of event set.
pub(crate) type StartPartition = fn(Layout, &mut dyn AnyWorkerState) -> StartedPartition;

#[inline(never)]
pub(crate) fn start<M: ProcessModel>(
    mut layout: Layout,
    new_loops: NewTwoLoops<OptimisticState<M>, PartitionState<M>>,
    worker: &mut dyn AnyWorkerState,
) -> StartedPartition {
    let worker = worker.of::<M>();
    let mut events = new_loops(&worker.books.pass);
    let set: &mut dyn EventLoop<PartitionState<M>> = &mut *events;
    let Layout { id, plan, .. } = layout;
    let members = match layout.parcels {
        None => PartitionState::start(id, plan, worker, &mut |message| set.add(message))?,
        Some(parcels) => {
            PartitionState::gather(id, plan, parcels, &worker.model, &mut |own| set.add_all(own))
        }
    };
    layout.controls.saving.meet::<M::State>();
    let state = OptimisticState {
        standings: vec![Standing::default(); members.processes.len()],
        members,
        log: Log::new(layout.log_entries),
        histories: Vec::new(),
        holders: Vec::new(),
        safe_streak: 0,
        in_handler: false,
        controls: layout.controls,
    };
    Ok(Box::new(Speculation { state, events, purger: Purger::NEW }))
}

struct Speculation<M: ProcessModel> {
    state: OptimisticState<M>,
    events: Box<dyn TwoLoops<OptimisticState<M>, PartitionState<M>>>,
    purger: Purger,
}

impl<M: ProcessModel> Speculation<M> {
    /// The event set, with the loop that logs.
    fn set(&mut self) -> &mut dyn EventLoop<OptimisticState<M>> {
        &mut *self.events
    }

    /// Drops the messages that have met their anti-messages, and the events that the model has
    /// cancelled in events that cannot be undone.
    #[cold]
    fn purge(&mut self, gvt: Key) {
        let OptimisticState { members, standings, controls, log, .. } = &mut self.state;
        let processes = &mut members.processes;
        let set: &mut dyn EventLoop<OptimisticState<M>> = &mut *self.events;
        let mut settled = |slot: usize| {
            if log.key_at(standings[slot].newest) < gvt { f64::INFINITY } else { gvt.time() }
        };
        // A header knows an event by its count alone, which a message of an undone event may share.
        // Such a message must stay until its anti-message comes.
        let undone = controls.cancellation.unsettled_messages();
        self.purger.drop_dead(set, processes.len() as u32, &mut |slot, key| {
            let slot = slot as usize;
            controls.cancellation.annihilates(key)
                || processes[slot].header.was_cancelled_before(&key, settled(slot))
                    && !undone.contains(&key)
        });
        for (slot, process) in processes.iter_mut().enumerate() {
            process.header.forget_cancelled_before(settled(slot));
        }
    }
}

impl<M: ProcessModel> OptimisticPartition for Speculation<M> {
    fn controls(&mut self) -> &mut Controls {
        &mut self.state.controls
    }

    fn head(&mut self) -> Key {
        self.set().head()
    }

    fn least_unsent(&self) -> Key {
        self.state
            .members
            .outbox
            .iter()
            .fold(Key::MAX, |least, (_, message)| least.min(message.key))
    }

    fn add(&mut self, messages: &mut Messages) {
        self.set().add_all(messages.list());
    }

    fn sort_sent(&mut self, sorter: &mut Sorter) {
        sorter.sort(&mut self.state.members.outbox, &[]);
    }

    fn is_log_full(&self) -> bool {
        self.state.log.is_full()
    }

    fn run_safely(&mut self, limit: Key, budget: u32, worker: &mut dyn AnyWorkerState) -> u32 {
        let WorkerState { model, context, .. } = worker.of::<M>();
        let set: &mut dyn EventLoop<PartitionState<M>> = &mut *self.events;
        self.state.log.break_off();
        let mut steps = 0;
        while steps < budget && context.halt.is_none() {
            let head = set.head();
            let ran = if head > limit {
                0
            } else if let Some(clear) = self.state.clear_through(head) {
                set.run(&mut self.state.members, model, context, limit.min(clear), budget - steps)
            } else if let Some(message) = set.take() {
                set.add_all(&mut self.state.step_with_care(model, message, true, context));
                1
            } else {
                0
            };
            if ran == 0 {
                break;
            }
            steps += ran;
        }
        steps
    }

    fn speculate(&mut self, limit: Key, budget: u32, worker: &mut dyn AnyWorkerState) -> u32 {
        let WorkerState { model, context, .. } = worker.of::<M>();
        let set: &mut dyn EventLoop<OptimisticState<M>> = &mut *self.events;
        self.state.safe_streak = 0;
        let mut steps = 0;
        while steps < budget && context.halt.is_none() {
            let room = self.state.log.room().min(budget - steps);
            let ran = set.run(&mut self.state, model, context, limit, room);
            steps += ran;
            if ran < room || room == 0 {
                break;
            }
        }
        steps
    }

    fn end_burst(&mut self) -> Logged {
        self.state.log.end_burst()
    }

    fn take_unfinished(&mut self) -> bool {
        std::mem::take(&mut self.state.in_handler)
    }

    fn roll_back(&mut self, events: &[SlotAndKey], worker: &mut dyn AnyWorkerState) {
        let WorkerState { model, context, .. } = worker.of::<M>();
        let mut pending = Vec::new();
        self.state.apply_anti_messages(model, context, &mut pending);
        for &(slot, key) in events {
            self.state.undo(slot, key, model, context, &mut pending);
            self.state.apply_anti_messages(model, context, &mut pending);
        }
        self.set().add_all(&mut pending);
    }

    fn oldest_speculation(&self, gvt: Key) -> Vec<SlotAndKey> {
        let mut speculation = Vec::new();
        for message in self.state.log.full[0].standing_after(gvt) {
            speculation.push((message.payload.to(), message.key));
        }
        speculation
    }

    fn purge_if_due(&mut self, gvt: Key, worker: &mut dyn AnyWorkerState) -> bool {
        let is_due = self.purger.is_due(&mut worker.of::<M>().context.dead_events)
            || self.purger.is_crowded_by(self.state.controls.cancellation.tombstones());
        if is_due {
            self.purge(gvt);
        }
        is_due
    }

    fn collect_fossils(&mut self, gvt: Key, worker: &mut dyn AnyWorkerState) -> (usize, usize) {
        let size = self.state.log.size();
        self.state.log.commit(gvt, &mut worker.of::<M>().context);
        size
    }

    fn copy_checkpoints(&self) -> u32 {
        let saved = self.state.log.open.saved.all();
        let latest = &saved[saved.len().saturating_sub(8)..];
        for process in latest {
            std::hint::black_box(process.clone());
        }
        latest.len() as u32
    }

    fn furthest_logged(&self) -> Key {
        self.state.log.furthest
    }

    fn count_histories(&self, totals: &mut Totals) {
        for history in self.state.histories.iter().flatten() {
            let (states, bytes) = history.size();
            totals.count("states_saved", history.saves);
            totals.count("peak_saved_states", states);
            totals.count("peak_saved_bytes", bytes);
        }
    }

    fn dissolve(&mut self, plan: &Plan) -> Parcels {
        let OptimisticState { members, controls, .. } = &mut self.state;
        let mut next_live = || take_live::<M>(&mut *self.events, controls);
        parcel::pack::<M>(&mut members.processes, &mut next_live, plan)
    }

    fn finish(&mut self, period: Period, worker: &mut dyn AnyWorkerState) {
        let OptimisticState { members, controls, .. } = &mut self.state;
        if worker.books().pass.hands_over_at(period.until) {
            let mut next_live = || take_live::<M>(&mut *self.events, controls);
            hand_over(members, &mut next_live, worker.totals());
        }
        members.finish(period, worker.totals());
    }
}

/// Takes out the next event that no anti-message has cancelled, with its plain key.
fn take_live<M: ProcessModel>(
    set: &mut dyn EventLoop<OptimisticState<M>>,
    controls: &mut Controls,
) -> Option<Message<M>> {
    loop {
        let mut event = set.take()?;
        if !controls.cancellation.annihilates(event.key) {
            event.key = plain(event.key);
            return Some(event);
        }
    }
}
