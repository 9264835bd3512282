//! The ways in which a worker's run ends. Each goes by the results of reductions, so that every
//! worker, on every rank, ends it at the same point.
//!
//! | Ending | What happens |
//! |---|---|
//! | The end | GVT passes it. Each worker [finishes](PartitionWorker::finish) |
//! | An interrupt | An answer carries `INTERRUPTED`. All freeze for one reduction, which finds the furthest time reached, and that becomes the end |
//! | A stop | Its worker holds GVT back to it. Once GVT is there, that worker's answer carries `STOPPED`, and all [abandon](PartitionWorker::abandon) the pass |
//! | An event's error | Its worker holds GVT back likewise. Once GVT is there, that worker returns the error, which aborts the pass |
//!
//! An engine that cannot hold back a halt has its workers return one at once, stop or error.

use super::PartitionWorker;
use crate::kernel::Halt;
use crate::runtime::batch::{Control, Output};
use crate::runtime::reduction::Bounds;
use getnext_models::Period;
use getnext_models::internals::with_spare_bits;
use getnext_queues::Key;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stage {
    Starting,
    Running,
    /// Interrupted: no events run while one reduction finds how far anyone has got.
    Frozen,
    /// Running up to that time.
    Finishing,
    /// One last reduction sees the totals delivered.
    Returning,
    Done,
}

impl Stage {
    pub fn runs_events(self) -> bool {
        matches!(self, Self::Running | Self::Finishing)
    }
}

impl<C: Control> PartitionWorker<'_, '_, C> {
    /// An event has failed or stopped the run. Its halt is given back if it need not wait for GVT.
    pub(super) fn meet_halt(&mut self, halt: Halt) -> Result<(), Halt> {
        let held = self.runtime.held.as_ref().and_then(Halt::key).unwrap_or(Key::MAX);
        let may_be_preceded =
            halt.key().is_some_and(|key| self.reductions.gvt() < key && key < held);
        // A stop waits even at GVT, so that every rank hears of it.
        if !may_be_preceded && matches!(halt, Halt::Error(_)) {
            return Err(halt);
        }
        self.runtime.worker_state.forget_event();
        self.runtime.hold_back(halt)
    }

    /// What a halt that is held back adds to an answer.
    pub(super) fn answer_for_halt(&self) -> Bounds {
        let Some(halt) = &self.runtime.held else { return Bounds::EMPTY };
        let key = halt.key().expect("only an event's halt is held back");
        let is_first_stop = matches!(halt, Halt::Stop(_)) && key <= self.reductions.gvt();
        let flags = if is_first_stop { Bounds::STOPPED } else { 0 };
        Bounds { gvt: key, furthest: key.time(), flags, ..Bounds::EMPTY }
    }

    /// Returns the error that is held back, once nothing before it is left to run.
    pub(super) fn fail_if_reached(&mut self, gvt: Key) -> Result<(), Halt> {
        match &self.runtime.held {
            Some(Halt::Error(error)) if error.key() <= Some(gvt) => Err(error.clone().into()),
            _ => Ok(()),
        }
    }

    /// GVT is at an event that stopped the run. Some partitions may be past it, so no result
    /// counts. The pass ends as a [`Halt::Stop`], and another will run up to that event.
    pub(super) fn abandon(&mut self) {
        let key = with_spare_bits(self.reductions.gvt(), 0);
        self.runtime.pass.halts.note(Halt::Stop(key));
        self.partitions.clear();
        self.runtime.held = None;
        self.records.close();
        self.stage = Stage::Returning;
    }

    /// Reports progress, and gives what an interrupt adds to an answer. In a probed pass any worker
    /// may interrupt it, when its trace is full.
    pub(super) fn answer_for_watcher(&mut self) -> Bounds {
        self.runtime.worker_state.report_headway();
        let reports_progress = self.post.is_first_in_process() || self.runtime.pass.is_probed();
        let is_interrupted = reports_progress
            && self.stage == Stage::Running
            && !self.runtime.worker_state.goes_on(self.reductions.gvt().time());
        Bounds { flags: if is_interrupted { Bounds::INTERRUPTED } else { 0 }, ..Bounds::EMPTY }
    }

    pub(super) fn heed_interrupt(&mut self, result: Bounds) {
        match self.stage {
            Stage::Running if result.has(Bounds::INTERRUPTED) => self.stage = Stage::Frozen,
            Stage::Frozen => {
                let reached = result.furthest.max(result.gvt.time());
                if reached < self.runtime.end.time() {
                    self.runtime.end = Key::end_of(reached);
                    self.totals.interrupted_at = Some(reached);
                }
                self.stage = Stage::Finishing;
            }
            _ => {}
        }
    }

    /// Every event up to the end has run, so the worker hands in its totals.
    pub(super) fn finish(&mut self) {
        let period = Period::new(self.runtime.pass.period.warmup, self.runtime.end.time());
        for mut partition in self.partitions.drain(..) {
            partition.finish(period, &mut self.runtime);
        }
        let mut totals = self.runtime.worker_state.take_totals();
        self.totals.timelines = std::mem::take(&mut totals.timelines);
        self.post.hand_in(Output::Totals(Box::new(totals)));
        self.stage = Stage::Returning;
    }
}
