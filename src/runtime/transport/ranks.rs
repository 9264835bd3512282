//! The transport between processes: batches as bytes, and reductions that count what is in flight.
//!
//! A rank answers a reduction by telling every rank its bounds, and how many buffers it has ever
//! sent there. The result stands at a rank once that many have arrived from each.

use super::threads::WorkerPool;
use crate::kernel::Halt;
use crate::kernel::on_workers;
use crate::runtime::addresses::PartitionId;
use crate::runtime::batch::{Batch, Control, Delivery, Output};
use crate::runtime::mailbox::Mailboxes;
use crate::runtime::model::AnyModel;
use crate::runtime::reduction::Bounds;
use crate::{Error, ErrorKind};
use serde::{Deserialize, Serialize};

/// A rank's bounds, and then a count of buffers.
pub(crate) type Contribution = [u64; Bounds::WORDS + 1];

/// A group of processes. No method but `barrier` waits for another rank.
pub(crate) trait Interconnect {
    fn rank(&self) -> usize;

    fn size(&self) -> usize;

    /// Returns once every rank has called it. A rank that is still in one run would take the next
    /// one's buffers for its own.
    fn barrier(&self);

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
enum Header<C> {
    Batch { from: PartitionId, to: PartitionId, messages: usize, control: C },
    Output(Box<Output>),
}

/// What the reduction under way waits for.
enum Awaiting {
    /// The answers of this rank's workers.
    Workers,
    /// The contributions of the other ranks.
    Ranks,
    /// The buffers that those contributions count.
    Buffers(Vec<Contribution>),
}

/// The first worker's thread does all the talking, and the launcher does any pinning.
pub(super) fn run<C: Control>(
    pool: &WorkerPool,
    ranks: &mut dyn Interconnect,
    mailboxes: &Mailboxes<C>,
    model: &dyn AnyModel,
) -> Result<(), Halt> {
    if !cfg!(feature = "mpi-library") || !model.has_codec() {
        let message = "this model's events cannot cross between ranks. Return \
                       `Some(Codec::serde())` from its `codec`, or run without MPI";
        return Err(Error::new(ErrorKind::Unsupported, message).into());
    }
    let mut wire = Wire::new(ranks, mailboxes, model);
    let others = |thread| pool.serve(thread + 1, &mut || Ok(false));
    on_workers(pool.pass, pool.workers - 1, false, &others, &mut || {
        pool.serve(0, &mut || wire.carry())
    })
}

struct Wire<'a, C> {
    ranks: &'a mut dyn Interconnect,
    mailboxes: &'a Mailboxes<C>,
    model: &'a dyn AnyModel,
    taken: Vec<(usize, Delivery<C>)>,
    /// For each rank, the buffer being filled, and the buffers sent there and received from there.
    buffers: Vec<Vec<u8>>,
    sent: Vec<u64>,
    received: Vec<u64>,
    reduction: u64,
    awaiting: Awaiting,
}

impl<'a, C: Control> Wire<'a, C> {
    fn new(
        ranks: &'a mut dyn Interconnect,
        mailboxes: &'a Mailboxes<C>,
        model: &'a dyn AnyModel,
    ) -> Self {
        let size = ranks.size();
        let buffers = vec![Vec::new(); size];
        let sent = vec![0; size];
        let received = vec![0; size];
        Self {
            ranks,
            mailboxes,
            model,
            taken: Vec::new(),
            buffers,
            sent,
            received,
            reduction: 1,
            awaiting: Awaiting::Workers,
        }
    }

    /// Moves whatever is waiting in either direction. Returns whether anything was.
    fn carry(&mut self) -> Result<bool, Halt> {
        self.try_carry().map_err(|cause| {
            Error::new(
                ErrorKind::System,
                format!("a message between ranks could not be coded: {cause}"),
            )
            .into()
        })
    }

    fn try_carry(&mut self) -> postcard::Result<bool> {
        // The answers are read first, so that the counts then cover all that was sent before them.
        let answers = match self.awaiting {
            Awaiting::Workers => self.mailboxes.answers(self.reduction),
            _ => None,
        };
        let mut is_busy = self.send_deliveries()?;
        if let Some(bounds) = answers {
            self.contribute(bounds);
        }
        if matches!(self.awaiting, Awaiting::Ranks)
            && let Some(contributions) = self.ranks.exchanged()
        {
            self.awaiting = Awaiting::Buffers(contributions);
        }
        while let Some((from, buffer)) = self.ranks.receive() {
            self.received[from] += 1;
            self.unpack(&buffer)?;
            is_busy = true;
        }
        if let Some(result) = self.result() {
            self.mailboxes.announce(self.reduction, result);
            self.reduction += 1;
            self.awaiting = Awaiting::Workers;
            is_busy = true;
        }
        Ok(is_busy)
    }

    fn contribute(&mut self, bounds: Bounds) {
        let [a, b, c, d, e, f, g, h] = bounds.to_words();
        let contributions: Vec<Contribution> =
            self.sent.iter().map(|buffers| [a, b, c, d, e, f, g, h, *buffers]).collect();
        self.ranks.start_exchange(&contributions);
        self.awaiting = Awaiting::Ranks;
    }

    /// The result, once every buffer that was sent before an answer has come.
    fn result(&self) -> Option<Bounds> {
        let Awaiting::Buffers(contributions) = &self.awaiting else { return None };
        let mut result = Bounds::EMPTY;
        for (&[words @ .., sent], &received) in contributions.iter().zip(&self.received) {
            if received < sent {
                return None;
            }
            result = result.merge(Bounds::from_words(words));
        }
        Some(result)
    }

    fn send_deliveries(&mut self) -> postcard::Result<bool> {
        self.mailboxes.outgoing.take(&mut self.taken);
        let mut filled = Vec::new();
        for (worker, delivery) in self.taken.drain(..) {
            let rank = worker / self.mailboxes.workers.len();
            let buffer = std::mem::take(&mut self.buffers[rank]);
            if buffer.is_empty() {
                filled.push(rank);
            }
            self.buffers[rank] = pack(self.model, worker, delivery, buffer)?;
        }
        for rank in &filled {
            self.sent[*rank] += 1;
            self.ranks.send(*rank, std::mem::take(&mut self.buffers[*rank]));
        }
        Ok(!filled.is_empty())
    }

    fn unpack(&self, mut buffer: &[u8]) -> postcard::Result<()> {
        while !buffer.is_empty() {
            let (worker, header): (usize, Header<C>);
            ((worker, header), buffer) = postcard::take_from_bytes(buffer)?;
            let delivery = match header {
                Header::Output(output) => Delivery::Output(output),
                Header::Batch { from, to, messages: count, control } => {
                    let messages = (count > 0).then(|| self.model.decode(count, &mut buffer));
                    Delivery::Batch(Batch { from, to, messages: messages.transpose()?, control })
                }
            };
            self.mailboxes.deliver(worker, delivery);
        }
        Ok(())
    }
}

fn pack<C: Control>(
    model: &dyn AnyModel,
    worker: usize,
    delivery: Delivery<C>,
    buffer: Vec<u8>,
) -> postcard::Result<Vec<u8>> {
    let (header, messages) = match delivery {
        Delivery::Batch(Batch { from, to, messages, control }) => {
            let count = messages.as_ref().map_or(0, |messages| messages.len);
            (Header::Batch { from, to, messages: count, control }, messages)
        }
        Delivery::Output(output) => (Header::Output(output), None),
        Delivery::Ring(_) => unreachable!("a ring joins two workers of one process"),
    };
    let buffer = postcard::to_extend(&(worker, header), buffer)?;
    match messages {
        Some(mut messages) => model.encode(&mut messages, buffer),
        None => Ok(buffer),
    }
}
