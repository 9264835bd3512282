//! A partition that speculates, as an engine drives it. The engine carries its messages and
//! anti-messages, and tells it GVT. All else is decided here.

use super::cancellation::{AntiMessages, Cancellation};
use super::incarnation::{just_before, plain, with_incarnation};
use super::log::Logged;
use super::partition::{Layout, OptimisticPartition, StartPartition};
use super::saving::Saving;
use super::state::{Controls, RollbackCounts};
use super::tuning::Tuning;
use crate::kernel::{AnyWorkerState, Halt, Record, guard_events};
use crate::runtime::PartitionId;
use crate::runtime::flow_control::Lead;
use crate::runtime::messages::{Messages, Sorter};
use crate::runtime::parcel::{Parcel, Parcels};
use crate::runtime::plan::Plan;
use crate::timeline::Phase;
use getnext_models::Period;
use getnext_queues::Key;
use std::time::Instant;

/// So many safe events repay a round of GVT that makes more of them safe.
const LONG_STRETCH: u32 = 32;
/// Another partition, with a shorter lead, may be waiting for GVT.
const MOST_BETWEEN_COMMITS: u32 = 256;

/// How an engine speculates.
#[derive(Clone, Copy)]
pub(crate) struct Manner {
    /// Whether an undone event's messages are cancelled only if it does not send them again.
    pub is_lazy: bool,
    /// The events from one saved state to the next, unless that adapts.
    pub checkpoint: Option<u32>,
    /// Whether the engine keeps its partitions close in simulated time. See [`Tuning::new`].
    pub is_throttled: bool,
}

/// How far one step may go.
#[derive(Clone, Copy)]
pub(crate) struct Leeway {
    /// Every message and anti-message that is still to come has a key after this.
    pub safe: Key,
    /// No event after this runs.
    pub limit: Key,
    /// The most events.
    pub budget: u32,
}

/// The events that have run lately, of each kind.
#[derive(Clone, Copy, Default)]
struct Recent {
    safe: u32,
    logged: u32,
}

pub(crate) struct Speculator {
    partition: Box<dyn OptimisticPartition>,
    members: u32,
    /// How many its plan has.
    partitions: usize,
    manner: Manner,
    gvt: Key,
    /// The furthest event that it has run as a safe one.
    settled: Key,
    since_commit: Recent,
    lead: Lead,
    tuning: Tuning,
    /// The mean cost of an event, if the engine times them.
    pub nanos_per_event: Option<f64>,
    /// An event that halted while it could still be undone. It runs again after news, or once it is
    /// safe.
    halted_early: Option<Key>,
    /// The most checkpoints that the log has held, with its bytes then.
    peak: (usize, usize),
}

impl Speculator {
    /// The partition `id` of a plan. Its processes come from `parcels`, or else are started.
    pub fn new(
        id: PartitionId,
        plan: &Plan,
        manner: Manner,
        start: StartPartition,
        parcels: Option<Vec<Parcel>>,
        worker: &mut dyn AnyWorkerState,
    ) -> Result<Self, Halt> {
        let pass = &worker.books().pass;
        let members = plan.members(id).len() as u32;
        let log_entries = members.saturating_mul(256).min(1 << 15);
        let controls = Controls {
            saving: Saving::new(manner.checkpoint, pass.schedule().is_some()),
            cancellation: Cancellation::new(id, manner.is_lazy),
            counts: RollbackCounts::default(),
            times_rollbacks: pass.is_probed(),
        };
        Ok(Self {
            partition: start(Layout { id, plan, parcels, log_entries, controls }, worker)?,
            members,
            partitions: plan.partitions(),
            manner,
            gvt: Key::MIN,
            settled: Key::MIN,
            since_commit: Recent::default(),
            lead: Lead::default(),
            tuning: Tuning::new(log_entries / 4, manner.is_throttled),
            nanos_per_event: None,
            halted_early: None,
            peak: (0, 0),
        })
    }

    /// Empties the list into the event set.
    pub fn add(&mut self, messages: &mut Messages) {
        self.halted_early = None;
        self.partition.add(messages);
    }

    /// Annihilates messages, which must have been added, and undoes what they led to.
    pub fn cancel(&mut self, anti_messages: AntiMessages, worker: &mut dyn AnyWorkerState) {
        if !anti_messages.is_empty() {
            self.halted_early = None;
            self.partition.controls().cancellation.receive(anti_messages);
            self.partition.roll_back(&[], worker);
        }
    }

    /// Runs a burst of events. Returns how many, or None if it can run none before it hears more.
    /// The halt that it returns is one that no rollback could take back.
    pub fn step(
        &mut self,
        leeway: Leeway,
        worker: &mut dyn AnyWorkerState,
        records: &mut Vec<Record>,
    ) -> Result<Option<u32>, Halt> {
        let head = self.cancel_overdue_doubtful(worker);
        self.lead.retreat(head);
        self.halted_early.take_if(|halted| *halted <= leeway.safe);
        // A straggler rolls its process back as it comes up: see `step_with_care`.
        let steps = if head > leeway.limit {
            None
        } else if head <= leeway.safe {
            self.cancel_back_if_full(head, worker, records);
            self.run_safely(leeway, worker, records)?
        } else {
            self.speculate(head, leeway, worker)?
        };
        self.cancel_overdue_doubtful(worker);
        if self.partition.purge_if_due(self.gvt, worker) {
            self.cancel_overdue_doubtful(worker);
        }
        self.account(worker);
        Ok(steps)
    }

    /// Hands over the messages that it has sent.
    pub fn sort_sent(&mut self, sorter: &mut Sorter) {
        self.partition.sort_sent(sorter);
    }

    /// Hands over the anti-messages that it owes. They must not overtake those messages.
    pub fn send_anti_messages(&mut self, send: impl FnMut(PartitionId, AntiMessages)) {
        self.partition.controls().cancellation.send_outgoing(send);
    }

    /// Its answer for GVT. An anti-message not yet sent needs no mention, since the event that it
    /// came from is back in the set.
    pub fn least(&mut self) -> Key {
        self.partition.head().min(self.partition.least_unsent())
    }

    /// Whether a later GVT would soon be of use: a long stretch of events up to `safe` is over, or
    /// it has used a good part of its lead since the last commit.
    pub fn is_short_of_gvt(&mut self, safe: Key) -> bool {
        let Recent { safe: safe_steps, logged } = self.since_commit;
        logged >= self.tuning.lead().div_ceil(8).min(MOST_BETWEEN_COMMITS)
            || safe_steps >= LONG_STRETCH && self.partition.head() > safe
    }

    /// No rollback can take it back to before this key.
    pub fn settled(&self) -> Key {
        self.settled
    }

    /// No event after this key has ever run in it, under any incarnation.
    pub fn reached(&self) -> Key {
        with_incarnation(self.settled.max(self.partition.furthest_logged()), u32::MAX)
    }

    /// Undoes every event after `end` that still can be. Only a halt puts the end before an event
    /// that was safe, and then another pass gives the results.
    pub fn undo_after(&mut self, end: Key, worker: &mut dyn AnyWorkerState) {
        let end = end.max(self.settled);
        let past_the_end: Vec<_> = (0..self.members).map(|slot| (slot, end)).collect();
        self.partition.roll_back(&past_the_end, worker);
    }

    /// Takes all up to `gvt` as final. Every anti-message up to there must have come.
    pub fn commit(&mut self, gvt: Key, worker: &mut dyn AnyWorkerState, records: &mut Vec<Record>) {
        self.gvt = gvt;
        self.partition.controls().saving.gvt = gvt;
        self.since_commit = Recent::default();
        self.lead.commit(gvt);
        self.collect_fossils(worker, records);
        self.retune();
    }

    /// Adds its processes' last statistics, and its counters, to the totals.
    pub fn finish(&mut self, period: Period, worker: &mut dyn AnyWorkerState) {
        self.close_counters(worker);
        self.partition.finish(period, worker);
    }

    /// Packs its processes and their events for the partitions of another plan. All that it has
    /// run must be committed, and every anti-message for it must have come.
    pub fn dissolve(&mut self, plan: &Plan, worker: &mut dyn AnyWorkerState) -> Parcels {
        self.close_counters(worker);
        self.partition.dissolve(plan)
    }

    fn close_counters(&mut self, worker: &mut dyn AnyWorkerState) {
        self.account(worker);
        let (states, bytes) = self.peak;
        worker.totals().count("peak_saved_states", states);
        worker.totals().count("peak_saved_bytes", bytes);
        self.partition.count_histories(worker.totals());
    }

    /// Cancels the doubtful messages of every undone event that is no longer pending. Until then
    /// the event holds GVT back for them. Returns the least pending key.
    fn cancel_overdue_doubtful(&mut self, worker: &mut dyn AnyWorkerState) -> Key {
        loop {
            let head = self.partition.head();
            let cancellation = &mut self.partition.controls().cancellation;
            if !cancellation.cancel_doubtful_before(plain(head)) {
                return head;
            }
            self.partition.roll_back(&[], worker);
        }
    }

    /// With a full log, the partition that holds GVT undoes its oldest speculation to make room.
    fn cancel_back_if_full(
        &mut self,
        head: Key,
        worker: &mut dyn AnyWorkerState,
        records: &mut Vec<Record>,
    ) {
        if head <= self.gvt && self.partition.is_log_full() {
            let speculation = self.partition.oldest_speculation(self.gvt);
            self.partition.roll_back(&speculation, worker);
            worker.totals().count("cancelbacks", 1);
            self.collect_fossils(worker, records);
        }
    }

    /// Whether the costs of running and of restoring are being weighed against each other.
    fn weighs_restoring(&mut self) -> bool {
        self.nanos_per_event.is_some() && self.partition.controls().saving.has_histories
    }

    /// The handlers that have run, with those undone since the counts were last taken.
    fn handled(&mut self, worker: &dyn AnyWorkerState) -> u64 {
        worker.events().wrapping_add(self.partition.controls().counts.undone as u64)
    }

    /// Runs events that nothing can undo, as a conservative partition would.
    fn run_safely(
        &mut self,
        Leeway { safe, limit, budget }: Leeway,
        worker: &mut dyn AnyWorkerState,
        records: &mut Vec<Record>,
    ) -> Result<Option<u32>, Halt> {
        let room = self.lead.share(self.partitions);
        if room == 0 {
            return Ok(None);
        }
        let limit = limit.min(safe);
        let budget = budget.min(room);
        let ran = self.run(worker, |partition, worker| partition.run_safely(limit, budget, worker));
        worker.commit(records);
        // If every message was annihilated, the worker's last event is not of this burst.
        let last = worker.event_in_hand().0.min(limit);
        self.settled = self.settled.max(last);
        let steps = ran?;
        self.since_commit.safe = self.since_commit.safe.saturating_add(steps);
        self.lead.advance(self.partition.head().min(limit), steps);
        Ok(Some(steps))
    }

    /// Runs events that may have to be undone, as far as the lead and the log allow.
    fn speculate(
        &mut self,
        head: Key,
        Leeway { mut limit, budget, .. }: Leeway,
        worker: &mut dyn AnyWorkerState,
    ) -> Result<Option<u32>, Halt> {
        if let Some(halted) = self.halted_early {
            limit = limit.min(just_before(halted));
        }
        let most_lead = self.tuning.lead();
        let room = self.lead.room(most_lead).min(most_lead.div_ceil(4));
        self.tuning.was_held_back |= room < most_lead / 4;
        if room == 0 || head > limit || self.partition.is_log_full() {
            return Ok(None);
        }
        let budget = budget.min(room);

        let counts = std::mem::take(worker.counts());
        let ran = self.run(worker, |partition, worker| partition.speculate(limit, budget, worker));
        *worker.counts() = counts;
        let Logged { entries, checkpoints, last } = self.partition.end_burst();
        self.since_commit.logged += entries as u32;
        if let Some((_, key)) = last {
            self.lead.retreat(key);
            self.lead.advance(key, entries as u32);
        }
        worker.totals().count("states_saved", checkpoints);

        match (ran, last) {
            // The event may have failed or stopped only because it ran too soon.
            (Err(_), Some((slot, key))) if self.partition.take_unfinished() => {
                self.halted_early = Some(key);
                worker.forget_event();
                worker.forget_all();
                self.partition.roll_back(&[(slot, key)], worker);
                Ok(Some(entries as u32))
            }
            (ran, _) => ran.map(Some),
        }
    }

    fn run(
        &mut self,
        worker: &mut dyn AnyWorkerState,
        burst: impl FnOnce(&mut dyn OptimisticPartition, &mut dyn AnyWorkerState) -> u32,
    ) -> Result<u32, Halt> {
        let began = self.weighs_restoring().then(Instant::now);
        let handled_before = self.handled(worker);
        let ran = guard_events(worker, |worker| {
            let steps = burst(&mut *self.partition, worker);
            worker.check().map(|()| steps)
        });
        let handled = self.handled(worker).wrapping_sub(handled_before);
        worker.books().grain.work_for(handled);
        self.tuning.running += began.map_or(0.0, |began| began.elapsed().as_nanos() as f64);
        self.tuning.steps += handled as usize;
        ran
    }

    fn collect_fossils(&mut self, worker: &mut dyn AnyWorkerState, records: &mut Vec<Record>) {
        let size = self.partition.collect_fossils(self.gvt, worker);
        self.peak = self.peak.max(size);
        worker.commit(records);
    }

    /// Fits the lead and the checkpoints to the recent rollbacks.
    fn retune(&mut self) {
        if !self.tuning.review() || self.manner.checkpoint.is_some() {
            return;
        }
        // Untimed runs must repeat exactly, so they take a save to cost what an event does.
        let cost_ratio = self.nanos_per_event.map_or(1.0, |event| {
            let began = Instant::now();
            let copies = self.partition.copy_checkpoints();
            began.elapsed().as_nanos() as f64 / f64::from(copies.max(1)) / event
        });
        let saving = &mut self.partition.controls().saving;
        saving.interval = self.tuning.checkpoint(cost_ratio);
        saving.spacing.nanos_per_event = self.tuning.nanos_per_event().unwrap_or(100.0);
        saving.spacing.rollbacks_per_event = self.tuning.rollbacks_per_event;
    }

    /// Passes the partition's counts on to the tuning, the counters and the probe.
    fn account(&mut self, worker: &mut dyn AnyWorkerState) {
        let controls = self.partition.controls();
        let counts = std::mem::take(&mut controls.counts);
        let books = worker.books();
        books.totals.count("anti_messages", std::mem::take(&mut controls.cancellation.made));
        books.totals.count("rollbacks", counts.rollbacks);
        books.totals.count("events_undone", counts.undone);
        books.totals.count("events_coasted", counts.coasted);
        books.totals.count("lazy_hits", counts.lazy_hits);
        self.tuning.undone += counts.undone;
        self.tuning.rollbacks += counts.rollbacks;
        if self.weighs_restoring() {
            self.tuning.restored(counts.nanos as f64);
        }
        books.grain.work_for(counts.coasted as u64);
        if let Some(probe) = &mut books.probe {
            probe.spent_part(Phase::Rollback, counts.nanos);
            probe.spent(Phase::State);
        }
    }
}
