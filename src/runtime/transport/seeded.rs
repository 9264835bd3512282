//! The transport for testing protocols: the seeded scheduler steps the workers and delivers their
//! batches. It keeps no more than the two promises of every transport.

use super::threads::WorkerPool;
use crate::kernel::{Activity, Halt, Scheduler, on_workers};
use crate::runtime::addresses::PartitionId;
use crate::runtime::batch::Delivery;
use crate::runtime::mailbox::Mailboxes;
use crate::runtime::reduction::Bounds;

/// A delivery in flight.
struct Flight<C> {
    worker: usize,
    delivery: Delivery<C>,
    /// How many were sent before it.
    number: u64,
}

fn channel<C>(delivery: &Delivery<C>) -> Option<(PartitionId, PartitionId)> {
    match delivery {
        Delivery::Batch(batch) => Some((batch.from, batch.to)),
        _ => None,
    }
}

pub(super) fn run<C>(pool: &WorkerPool, seed: u32, mailboxes: &Mailboxes<C>) -> Result<(), Halt> {
    on_workers(pool.pass, pool.helpers.count, false, pool.helpers.work, &mut || {
        let scheduled = schedule(pool, seed, mailboxes);
        (pool.helpers.dismiss)();
        scheduled
    })
}

fn schedule<C>(pool: &WorkerPool, seed: u32, mailboxes: &Mailboxes<C>) -> Result<(), Halt> {
    let mut scheduler = Scheduler::new(seed);
    let mut live: Vec<usize> = mailboxes.workers.clone().collect();
    let mut air = Air { mailboxes, flights: Vec::new(), sent: 0, reduction: 1, complete: None };
    while !live.is_empty() && !pool.pass.halts.is_aborted() {
        let place = scheduler.next_worker(live.len());
        if (pool.turn)(live[place], Some(scheduler.budget(16)))? == Activity::Done {
            live.remove(place);
        }
        air.take_what_was_sent();
        air.deliver_some(&mut scheduler);
        air.announce_if_due();
    }
    Ok(())
}

/// All that is on its way.
struct Air<'a, C> {
    mailboxes: &'a Mailboxes<C>,
    /// The oldest first.
    flights: Vec<Flight<C>>,
    sent: u64,
    /// The reduction under way.
    reduction: u64,
    /// Its result once all have answered, with the number of deliveries sent by then.
    complete: Option<(Bounds, u64)>,
}

impl<C> Air<'_, C> {
    fn take_what_was_sent(&mut self) {
        let mut taken = Vec::new();
        self.mailboxes.outgoing.take(&mut taken);
        for (worker, delivery) in taken {
            self.flights.push(Flight { worker, delivery, number: self.sent });
            self.sent += 1;
        }
        if self.complete.is_none() {
            self.complete =
                self.mailboxes.answers(self.reduction).map(|result| (result, self.sent));
        }
    }

    /// Each delivery is the oldest on a channel chosen at random.
    fn deliver_some(&mut self, Scheduler { random, slowness, .. }: &mut Scheduler) {
        let one_in = 2 * *slowness;
        let count = (self.flights.len() as u32 + random.below(one_in)) / one_in;
        for _ in 0..count {
            let any = random.below(self.flights.len() as u32) as usize;
            let chosen = channel(&self.flights[any].delivery);
            let oldest = self.flights.iter().position(|flight| channel(&flight.delivery) == chosen);
            let Flight { worker, delivery, .. } =
                self.flights.remove(oldest.expect("one was chosen"));
            self.mailboxes.deliver(worker, delivery);
        }
    }

    /// A result waits for every delivery that was sent before it was complete.
    fn announce_if_due(&mut self) {
        if let Some((result, sent_before)) = self.complete
            && self.flights.first().is_none_or(|oldest| oldest.number >= sent_before)
        {
            self.mailboxes.announce(self.reduction, result);
            self.reduction += 1;
            self.complete = None;
        }
    }
}
