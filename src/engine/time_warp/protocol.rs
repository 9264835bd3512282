//! One partition's side of Time Warp. [`TimeWarp::step`] is its main loop.

use super::options::Options;
use crate::engine::speculation::cancellation::{Cancellation, Sent};
use crate::engine::speculation::incarnation::with_incarnation;
use crate::engine::speculation::log::MOST_SEGMENTS;
use crate::engine::speculation::partition::{Layout, OptimisticPartition, StartedPartition};
use crate::engine::speculation::saving::Saving;
use crate::engine::speculation::state::{Controls, RollbackCounts};
use crate::engine::speculation::tuning::Tuning;
use crate::kernel::{AnyWorkerState, Halt, guard_events};
use crate::runtime::addresses::Address;
use crate::runtime::flow_control::Lead;
use crate::runtime::lookahead::after;
use crate::runtime::{self, Batch, Bounds, Cadence, Control, PartitionId, Protocol, Reduction};
use crate::timeline::Phase;
use getnext_models::Period;
use getnext_queues::Key;
use serde::{Deserialize, Serialize};
use std::time::Instant;

/// Time Warp's control message: the key and slot of each message to annihilate.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct AntiMessages(Vec<(Key, u32)>);

impl Control for AntiMessages {
    fn least_key(&self) -> Key {
        self.0.iter().fold(Key::MAX, |least, (key, _)| least.min(*key))
    }
}

type Runtime<'a> = runtime::Runtime<'a, AntiMessages>;

pub(super) type StartPartition = fn(Layout, &mut dyn AnyWorkerState) -> StartedPartition;

pub(super) struct TimeWarp {
    id: PartitionId,
    partition: Box<dyn OptimisticPartition>,
    options: Options,
    gvt: Key,
    /// The end of the run as last seen, to notice when an interrupt or a halt moves it.
    end: Key,
    lead: Lead,
    tuning: Tuning,
    /// An event that halted while it could still be undone. It runs again after news, or at GVT.
    halted_early: Option<Key>,
    /// The most checkpoints that the log has held, with its bytes then.
    peak: (usize, usize),
}

impl TimeWarp {
    pub fn start(
        id: PartitionId,
        options: Options,
        start: StartPartition,
        runtime: &mut Runtime,
    ) -> Result<Self, Halt> {
        let segment_capacity = (32 * runtime.plan.members(id).len()).clamp(32, 4096) as u32;
        let controls = Controls {
            saving: Saving::new(options.checkpoint, runtime.pass.schedule().is_some()),
            cancellation: Cancellation::new(id, options.is_lazy),
            counts: RollbackCounts::default(),
            times_rollbacks: runtime.pass.is_probed(),
        };
        let layout = Layout { id, plan: runtime.plan, segment_capacity, controls };
        Ok(Self {
            id,
            partition: start(layout, &mut *runtime.worker_state)?,
            options,
            gvt: Key::MIN,
            end: runtime.end,
            lead: Lead::default(),
            tuning: Tuning::new(segment_capacity * MOST_SEGMENTS as u32 / 4),
            halted_early: None,
            peak: (0, 0),
        })
    }

    /// Cancels the doubtful messages of every undone event that is no longer pending. Until then
    /// the event holds GVT back for them. Returns the least pending key.
    fn cancel_overdue_doubtful(&mut self, runtime: &mut Runtime) -> Key {
        loop {
            let head = self.partition.head();
            let cancellation = &mut self.partition.controls().cancellation;
            if !cancellation.cancel_doubtful_before(with_incarnation(head, 0)) {
                return head;
            }
            self.partition.roll_back(&[], &mut *runtime.worker_state);
        }
    }

    /// With a full log, the partition that holds GVT undoes its oldest speculation to make room.
    fn cancel_back_if_full(&mut self, head: Key, runtime: &mut Runtime) {
        if self.partition.log_room() == 0 && head <= self.gvt {
            let speculation = self.partition.oldest_speculation(self.gvt);
            self.partition.roll_back(&speculation, &mut *runtime.worker_state);
            runtime.count("cancelbacks", 1);
            self.collect_fossils(runtime);
        }
    }

    /// How many events may run now, and up to what key.
    fn allowance(&mut self, head: Key, runtime: &Runtime) -> (u32, Key) {
        self.lead.retreat(head);
        let most_lead = self.tuning.lead();
        let room = self.lead.room(most_lead).min(most_lead.div_ceil(4));
        self.tuning.was_held_back |= room < most_lead / 4;
        let mut limit = runtime.end;
        if let Some(halted) = self.halted_early
            && halted > self.gvt
        {
            limit = limit.min(halted.with_count(|count| count.saturating_sub(1)));
        }
        // Events that no message can come before are no speculation, so they need no lead.
        let safe = after(self.gvt, runtime.plan.least_lookahead).min(limit);
        if self.tuning.is_wary() && head <= safe {
            return (self.partition.log_room(), safe);
        }
        (room.min(self.partition.log_room()), limit)
    }

    /// Whether the costs of running and of restoring are being weighed against each other.
    fn weighs_restoring(&mut self, runtime: &Runtime) -> bool {
        runtime.nanos_per_event.is_some() && self.partition.controls().saving.has_histories
    }

    /// The handlers that have run, with those undone since the counts were last taken.
    fn handled(&mut self, worker: &dyn AnyWorkerState) -> u64 {
        worker.events().wrapping_add(self.partition.controls().counts.undone as u64)
    }

    fn run_forward(&mut self, budget: u32, limit: Key, runtime: &mut Runtime) -> Result<(), Halt> {
        let began = self.weighs_restoring(runtime).then(Instant::now);
        let worker = &mut *runtime.worker_state;
        let before = self.partition.log_end();
        let handled_before = self.handled(worker);
        let ran = guard_events(worker, |worker| {
            let steps = self.partition.run(limit, budget, worker);
            worker.check().map(|()| steps)
        });
        let handled = self.handled(worker).wrapping_sub(handled_before);
        worker.books().grain.work_for(handled);
        self.tuning.running += began.map_or(0.0, |began| began.elapsed().as_nanos() as f64);

        let now = self.partition.log_end();
        let logged = now.entries - before.entries;
        let last = now.last.filter(|_| logged > 0);
        if let Some((_, key)) = last {
            self.lead.retreat(key);
            self.lead.advance(key, logged as u32);
        }
        self.tuning.steps += logged;
        worker.totals().count("states_saved", now.checkpoints - before.checkpoints);
        runtime.steps += *ran.as_ref().unwrap_or(&1);

        let Err(halt) = ran else { return Ok(()) };
        match last {
            // The event may have failed or stopped only because it ran too soon.
            Some((slot, key)) if key > self.gvt && self.partition.take_unfinished() => {
                self.halted_early = Some(key);
                worker.forget_event();
                worker.forget_all();
                self.partition.roll_back(&[(slot, key)], worker);
                Ok(())
            }
            _ => Err(halt),
        }
    }

    /// Sends the messages, and then one batch to each partition that is owed anti-messages.
    fn send(&mut self, runtime: &mut Runtime) {
        self.partition.sort_sent(&mut runtime.sorter);
        runtime.send_sorted(self.id);
        let owed = &mut self.partition.controls().cancellation.outgoing;
        owed.sort_by_key(|sent| sent.to.partition);
        for batch in owed.chunk_by(|one, other| one.to.partition == other.to.partition) {
            let anti_messages = batch.iter().map(|sent| (sent.key, sent.to.slot)).collect();
            runtime.send(self.id, batch[0].to.partition, None, AntiMessages(anti_messages));
        }
        owed.clear();
    }

    fn collect_fossils(&mut self, runtime: &mut Runtime) {
        let size = self.partition.collect_fossils(self.gvt, &mut *runtime.worker_state);
        self.peak = self.peak.max(size);
        runtime.commit();
    }

    /// Fits the lead and the checkpoints to the recent rollbacks.
    fn retune(&mut self, runtime: &Runtime) {
        if !self.tuning.review() || self.options.checkpoint.is_some() {
            return;
        }
        // Untimed runs must repeat exactly, so they take a save to cost what an event does.
        let cost_ratio = runtime.nanos_per_event.map_or(1.0, |event| {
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
    fn account(&mut self, runtime: &mut Runtime) {
        let controls = self.partition.controls();
        let counts = std::mem::take(&mut controls.counts);
        runtime.count("anti_messages", std::mem::take(&mut controls.cancellation.made));
        runtime.count("rollbacks", counts.rollbacks);
        runtime.count("events_undone", counts.undone);
        runtime.count("events_coasted", counts.coasted);
        runtime.count("lazy_hits", counts.lazy_hits);
        self.tuning.undone += counts.undone;
        self.tuning.rollbacks += counts.rollbacks;
        if self.weighs_restoring(runtime) {
            self.tuning.restoring += counts.nanos as f64;
        }
        let books = runtime.worker_state.books();
        books.grain.work_for(counts.coasted as u64);
        if let Some(probe) = &mut books.probe {
            probe.spent_part(Phase::Rollback, counts.nanos);
            probe.spent(Phase::State);
        }
    }
}

impl Protocol<AntiMessages> for TimeWarp {
    fn cadence(&self) -> Cadence {
        Cadence::Every(2)
    }

    fn receive(&mut self, batch: Batch<AntiMessages>, runtime: &mut Runtime) -> Result<(), Halt> {
        self.halted_early = None;
        if let Some(mut messages) = batch.messages {
            self.partition.add(&mut messages);
            runtime.sorter.spare.recycle(messages);
        }
        let AntiMessages(anti_messages) = batch.control;
        if !anti_messages.is_empty() {
            let arrived = &mut self.partition.controls().cancellation.arrived;
            for (key, slot) in anti_messages {
                arrived.push(Sent { key, to: Address { partition: self.id, slot } });
            }
            self.partition.roll_back(&[], &mut *runtime.worker_state);
        }
        Ok(())
    }

    fn step(&mut self, budget: u32, runtime: &mut Runtime) -> Result<bool, Halt> {
        let head = self.cancel_overdue_doubtful(runtime);
        self.cancel_back_if_full(head, runtime);
        let (room, limit) = self.allowance(head, runtime);
        let runs = room > 0 && head <= limit;
        if runs {
            // A straggler rolls its process back as it comes up: see `step_with_care`.
            self.run_forward(budget.min(room), limit, runtime)?;
            self.cancel_overdue_doubtful(runtime);
        }
        if self.partition.purge_if_due(self.gvt, &mut *runtime.worker_state) {
            self.cancel_overdue_doubtful(runtime);
        }
        self.account(runtime);
        self.send(runtime);
        Ok(runs)
    }

    fn answer(&mut self, _: &mut Runtime) -> Bounds {
        // An anti-message not yet sent needs no mention: the event it came from is back in the set.
        Bounds { gvt: self.partition.head().min(self.partition.least_unsent()), ..Bounds::EMPTY }
    }

    fn conclude(&mut self, reduction: &Reduction, runtime: &mut Runtime) {
        runtime.count("gvt_rounds", usize::from(self.id == 0));
        self.gvt = reduction.bounds.gvt;
        self.partition.controls().saving.gvt = self.gvt;
        if self.end != runtime.end {
            self.end = runtime.end;
            let slots = 0..runtime.plan.members(self.id).len() as u32;
            let past_the_end: Vec<_> = slots.map(|slot| (slot, self.end)).collect();
            self.partition.roll_back(&past_the_end, &mut *runtime.worker_state);
        }
        self.lead.commit(self.gvt);
        self.collect_fossils(runtime);
        self.retune(runtime);
    }

    fn finish(&mut self, period: Period, runtime: &mut Runtime) {
        self.account(runtime);
        let (states, bytes) = self.peak;
        runtime.count("peak_saved_states", states);
        runtime.count("peak_saved_bytes", bytes);
        self.partition.finish(period, &mut *runtime.worker_state);
    }
}
