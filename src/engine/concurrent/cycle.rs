//! One worker's cycle: acquire, take a turn, clean up.

use super::shared::{Entry, Floor};
use crate::Error;
use crate::kernel::state::World;
use crate::kernel::{Bench, Job, Phase};
use getnext_models::kernel::Mail;
use getnext_queues::ConcurrentSet;
use getnext_queues::concurrent::Worker;
use std::mem::take;
use std::time::Duration;

pub(crate) struct Hand<'s, W: World, S: ConcurrentSet> {
    pub floor: &'s Floor<W, S>,
    pub worker: Worker<'s, S>,
    children: Vec<Mail<W::Model>>,
    /// Events whose acquisition is yet to be done: those of the last turn, whose stock it replaces.
    owed: u64,
    releases_late: bool,
    has_phases: bool,
}

impl<'s, W: World, S: ConcurrentSet<Payload = Entry<W>>> Hand<'s, W, S> {
    pub fn new(floor: &'s Floor<W, S>, job: &Job) -> Self {
        Self {
            floor,
            worker: floor.set.worker(),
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
        bench: &mut Bench<W::Model>,
        give_up: &dyn Fn() -> bool,
    ) -> Result<(u32, Option<Duration>), Error> {
        let (before, mut held) = (bench.desk.events, None);
        self.acquire(bench);
        if batch > 1 {
            held = Some(self.floor.many_events(&mut self.worker, batch, bench)?);
            self.owed = bench.desk.events - before;
        } else if let Some(current) =
            self.floor.one_event(&mut self.worker, &mut self.children, bench, give_up)?
        {
            self.owed = bench.desk.events - before;
            if !self.has_phases {
                bench.tally();
                bench
                    .grain
                    .work(take(&mut self.owed) * (bench.grain.acquire + bench.grain.cleanup));
                bench.spent(Phase::State);
            }
            Floor::<W, S>::schedule(
                &mut self.worker,
                current,
                &mut self.children,
                self.releases_late,
                bench,
            )?;
        }
        bench.tally();
        bench.grain.work(self.owed * bench.grain.cleanup);
        bench.spent(Phase::Cleanup);
        Ok(((bench.desk.events - before) as u32, held))
    }

    pub fn acquire(&mut self, bench: &mut Bench<W::Model>) {
        if self.has_phases {
            bench.desk.stock.restock(bench.job.threads.min(3) as u32);
            self.worker.stock(4);
        }
        bench.grain.work(take(&mut self.owed) * bench.grain.acquire);
        bench.spent(Phase::Acquire);
    }
}
