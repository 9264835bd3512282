//! One partition's side of Time Warp. [`TimeWarp::step`] is its main loop.

use crate::engine::speculation::{AntiMessages, Leeway, Manner, Speculator, StartPartition};
use crate::kernel::Halt;
use crate::runtime::lookahead::after;
use crate::runtime::{self, Batch, Bounds, Cadence, Control, PartitionId, Protocol, Reduction};
use getnext_models::Period;
use getnext_queues::Key;

impl Control for AntiMessages {
    fn least_key(&self) -> Key {
        self.first_key()
    }
}

type Runtime<'a> = runtime::Runtime<'a, AntiMessages>;

pub(super) struct TimeWarp {
    id: PartitionId,
    speculator: Speculator,
    /// See [`Leeway::safe`].
    safe: Key,
    /// Whether it should answer the reduction under way at once.
    wants_gvt: bool,
    /// The end of the run as last seen, to notice when an interrupt or a halt moves it.
    end: Key,
}

impl TimeWarp {
    pub fn start(
        id: PartitionId,
        manner: Manner,
        start: StartPartition,
        runtime: &mut Runtime,
    ) -> Result<Self, Halt> {
        let worker = &mut *runtime.worker_state;
        let speculator = Speculator::new(id, runtime.plan, manner, start, None, worker)?;
        Ok(Self { id, speculator, safe: Key::MIN, wants_gvt: true, end: runtime.end })
    }

    /// Sends the messages, and then one batch to each partition that is owed anti-messages.
    fn send(&mut self, runtime: &mut Runtime) {
        self.speculator.sort_sent(&mut runtime.sorter);
        runtime.send_sorted(self.id);
        self.speculator.send_anti_messages(|to, owed| runtime.send(self.id, to, None, owed));
    }
}

impl Protocol<AntiMessages> for TimeWarp {
    fn cadence(&self) -> Cadence {
        if self.wants_gvt { Cadence::Every(0) } else { Cadence::USUAL }
    }

    fn receive(&mut self, batch: Batch<AntiMessages>, runtime: &mut Runtime) -> Result<(), Halt> {
        if let Some(mut messages) = batch.messages {
            self.speculator.add(&mut messages);
            runtime.sorter.spare.recycle(messages);
        }
        self.speculator.cancel(batch.control, &mut *runtime.worker_state);
        Ok(())
    }

    fn step(&mut self, budget: u32, runtime: &mut Runtime) -> Result<bool, Halt> {
        let leeway = Leeway { safe: self.safe, limit: runtime.end, budget };
        self.speculator.nanos_per_event = runtime.nanos_per_event;
        let steps =
            self.speculator.step(leeway, &mut *runtime.worker_state, &mut runtime.records)?;
        runtime.steps += steps.unwrap_or(0);
        self.wants_gvt = steps.is_none() || self.speculator.is_short_of_gvt(self.safe);
        self.send(runtime);
        Ok(steps.is_some())
    }

    fn answer(&mut self, _: &mut Runtime) -> Bounds {
        let furthest = self.speculator.settled().time();
        Bounds { gvt: self.speculator.least(), furthest, ..Bounds::EMPTY }
    }

    fn conclude(&mut self, reduction: &Reduction, runtime: &mut Runtime) {
        runtime.count("gvt_rounds", usize::from(self.id == 0));
        self.wants_gvt = false;
        let gvt = reduction.bounds.gvt;
        // Safe events cannot be undone, so an interrupt must run on to the furthest of them.
        self.safe = after(gvt, runtime.plan.least_lookahead).min(runtime.time_limit);
        if self.end != runtime.end {
            self.end = runtime.end;
            self.speculator.undo_after(self.end, &mut *runtime.worker_state);
        }
        self.speculator.commit(gvt, &mut *runtime.worker_state, &mut runtime.records);
    }

    fn finish(&mut self, period: Period, runtime: &mut Runtime) {
        self.speculator.finish(period, &mut *runtime.worker_state);
    }
}
