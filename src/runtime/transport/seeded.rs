//! A scheduler for testing protocols: one thread steps the workers and delivers their deliveries, in an
//! order that only the seed decides. It keeps just the two promises that real transports make: deliveries
//! between two partitions stay in order, and a reduction's result follows what was sent before its answers.

use crate::Error;
use crate::kernel::Job;
use crate::runtime::batch::{Bounds, Delivery, PartitionId};
use crate::runtime::mailbox::Mailboxes;
use crate::runtime::worker::Turn;
use getnext_models::{Model, Stream};

/// A delivery in flight.
struct Flight<M: Model> {
    worker: usize,
    delivery: Delivery<M>,
    /// How many were sent before it.
    number: u64,
}

fn channel<M: Model>(delivery: &Delivery<M>) -> Option<(PartitionId, PartitionId)> {
    match delivery {
        Delivery::Batch(batch) => Some((batch.from, batch.to)),
        Delivery::Result(_) => None,
    }
}

/// `turn` gives a worker a turn with a budget.
pub(crate) fn run<M: Model>(
    seed: u32,
    mailboxes: &Mailboxes<M>,
    job: &Job,
    turn: impl Fn(usize, u32) -> Result<Turn, Error>,
) -> Result<(), Error> {
    let mut random = Stream::new(seed.into(), 0);
    let mut live: Vec<usize> = mailboxes.workers.clone().collect();
    let (mut flights, mut taken, mut sent) = (Vec::<Flight<M>>::new(), Vec::new(), 0);
    // The reduction's result, with the number of deliveries sent before it was complete.
    let (mut reduction, mut complete) = (1, None::<(Bounds, u64)>);
    let (mut favourite, mut slowness) = (0, 1);
    while !live.is_empty() && !job.has_failed() {
        // For a while one worker runs ahead, and deliveries are quick or slow.
        if random.below(64) == 0 {
            (favourite, slowness) = (random.word() as usize, 1 << random.below(6));
        }
        let place =
            if random.below(2) == 0 { favourite } else { random.word() as usize } % live.len();
        if turn(live[place], 1 << random.below(5))? == Turn::Done {
            live.remove(place);
        }
        mailboxes.outgoing.take(&mut taken);
        for (worker, delivery) in taken.drain(..) {
            flights.push(Flight { worker, delivery, number: sent });
            sent += 1;
        }
        complete = complete.or_else(|| Some((mailboxes.answers(reduction)?, sent)));
        for _ in 0..(flights.len() as u32 + random.below(2 * slowness)) / (2 * slowness) {
            let chosen = channel(&flights[random.below(flights.len() as u32) as usize].delivery);
            let oldest = flights.iter().position(|it| channel(&it.delivery) == chosen);
            let Flight { worker, delivery, .. } = flights.remove(oldest.expect("one was chosen"));
            mailboxes.deliver(worker, delivery);
        }
        if let Some((result, before)) = complete
            && flights.first().is_none_or(|oldest| oldest.number >= before)
        {
            mailboxes.announce(reduction, result);
            (reduction, complete) = (reduction + 1, None);
        }
    }
    Ok(())
}
