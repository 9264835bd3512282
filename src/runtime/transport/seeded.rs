//! A scheduler for testing protocols: one thread steps the hosts and delivers their parcels, in an
//! order that only the seed decides. It keeps just the two promises that real transports make: parcels
//! between two parties stay in order, and a survey's result follows what was sent before its answers.

use crate::Error;
use crate::kernel::Job;
use crate::runtime::batch::{Census, Parcel, PartyId};
use crate::runtime::mailbox::Exchange;
use crate::runtime::worker::Turn;
use getnext_models::{Model, Stream};

/// A parcel in flight.
struct Flight<M: Model> {
    host: usize,
    parcel: Parcel<M>,
    /// How many were sent before it.
    number: u64,
}

fn channel<M: Model>(parcel: &Parcel<M>) -> Option<(PartyId, PartyId)> {
    match parcel {
        Parcel::Packet(packet) => Some((packet.from, packet.to)),
        Parcel::Result(_) => None,
    }
}

/// `turn` gives a host a turn with a budget.
pub(crate) fn run<M: Model>(
    seed: u32,
    exchange: &Exchange<M>,
    job: &Job,
    turn: impl Fn(usize, u32) -> Result<Turn, Error>,
) -> Result<(), Error> {
    let mut random = Stream::new(seed.into(), 0);
    let mut live: Vec<usize> = exchange.hosts.clone().collect();
    let (mut flights, mut taken, mut sent) = (Vec::<Flight<M>>::new(), Vec::new(), 0);
    // The survey's result, with the number of parcels sent before it was complete.
    let (mut survey, mut complete) = (1, None::<(Census, u64)>);
    let (mut favourite, mut slowness) = (0, 1);
    while !live.is_empty() && !job.has_failed() {
        // For a while one host runs ahead, and deliveries are quick or slow.
        if random.below(64) == 0 {
            (favourite, slowness) = (random.word() as usize, 1 << random.below(6));
        }
        let place =
            if random.below(2) == 0 { favourite } else { random.word() as usize } % live.len();
        if turn(live[place], 1 << random.below(5))? == Turn::Done {
            live.remove(place);
        }
        exchange.outgoing.take(&mut taken);
        for (host, parcel) in taken.drain(..) {
            flights.push(Flight { host, parcel, number: sent });
            sent += 1;
        }
        complete = complete.or_else(|| Some((exchange.answers(survey)?, sent)));
        for _ in 0..(flights.len() as u32 + random.below(2 * slowness)) / (2 * slowness) {
            let chosen = channel(&flights[random.below(flights.len() as u32) as usize].parcel);
            let oldest = flights.iter().position(|it| channel(&it.parcel) == chosen);
            let Flight { host, parcel, .. } = flights.remove(oldest.expect("one was chosen"));
            exchange.deliver(host, parcel);
        }
        if let Some((result, before)) = complete
            && flights.first().is_none_or(|oldest| oldest.number >= before)
        {
            exchange.announce(survey, result);
            (survey, complete) = (survey + 1, None);
        }
    }
    Ok(())
}
