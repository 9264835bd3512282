//! The carrier between processes: deliveries as bytes, and reductions that count messages in flight.
//!
//! A rank answers a reduction by telling every rank its bounds and how many buffers it has ever sent
//! there. The result stands at a rank once that many have arrived from each.

use crate::runtime::batch::{Batch, Bounds, Control, Delivery, PartitionId, Return};
use crate::runtime::mailbox::Mailboxes;
use crate::{Error, ErrorKind};
use getnext_models::kernel::{Addressed, Message};
use getnext_models::{Codec, ProcessModel};
use getnext_queues::Key;
use serde::{Deserialize, Serialize};

/// A bounds, and then a count of buffers.
pub(crate) type Contribution = [u64; Bounds::WORDS + 1];

/// A group of processes. No method waits for another rank.
pub(crate) trait Ranks {
    fn rank(&self) -> usize;

    fn size(&self) -> usize;

    /// Buffers from one rank to another arrive in the order sent.
    fn send(&mut self, to: usize, buffer: Vec<u8>);

    /// A buffer that has arrived, with its sender.
    fn receive(&mut self) -> Option<(usize, Vec<u8>)>;

    /// Starts an exchange of one contribution with every rank. The last exchange must have ended.
    fn start_exchange(&mut self, contributions: &[Contribution]);

    /// Every rank's contribution for this one, once the exchange has ended.
    fn exchanged(&mut self) -> Option<Vec<Contribution>>;
}

/// A delivery without its messages, which follow it.
#[derive(Serialize, Deserialize)]
enum Header {
    Batch { from: PartitionId, to: PartitionId, messages: usize, control: Control },
    Result(Box<Return>),
}

enum Polling {
    Workers,
    Ranks,
    Stragglers(Vec<Contribution>),
}

pub(crate) struct Wire<'a, M: ProcessModel> {
    ranks: &'a mut dyn Ranks,
    mailboxes: &'a Mailboxes<M>,
    codec: Codec<M::Event>,
    taken: Vec<(usize, Delivery<M>)>,
    /// For each rank, the buffer being filled, and the buffers sent there and received from there.
    buffers: Vec<Vec<u8>>,
    sent: Vec<u64>,
    received: Vec<u64>,
    reduction: u64,
    polling: Polling,
}

impl<'a, M: ProcessModel> Wire<'a, M> {
    pub fn new(ranks: &'a mut dyn Ranks, mailboxes: &'a Mailboxes<M>) -> Result<Self, Error> {
        let codec = M::codec().ok_or_else(|| {
            let message = "this model's events cannot cross between ranks. Return `Some(Codec::serde())` from its `codec`, or run without --mpi";
            Error::new(ErrorKind::Unsupported, message)
        })?;
        let size = ranks.size();
        let (buffers, sent, received) = (vec![Vec::new(); size], vec![0; size], vec![0; size]);
        Ok(Self {
            ranks,
            mailboxes,
            codec,
            taken: Vec::new(),
            buffers,
            sent,
            received,
            reduction: 1,
            polling: Polling::Workers,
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
        let answers = if matches!(self.polling, Polling::Workers) {
            self.mailboxes.answers(self.reduction)
        } else {
            None
        };
        let mut busy = self.send_deliveries()?;
        if let Some(bounds) = answers {
            let words = bounds.to_words();
            let contribution =
                |sent: &u64| std::array::from_fn(|at| *words.get(at).unwrap_or(sent));
            self.ranks.start_exchange(&self.sent.iter().map(contribution).collect::<Vec<_>>());
            self.polling = Polling::Ranks;
        }
        if matches!(self.polling, Polling::Ranks)
            && let Some(contributions) = self.ranks.exchanged()
        {
            self.polling = Polling::Stragglers(contributions);
        }
        while let Some((from, buffer)) = self.ranks.receive() {
            self.received[from] += 1;
            self.unpack(&buffer)?;
            busy = true;
        }
        if let Polling::Stragglers(contributions) = &self.polling
            && contributions
                .iter()
                .zip(&self.received)
                .all(|(contribution, received)| *received >= contribution[Bounds::WORDS])
        {
            let bounds = |contribution: &Contribution| {
                Bounds::from_words(std::array::from_fn(|at| contribution[at]))
            };
            self.mailboxes.announce(
                self.reduction,
                contributions.iter().map(bounds).fold(Bounds::EMPTY, Bounds::merge),
            );
            (self.reduction, self.polling, busy) = (self.reduction + 1, Polling::Workers, true);
        }
        Ok(busy)
    }

    fn send_deliveries(&mut self) -> postcard::Result<bool> {
        self.mailboxes.outgoing.take(&mut self.taken);
        let mut filled = Vec::new();
        for (worker, delivery) in self.taken.drain(..) {
            let rank = worker / self.mailboxes.workers.len();
            let buffer = std::mem::take(&mut self.buffers[rank]);
            filled.extend(buffer.is_empty().then_some(rank));
            self.buffers[rank] = pack(&self.codec, worker, delivery, buffer)?;
        }
        for rank in &filled {
            self.sent[*rank] += 1;
            self.ranks.send(*rank, std::mem::take(&mut self.buffers[*rank]));
        }
        Ok(!filled.is_empty())
    }

    fn unpack(&self, mut buffer: &[u8]) -> postcard::Result<()> {
        while !buffer.is_empty() {
            let (worker, header): (usize, Header);
            ((worker, header), buffer) = postcard::take_from_bytes(buffer)?;
            let delivery = match header {
                Header::Result(result) => Delivery::Result(result),
                Header::Batch { from, to, messages: count, control } => {
                    let mut messages = Vec::with_capacity(count);
                    for _ in 0..count {
                        let (address, rest) = buffer
                            .split_first_chunk::<32>()
                            .ok_or(postcard::Error::DeserializeUnexpectedEnd)?;
                        let [time, rank, sent, slot] =
                            std::array::from_fn(|at| u64::from_le_bytes(address.as_chunks().0[at]));
                        let event;
                        (event, buffer) = self.codec.take(rest)?;
                        messages.push(Message::<M> {
                            key: Key::from_words([time, rank, sent]),
                            payload: Addressed::new(slot as u32, event),
                        });
                    }
                    Delivery::Batch(Batch { from, to, messages, control })
                }
            };
            self.mailboxes.deliver(worker, delivery);
        }
        Ok(())
    }
}

fn pack<M: ProcessModel>(
    codec: &Codec<M::Event>,
    worker: usize,
    delivery: Delivery<M>,
    buffer: Vec<u8>,
) -> postcard::Result<Vec<u8>> {
    let (header, messages) = match delivery {
        Delivery::Batch(Batch { from, to, messages, control }) => {
            (Header::Batch { from, to, messages: messages.len(), control }, messages)
        }
        Delivery::Result(result) => (Header::Result(result), Vec::new()),
    };
    let mut buffer = postcard::to_extend(&(worker, header), buffer)?;
    buffer.reserve(32 * messages.len());
    for Message::<M> { key, payload } in messages {
        let [time, rank, sent] = key.to_words();
        buffer.extend_from_slice(
            [time, rank, sent, payload.to().into()].map(u64::to_le_bytes).as_flattened(),
        );
        buffer = codec.append(&payload.event, buffer)?;
    }
    Ok(buffer)
}
