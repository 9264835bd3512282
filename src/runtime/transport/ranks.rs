//! The carrier between processes: parcels as bytes, and surveys that count messages in flight.
//!
//! A rank answers a survey by telling every rank its census and how many batches it has ever sent
//! there. The result stands at a rank once that many have arrived from each.

use crate::runtime::batch::{Census, Note, Packet, Parcel, PartyId, Return};
use crate::runtime::mailbox::Exchange;
use crate::{Error, ErrorKind};
use getnext_models::kernel::{Letter, Mail};
use getnext_models::{Codec, ProcessModel};
use getnext_queues::Key;
use serde::{Deserialize, Serialize};

/// A census, and then a count of batches.
pub(crate) type Ballot = [u64; Census::WORDS + 1];

/// A group of processes. No method waits for another rank.
pub(crate) trait Ranks {
    fn rank(&self) -> usize;

    fn size(&self) -> usize;

    /// Batches from one rank to another arrive in the order sent.
    fn send(&mut self, to: usize, batch: Vec<u8>);

    /// A batch that has arrived, with its sender.
    fn receive(&mut self) -> Option<(usize, Vec<u8>)>;

    /// Starts an exchange of one ballot with every rank. The last exchange must have ended.
    fn start_exchange(&mut self, ballots: &[Ballot]);

    /// Every rank's ballot for this one, once the exchange has ended.
    fn exchanged(&mut self) -> Option<Vec<Ballot>>;
}

/// A parcel without its letters, which follow it.
#[derive(Serialize, Deserialize)]
enum Header {
    Packet { from: PartyId, to: PartyId, letters: usize, note: Note },
    Result(Box<Return>),
}

enum Polling {
    Hosts,
    Ranks,
    Stragglers(Vec<Ballot>),
}

pub(crate) struct Wire<'a, M: ProcessModel> {
    ranks: &'a mut dyn Ranks,
    exchange: &'a Exchange<M>,
    codec: Codec<M::Event>,
    taken: Vec<(usize, Parcel<M>)>,
    /// For each rank, the batch being filled, and the batches sent there and received from there.
    batches: Vec<Vec<u8>>,
    sent: Vec<u64>,
    received: Vec<u64>,
    survey: u64,
    polling: Polling,
}

impl<'a, M: ProcessModel> Wire<'a, M> {
    pub fn new(ranks: &'a mut dyn Ranks, exchange: &'a Exchange<M>) -> Result<Self, Error> {
        let codec = M::codec().ok_or_else(|| {
            let message = "this model's events cannot cross between ranks. Return `Some(Codec::serde())` from its `codec`, or run without --mpi";
            Error::new(ErrorKind::Unsupported, message)
        })?;
        let size = ranks.size();
        let (batches, sent, received) = (vec![Vec::new(); size], vec![0; size], vec![0; size]);
        Ok(Self {
            ranks,
            exchange,
            codec,
            taken: Vec::new(),
            batches,
            sent,
            received,
            survey: 1,
            polling: Polling::Hosts,
        })
    }

    /// Moves whatever is waiting in either direction. Returns whether anything was.
    pub fn carry(&mut self) -> Result<bool, Error> {
        self.try_carry().map_err(|cause| {
            Error::new(
                ErrorKind::System,
                format!("a message between ranks could not be coded: {cause}"),
            )
        })
    }

    fn try_carry(&mut self) -> postcard::Result<bool> {
        // The answers are read first, so that the counts then cover all that was sent before them.
        let answers = if matches!(self.polling, Polling::Hosts) {
            self.exchange.answers(self.survey)
        } else {
            None
        };
        let mut busy = self.send_parcels()?;
        if let Some(census) = answers {
            let words = census.to_words();
            let ballot = |sent: &u64| std::array::from_fn(|at| *words.get(at).unwrap_or(sent));
            self.ranks.start_exchange(&self.sent.iter().map(ballot).collect::<Vec<_>>());
            self.polling = Polling::Ranks;
        }
        if matches!(self.polling, Polling::Ranks)
            && let Some(ballots) = self.ranks.exchanged()
        {
            self.polling = Polling::Stragglers(ballots);
        }
        while let Some((from, batch)) = self.ranks.receive() {
            self.received[from] += 1;
            self.unpack(&batch)?;
            busy = true;
        }
        if let Polling::Stragglers(ballots) = &self.polling
            && ballots
                .iter()
                .zip(&self.received)
                .all(|(ballot, received)| *received >= ballot[Census::WORDS])
        {
            let census = |ballot: &Ballot| Census::from_words(std::array::from_fn(|at| ballot[at]));
            self.exchange.announce(
                self.survey,
                ballots.iter().map(census).fold(Census::EMPTY, Census::merge),
            );
            (self.survey, self.polling, busy) = (self.survey + 1, Polling::Hosts, true);
        }
        Ok(busy)
    }

    fn send_parcels(&mut self) -> postcard::Result<bool> {
        self.exchange.outgoing.take(&mut self.taken);
        let mut filled = Vec::new();
        for (host, parcel) in self.taken.drain(..) {
            let rank = host / self.exchange.hosts.len();
            let batch = std::mem::take(&mut self.batches[rank]);
            filled.extend(batch.is_empty().then_some(rank));
            self.batches[rank] = pack(&self.codec, host, parcel, batch)?;
        }
        for rank in &filled {
            self.sent[*rank] += 1;
            self.ranks.send(*rank, std::mem::take(&mut self.batches[*rank]));
        }
        Ok(!filled.is_empty())
    }

    fn unpack(&self, mut batch: &[u8]) -> postcard::Result<()> {
        while !batch.is_empty() {
            let (host, header): (usize, Header);
            ((host, header), batch) = postcard::take_from_bytes(batch)?;
            let parcel = match header {
                Header::Result(result) => Parcel::Result(result),
                Header::Packet { from, to, letters: count, note } => {
                    let mut letters = Vec::with_capacity(count);
                    for _ in 0..count {
                        let (address, rest) = batch
                            .split_first_chunk::<32>()
                            .ok_or(postcard::Error::DeserializeUnexpectedEnd)?;
                        let [time, rank, sent, slot] =
                            std::array::from_fn(|at| u64::from_le_bytes(address.as_chunks().0[at]));
                        let event;
                        (event, batch) = self.codec.take(rest)?;
                        letters.push(Mail::<M> {
                            key: Key::from_words([time, rank, sent]),
                            payload: Letter::new(slot as u32, event),
                        });
                    }
                    Parcel::Packet(Packet { from, to, letters, note })
                }
            };
            self.exchange.deliver(host, parcel);
        }
        Ok(())
    }
}

fn pack<M: ProcessModel>(
    codec: &Codec<M::Event>,
    host: usize,
    parcel: Parcel<M>,
    batch: Vec<u8>,
) -> postcard::Result<Vec<u8>> {
    let (header, letters) = match parcel {
        Parcel::Packet(Packet { from, to, letters, note }) => {
            (Header::Packet { from, to, letters: letters.len(), note }, letters)
        }
        Parcel::Result(result) => (Header::Result(result), Vec::new()),
    };
    let mut batch = postcard::to_extend(&(host, header), batch)?;
    batch.reserve(32 * letters.len());
    for Mail::<M> { key, payload } in letters {
        let [time, rank, sent] = key.to_words();
        batch.extend_from_slice(
            [time, rank, sent, payload.to().into()].map(u64::to_le_bytes).as_flattened(),
        );
        batch = codec.append(&payload.event, batch)?;
    }
    Ok(batch)
}
