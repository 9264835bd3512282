//! One worker's cycle: acquire, take a turn, clean up.

use super::shared::{Entry, SharedRun};
use crate::Error;
use crate::kernel::state::ModelState;
use crate::kernel::{Job, Phase, WorkerState};
use getnext_models::kernel::Message;
use getnext_queues::ConcurrentSet;
use getnext_queues::concurrent::Worker;
use std::mem::take;
use std::time::Duration;

pub(crate) struct Cycle<'s, W: ModelState, S: ConcurrentSet> {
    pub run: &'s SharedRun<W, S>,
    pub set_worker: Worker<'s, S>,
    children: Vec<Message<W::Model>>,
    /// Events whose acquisition is yet to be done: those of the last turn, whose stock it replaces.
    owed: u64,
    releases_late: bool,
    has_phases: bool,
}

impl<'s, W: ModelState, S: ConcurrentSet<Payload = Entry<W>>> Cycle<'s, W, S> {
    pub fn new(run: &'s SharedRun<W, S>, job: &Job) -> Self {
        Self {
            run,
            set_worker: run.set.worker(),
            children: Vec::new(),
            owed: 0,
            releases_late: job.engine.word("release") == "late",
            has_phases: job.engine.word("phases") != "off",
        }
    }

    /// Returns the events handled, and for how long they held the state if they were a batch.
    pub fn cycle(
        &mut self,
        batch: u32,
        worker: &mut WorkerState<W::Model>,
        give_up: &dyn Fn() -> bool,
    ) -> Result<(u32, Option<Duration>), Error> {
        let (before, mut held) = (worker.context.events, None);
        self.acquire(worker);
        if batch > 1 {
            held = Some(self.run.many_events(&mut self.set_worker, batch, worker)?);
            self.owed = worker.context.events - before;
        } else if let Some(current) =
            self.run.one_event(&mut self.set_worker, &mut self.children, worker, give_up)?
        {
            self.owed = worker.context.events - before;
            if !self.has_phases {
                worker.tally();
                worker
                    .grain
                    .work(take(&mut self.owed) * (worker.grain.acquire + worker.grain.cleanup));
                worker.spent(Phase::State);
            }
            SharedRun::<W, S>::schedule(
                &mut self.set_worker,
                current,
                &mut self.children,
                self.releases_late,
                worker,
            )?;
        }
        worker.tally();
        worker.grain.work(self.owed * worker.grain.cleanup);
        worker.spent(Phase::Cleanup);
        Ok(((worker.context.events - before) as u32, held))
    }

    pub fn acquire(&mut self, worker: &mut WorkerState<W::Model>) {
        if self.has_phases {
            worker.context.stock.restock(worker.job.threads.min(3) as u32);
            self.set_worker.stock(4);
        }
        worker.grain.work(take(&mut self.owed) * worker.grain.acquire);
        worker.spent(Phase::Acquire);
    }
}
