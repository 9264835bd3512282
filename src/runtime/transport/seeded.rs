//! The transport for testing protocols: one thread steps the workers and delivers their batches, in an
//! order that only the seed decides. It keeps no more than the two promises of every transport.

use super::threads::Pool;
use crate::kernel::Activity;
use crate::kernel::Halt;
use crate::kernel::on_workers;
use crate::runtime::batch::Delivery;
use crate::runtime::mailbox::Mailboxes;
use crate::runtime::plan::PartitionId;
use crate::runtime::reduction::Bounds;
use getnext_models::Stream;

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

pub(super) fn run<C>(pool: &Pool, seed: u32, mailboxes: &Mailboxes<C>) -> Result<(), Halt> {
    on_workers(pool.pass, pool.helpers.count, false, pool.helpers.work, &mut || {
        let scheduled = schedule(pool, seed, mailboxes);
        (pool.helpers.dismiss)();
        scheduled
    })
}

fn schedule<C>(pool: &Pool, seed: u32, mailboxes: &Mailboxes<C>) -> Result<(), Halt> {
    let mut random = Stream::new(seed.into(), 0);
    let mut live: Vec<usize> = mailboxes.workers.clone().collect();
    let (mut flights, mut taken, mut sent) = (Vec::<Flight<C>>::new(), Vec::new(), 0);
    // The reduction's result, with the number of deliveries sent before it was complete.
    let (mut reduction, mut complete) = (1, None::<(Bounds, u64)>);
    let (mut favourite, mut slowness) = (0, 1);
    while !live.is_empty() && !pool.pass.halts.is_aborted() {
        // For a while one worker runs ahead, and deliveries are quick or slow.
        if random.below(64) == 0 {
            (favourite, slowness) = (random.word() as usize, 1 << random.below(6));
        }
        let place =
            if random.below(2) == 0 { favourite } else { random.word() as usize } % live.len();
        if (pool.turn)(live[place], Some(1 << random.below(5)))? == Activity::Done {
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
