//! One partition's side of Time Warp. [`TimeWarp::step`] is its main loop.

use super::history::{History, Spacing};
use super::incarnation::with_incarnation;
use super::log::{Log, MOST_SEGMENTS, Position};
use super::options::Options;
use super::state::{LEAST_APART, OptimisticState, Standing};
use super::tuning::Tuning;

use crate::kernel::event_loop::EventLoop;
use crate::kernel::sets::NewLoop;
use crate::kernel::{AnyWorkerState, Halt, Purger, WorkerState, guard_events};
use crate::runtime::flow_control::Lead;
use crate::runtime::lookahead::after;
use crate::runtime::partition::PartitionState;
use crate::runtime::{self, Batch, Bounds, Cadence, Control, PartitionId, Protocol, Reduction};
use crate::timeline::Phase;
use getnext_models::internals::{EventContext, Message};
use getnext_models::{Period, ProcessModel};
use getnext_queues::Key;
use serde::{Deserialize, Serialize};
use std::cmp::Reverse;

use std::time::Instant;

/// A process whose state takes this long to copy gets a history.
const DEAR_NANOS: u128 = 200;

/// Time Warp's control message: the key and slot of each message to annihilate.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct AntiMessages(Vec<(Key, u32)>);

impl Control for AntiMessages {
    fn least_key(&self) -> Key {
        self.0.iter().fold(Key::MAX, |least, (key, _)| least.min(*key))
    }
}

pub(super) type Runtime<'a> = runtime::Runtime<'a, AntiMessages>;

/// Sends one batch to each partition that has anti-messages waiting.
fn send_antis(
    from: PartitionId,
    antis: &mut Vec<(PartitionId, (Key, u32))>,
    runtime: &mut Runtime,
) {
    antis.sort_by_key(|(to, _)| *to);
    for antis in antis.chunk_by(|a, b| a.0 == b.0) {
        runtime.send(from, antis[0].0, None, AntiMessages(antis.iter().map(|it| it.1).collect()));
    }
    antis.clear();
}

pub(super) struct TimeWarp<M: ProcessModel> {
    state: OptimisticState<M>,
    events: Box<dyn EventLoop<OptimisticState<M>>>,
    gvt: Key,
    /// The end of the run as last seen, to notice when an interrupt moves it.
    end: Key,
    lead: Lead,
    tuning: Tuning,
    /// The least between any partitions.
    least_lookahead: f64,
    fixed_checkpoint: bool,
    /// An event that failed while it could still be undone. It waits for news, or for GVT.
    failed: Option<Key>,
    purger: Purger,
    peak: (usize, usize),
}

impl<M: ProcessModel> TimeWarp<M> {
    pub fn start(
        partition: PartitionId,
        options: Options,
        new_loop: NewLoop<OptimisticState<M>>,
        runtime: &mut Runtime,
    ) -> Result<Self, Halt> {
        let (plan, worker) = (runtime.plan, runtime.worker_state.of::<M>());
        let mut events = new_loop(&worker.books.pass);
        let PartitionState { processes, outbox, .. } =
            PartitionState::start(partition, plan, worker, &mut |message| events.add(message))?;

        let capacity = (32 * processes.len()).clamp(32, 4096) as u32;
        let standing = Standing {
            last: Key::MIN,
            newest: Position::default(),
            since_saved: 0,
            incarnation: 0,
            history: None,
        };
        // Under the seeded scheduler nothing is timed, and each process sampled counts as dear.
        let (fixed, is_seeded) = (options.checkpoint, worker.books.pass.schedule().is_some());
        let dear_nanos = match fixed {
            Some(interval) => (interval >= LEAST_APART).then_some(0),
            None => Some(if is_seeded { 0 } else { DEAR_NANOS }),
        };
        let fixed = fixed.or(is_seeded.then_some(5));
        let state = OptimisticState {
            partition,
            addresses: plan.addresses.clone(),
            standings: vec![standing; processes.len()],
            processes,
            log: Log::new(capacity),
            checkpoint: options.checkpoint.unwrap_or(4),
            histories: Vec::new(),
            spacing: Spacing { fixed, nanos_per_event: 100.0, rollbacks_per_event: 1e-3 },
            until_timed: 0,
            dear_nanos,
            gvt: Key::MIN,
            tombstones: Default::default(),
            lazy: options.is_lazy,
            doubtful: Default::default(),
            antis_to_apply: Vec::new(),
            outbox,
            antis: Vec::new(),
            in_handler: false,
            counts: Default::default(),
            times_rollbacks: worker.books.probe.is_some(),
        };
        Ok(Self {
            state,
            events,
            gvt: Key::MIN,
            end: runtime.end,
            lead: Lead::default(),
            tuning: Tuning::new(capacity * MOST_SEGMENTS as u32 / 4),
            least_lookahead: plan.least_lookahead,
            fixed_checkpoint: options.checkpoint.is_some(),
            failed: None,
            purger: Purger::NEW,
            peak: (0, 0),
        })
    }

    /// Lets `change` undo or cancel things, and puts the events it frees back in the set.
    fn revise(
        &mut self,
        runtime: &mut Runtime,
        change: impl FnOnce(&mut OptimisticState<M>, &M, &mut EventContext<M>, &mut Vec<Message<M>>),
    ) {
        let mut pending = Vec::new();
        let worker = runtime.worker_state.of::<M>();
        change(&mut self.state, &worker.model, &mut worker.context, &mut pending);
        self.events.add_all(&mut pending);
    }

    fn undo_all(&mut self, events: Vec<(u32, Key)>, runtime: &mut Runtime) {
        self.revise(runtime, |state, model, context, pending| {
            events
                .into_iter()
                .for_each(|(slot, key)| state.roll_back(slot, key, model, context, pending));
        });
    }

    /// The least pending key, once no doubtful message is waiting for an earlier event.
    fn cancel_overdue_doubtful(&mut self, runtime: &mut Runtime) -> Key {
        loop {
            let head = self.events.head();
            let plain = with_incarnation(head, 0);
            if self.state.doubtful.first_key_value().is_none_or(|(event, _)| *event >= plain) {
                return head;
            }
            self.revise(runtime, |state, model, context, pending| {
                state.cancel_doubtful_before(plain, model, context, pending)
            });
        }
    }

    /// With a full log, the partition that holds GVT undoes its oldest speculation to make room.
    fn cancel_back_if_full(&mut self, head: Key, runtime: &mut Runtime) {
        if self.state.log.room() == 0 && head <= self.gvt {
            let oldest = self.state.log.full[0].standing_after(self.gvt);
            let speculation = oldest.map(|message| (message.payload.to(), message.key)).collect();
            self.undo_all(speculation, runtime);
            runtime.count("cancelbacks", 1);
            self.collect_fossils(runtime);
        }
    }

    /// How many events may run now, and up to what key.
    fn allowance(&mut self, head: Key, runtime: &Runtime) -> (u32, Key) {
        self.lead.retreat(head);
        let room = self.lead.room(self.tuning.lead()).min(self.tuning.lead().div_ceil(4));
        self.tuning.was_held_back |= room < self.tuning.lead() / 4;
        let before = |key: Key| key.with_count(|count| count.saturating_sub(1));
        let limit = self
            .failed
            .filter(|key| *key > self.gvt)
            .map_or(runtime.end, |key| before(key).min(runtime.end));
        // Events that no message can come before are no speculation, so they need no lead.
        let safe = after(self.gvt, self.least_lookahead).min(limit);
        if self.tuning.is_wary() && head <= safe {
            return (self.state.log.room(), safe);
        }
        (room.min(self.state.log.room()), limit)
    }

    fn run_forward(&mut self, budget: u32, limit: Key, runtime: &mut Runtime) -> Result<(), Halt> {
        let worker = runtime.worker_state.of::<M>();
        let saved = self.state.log.open.saved.len();
        let (logged, before) = (self.state.log.open.entries.len(), worker.context.events);
        let undone = self.state.counts.undone;
        let began = (runtime.nanos_per_event.is_some() && !self.state.histories.is_empty())
            .then(Instant::now);
        let ran = guard_events(worker, |worker| {
            let WorkerState { model, context, .. } = worker;
            let steps = self.events.run(&mut self.state, model, context, limit, budget);
            worker.check().map(|()| steps)
        });
        let new = &self.state.log.open.entries[logged..];
        let undone = (self.state.counts.undone - undone) as u64;
        worker
            .books
            .grain
            .work_for(worker.context.events.wrapping_add(undone).wrapping_sub(before));
        self.tuning.running += began.map_or(0.0, |began| began.elapsed().as_nanos() as f64);
        if let Some(last) = new.last() {
            self.lead.retreat(last.message.key);
            self.lead.advance(last.message.key, new.len() as u32);
        }
        self.tuning.steps += new.len();
        worker.books.totals.count("states_saved", self.state.log.open.saved.len() - saved);
        runtime.steps += *ran.as_ref().unwrap_or(&1);
        let unfinished = new
            .last()
            .filter(|_| self.state.in_handler)
            .map(|it| (it.message.payload.to(), it.message.key));
        let Some((slot, key)) = unfinished.filter(|(_, key)| *key > self.gvt) else {
            return ran.map(drop);
        };
        // The event may have failed only because it ran too soon.
        self.state.in_handler = false;
        self.failed = Some(key);
        worker.forget_event();
        worker.forget_all();
        self.undo_all(vec![(slot, key)], runtime);
        Ok(())
    }

    /// Drops annihilated and cancelled events without waiting for them to come up, which far-off ones
    /// never do. A cancellation counts only once it cannot be undone.
    fn purge(&mut self) {
        let is_annihilated = &mut |state: &mut OptimisticState<M>, key| {
            state.tombstones.peek() == Some(&Reverse(key)) && state.tombstones.pop().is_some()
        };
        self.purger.purge(&mut *self.events, &mut self.state, self.gvt.time(), is_annihilated);
    }

    fn collect_fossils(&mut self, runtime: &mut Runtime) {
        self.peak = self.peak.max(self.state.log.size());
        let context = &mut runtime.worker_state.of::<M>().context;
        // Handlers added the keys of observations that the log has since taken over.
        context.observed_in.iter_mut().for_each(Vec::clear);
        let observe = |key, seen| {
            context.observed.push(seen);
            context.observed_in.iter_mut().for_each(|keys| keys.push(with_incarnation(key, 0)));
        };
        self.state.log.commit(self.gvt, observe, &mut context.notes);
        runtime.commit();
    }

    fn retune(&mut self, runtime: &Runtime) {
        if !self.tuning.review() || self.fixed_checkpoint {
            return;
        }
        self.state.spacing.nanos_per_event = self.tuning.nanos_per_event().unwrap_or(100.0);
        self.state.spacing.rollbacks_per_event = self.tuning.rollbacks_per_event;
        // Untimed runs must repeat exactly, so they take a save to cost what an event does.
        let cost_ratio = runtime.nanos_per_event.map_or(1.0, |event| {
            let sample = self.state.log.open.saved.iter().rev().take(8);
            let began = Instant::now();
            let mut saves = 0;
            for process in sample {
                std::hint::black_box(process.clone());
                saves += 1;
            }
            began.elapsed().as_nanos() as f64 / f64::from(saves.max(1)) / event
        });
        self.state.checkpoint = self.tuning.checkpoint(cost_ratio);
    }

    fn account(&mut self, runtime: &mut Runtime) {
        let counts = std::mem::take(&mut self.state.counts);
        self.tuning.undone += counts.undone;
        self.tuning.rollbacks += counts.rollbacks;
        if runtime.nanos_per_event.is_some() && !self.state.histories.is_empty() {
            self.tuning.restoring += counts.nanos as f64;
        }
        runtime.count("rollbacks", counts.rollbacks);
        runtime.count("events_undone", counts.undone);
        runtime.count("events_coasted", counts.coasted);
        runtime.count("anti_messages", counts.antis);
        runtime.count("lazy_hits", counts.lazy_hits);
        let worker = runtime.worker_state.of::<M>();
        worker.books.grain.work_for(counts.coasted as u64);
        if let Some(probe) = &mut worker.books.probe {
            probe.spent_part(Phase::Rollback, counts.nanos);
            probe.spent(Phase::State);
        }
    }
}

impl<M: ProcessModel> Protocol<AntiMessages> for TimeWarp<M> {
    fn cadence(&self) -> Cadence {
        Cadence::Every(2)
    }

    fn receive(&mut self, batch: Batch<AntiMessages>, runtime: &mut Runtime) -> Result<(), Halt> {
        self.failed = None;
        if let Some(mut messages) = batch.messages {
            self.events.add_all(messages.list());
            runtime.sorter.spare.recycle(messages);
        }
        if !batch.control.0.is_empty() {
            self.state.antis_to_apply = batch.control.0;
            self.revise(runtime, OptimisticState::apply_antis);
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
        let cancels = &mut runtime.worker_state.of::<M>().context.cancels;
        if self.purger.is_due(cancels) || self.purger.is_crowded_by(self.state.tombstones.len()) {
            self.purge();
            // An event that was purged no longer holds GVT back for its doubtful messages.
            self.cancel_overdue_doubtful(runtime);
        }
        self.account(runtime);
        runtime.sorter.sort(&mut self.state.outbox, &[]);
        runtime.send_sorted(self.state.partition);
        send_antis(self.state.partition, &mut self.state.antis, runtime);
        Ok(runs)
    }

    fn answer(&mut self, _: &mut Runtime) -> Bounds {
        // An anti-message not yet sent needs no mention: the event it came from is back in the set.
        let unsent = self.state.outbox.iter().map(|(_, message)| message.key);
        Bounds { gvt: unsent.fold(self.events.head(), Key::min), ..Bounds::EMPTY }
    }

    fn conclude(&mut self, reduction: &Reduction, runtime: &mut Runtime) {
        runtime.count("gvt_rounds", usize::from(self.state.partition == 0));
        (self.gvt, self.state.gvt) = (reduction.bounds.gvt, reduction.bounds.gvt);
        if std::mem::replace(&mut self.end, runtime.end) != runtime.end {
            let everyone = (0..self.state.processes.len() as u32).map(|slot| (slot, self.end));
            self.undo_all(everyone.collect(), runtime);
        }
        self.lead.commit(self.gvt);
        self.collect_fossils(runtime);
        self.retune(runtime);
    }

    fn finish(&mut self, period: Period, runtime: &mut Runtime) {
        self.account(runtime);
        runtime.count("states_saved", self.state.histories.iter().map(|it| it.saves).sum());
        for (states, bytes) in self.state.histories.iter().map(History::size).chain([self.peak]) {
            runtime.count("peak_saved_states", states);
            runtime.count("peak_saved_bytes", bytes);
        }
        let worker = runtime.worker_state.of::<M>();
        self.state
            .processes
            .iter()
            .for_each(|process| process.finish(&*worker.model, period, &mut worker.books.totals));
    }
}
