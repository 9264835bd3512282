//! One partition's side of Time Warp. [`TimeWarp::step`] is its main loop.

use super::log::{Log, MOST_SEGMENTS, Position};
use super::state::{OptimisticState, Standing, with_incarnation};
use super::tuning::Tuning;
use crate::Error;
use crate::kernel::event_loop::{EventLoop, Filling};
use crate::kernel::sets::NewLoop;
use crate::runtime::flow_control::Lead;
use crate::runtime::partition::PartitionState;
use crate::runtime::{self, Batch, Bounds, Cadence, Control, PartitionId, Protocol, Reduction};
use crate::timeline::Phase;
use getnext_models::kernel::{EventContext, Fault, Message};
use getnext_models::{Period, ProcessModel};
use getnext_queues::{Key, panics};
use serde::{Deserialize, Serialize};
use std::cmp::Reverse;
use std::panic::AssertUnwindSafe;
use std::time::Instant;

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
    fixed_checkpoint: bool,
    /// An event that failed while it could still be undone. It waits for news, or for GVT.
    failed: Option<Key>,
    /// The number of tombstones at which the set is swept.
    sweep_at: usize,
    peak: (usize, usize),
}

impl<M: ProcessModel> TimeWarp<M> {
    pub fn start(
        partition: PartitionId,
        new_loop: NewLoop<OptimisticState<M>>,
        runtime: &mut Runtime,
    ) -> Result<Self, Error> {
        let (plan, worker) = (runtime.plan, runtime.worker_state.of::<M>());
        let mut events = new_loop(&worker.job);
        let PartitionState { processes, outbox, .. } =
            PartitionState::start(partition, plan, worker, &mut Filling(&mut *events))?;
        let engine = &worker.job.engine;
        let capacity = (32 * processes.len()).clamp(32, 4096) as u32;
        let standing = Standing {
            last: Key::MIN,
            newest: Position::default(),
            since_saved: 0,
            incarnation: 0,
        };
        let state = OptimisticState {
            partition,
            addresses: plan.addresses.clone(),
            standings: vec![standing; processes.len()],
            processes,
            log: Log::new(capacity),
            checkpoint: engine.number("checkpoint").unwrap_or(4),
            tombstones: Default::default(),
            lazy: engine.word("cancel") == "lazy",
            doubtful: Default::default(),
            antis_to_apply: Vec::new(),
            outbox,
            antis: Vec::new(),
            in_handler: false,
            counts: Default::default(),
            times_rollbacks: worker.probe.is_some(),
        };
        Ok(Self {
            state,
            events,
            gvt: Key::MIN,
            end: runtime.end,
            lead: Lead::default(),
            tuning: Tuning::new(capacity * MOST_SEGMENTS as u32 / 4),
            fixed_checkpoint: engine.number("checkpoint").is_some(),
            failed: None,
            sweep_at: 4096,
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
        let before = |key: Key| {
            let [time, rank, count] = key.to_words();
            Key::from_words([time, rank, count.saturating_sub(1)])
        };
        let limit = self
            .failed
            .filter(|key| *key > self.gvt)
            .map_or(runtime.end, |key| before(key).min(runtime.end));
        (room.min(self.state.log.room()), limit)
    }

    fn run_forward(&mut self, budget: u32, limit: Key, runtime: &mut Runtime) -> Result<(), Error> {
        let worker = runtime.worker_state.of::<M>();
        let (logged, before) = (self.state.log.open.entries.len(), worker.context.events);
        let undone = self.state.counts.undone;
        let run =
            || self.events.run(&mut self.state, &worker.model, &mut worker.context, limit, budget);
        let steps = panics::catch(AssertUnwindSafe(run)).unwrap_or_else(|message| {
            worker.context.fail(Fault::Panic(message));
            1
        });
        let new = &self.state.log.open.entries[logged..];
        let undone = (self.state.counts.undone - undone) as u64;
        worker.grain.work_for(worker.context.events.wrapping_add(undone).wrapping_sub(before));
        if let Some(last) = new.last() {
            self.lead.retreat(last.message.key);
            self.lead.advance(last.message.key, new.len() as u32);
        }
        self.tuning.steps += new.len();
        runtime.steps += steps;
        let unfinished = new
            .last()
            .filter(|_| self.state.in_handler)
            .map(|it| (it.message.payload.to(), it.message.key));
        let Some((slot, key)) = unfinished.filter(|(_, key)| *key > self.gvt) else {
            return worker.check();
        };
        // The event may have failed only because it ran too soon.
        (worker.context.fault, self.state.in_handler, self.failed) = (None, false, Some(key));
        worker.context.children.clear();
        worker.context.observed.clear();
        self.undo_all(vec![(slot, key)], runtime);
        Ok(())
    }

    /// Drops annihilated events without waiting for them to come up, which far-off ones never do.
    fn sweep(&mut self) {
        let mut pending: Vec<_> = std::iter::from_fn(|| self.events.take()).collect();
        let tombstones = &mut self.state.tombstones;
        pending.retain(|message| {
            tombstones.peek() != Some(&Reverse(message.key)) || tombstones.pop().is_none()
        });
        self.sweep_at = pending.len().max(4096);
        self.events.add_all(&mut pending);
    }

    fn collect_fossils(&mut self, runtime: &mut Runtime) {
        self.peak = self.peak.max(self.state.log.size());
        let context = &mut runtime.worker_state.of::<M>().context;
        // Handlers added the keys of observations that the log has since taken over.
        context.observed_in.iter_mut().for_each(Vec::clear);
        self.state.log.commit(self.gvt, |key, seen| {
            context.observed.push(seen);
            context.observed_in.iter_mut().for_each(|keys| keys.push(with_incarnation(key, 0)));
        });
        runtime.commit();
    }

    fn retune(&mut self, runtime: &Runtime) {
        if !self.tuning.review() || self.fixed_checkpoint {
            return;
        }
        // Untimed runs must repeat exactly, so they take a save to cost what an event does.
        let cost_ratio = runtime.nanos_per_event.map_or(1.0, |event| {
            let sample =
                self.state.log.open.saved.iter().rev().chain(&self.state.processes).take(8);
            let began = Instant::now();
            let mut saves = 0;
            for process in sample {
                std::hint::black_box(process.clone());
                saves += 1;
            }
            began.elapsed().as_nanos() as f64 / saves as f64 / event
        });
        self.state.checkpoint = self.tuning.checkpoint(cost_ratio);
    }

    fn account(&mut self, runtime: &mut Runtime) {
        let counts = std::mem::take(&mut self.state.counts);
        self.tuning.undone += counts.undone;
        self.tuning.rollbacks += counts.rollbacks;
        runtime.count("rollbacks", counts.rollbacks);
        runtime.count("events_undone", counts.undone);
        runtime.count("events_coasted", counts.coasted);
        runtime.count("anti_messages", counts.antis);
        runtime.count("lazy_hits", counts.lazy_hits);
        let worker = runtime.worker_state.of::<M>();
        worker.grain.work_for(counts.coasted as u64);
        if let Some(probe) = &mut worker.probe {
            probe.spent_part(Phase::Rollback, counts.nanos);
            probe.spent(Phase::State);
        }
    }
}

impl<M: ProcessModel> Protocol<AntiMessages> for TimeWarp<M> {
    fn cadence(&self) -> Cadence {
        Cadence::Every(2)
    }

    fn receive(&mut self, batch: Batch<AntiMessages>, runtime: &mut Runtime) -> Result<(), Error> {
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

    fn step(&mut self, budget: u32, runtime: &mut Runtime) -> Result<bool, Error> {
        let head = self.cancel_overdue_doubtful(runtime);
        self.cancel_back_if_full(head, runtime);
        let (room, limit) = self.allowance(head, runtime);
        let runs = room > 0 && head <= limit;
        if runs {
            // A straggler rolls its process back as it comes up: see `step_with_care`.
            self.run_forward(budget.min(room), limit, runtime)?;
            self.cancel_overdue_doubtful(runtime);
        }
        if self.state.tombstones.len() >= self.sweep_at {
            self.sweep();
            // An event that was swept away no longer holds GVT back for its doubtful messages.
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
        self.gvt = reduction.bounds.gvt;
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
        runtime.count("peak_saved_states", self.peak.0);
        runtime.count("peak_saved_bytes", self.peak.1);
        let worker = runtime.worker_state.of::<M>();
        self.state
            .processes
            .iter()
            .for_each(|process| process.finish(&*worker.model, period, &mut worker.totals));
    }
}
