//! The only code that calls MPI. What it relies on, from the MPI 4.0 standard:
//!
//! - **Threads** (11.6): only the thread that initialised MPI calls it, which is `FUNNELED`.
//! - **Contexts** (7.4.2): a duplicate of a communicator shares no messages with it. Everything
//!   here goes through one, so the program's own messages and these never meet.
//! - **Order** (3.5): messages from one rank that match one receive do not overtake each other.
//!   Every probe here takes any tag, so that holds across the two tags.
//! - **Counts** (3.2.2): a count is a C `int`, so a long buffer goes in pieces.
//! - **Buffers** (3.7.2): one may not be touched until its request completes, so each is boxed, and
//!   is freed only after a successful test.
//! - **Progress** (3.7.4, 6.12): repeated tests complete a request, and every rank starts its
//!   collectives in the same order. No send waits for room, so full buffers cannot deadlock.

use super::ranks::{Contribution, Interconnect};
use crate::{Error, ErrorKind};
use mpi::environment::{self, Universe};
use mpi::point_to_point::MatchedReceiveVec;
use mpi::request::{Request, StaticScope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};
use mpi::{Tag, Threading};
use std::collections::VecDeque;
use std::mem::ManuallyDrop;
use std::ptr::NonNull;

const PIECE_BYTES: usize = 1 << 20;
const LAST_PIECE: Tag = 0;
const MORE_TO_COME: Tag = 1;

/// A buffer that MPI may be using. It leaks unless it is reclaimed.
struct Lent<T>(NonNull<[T]>);

impl<T> Lent<T> {
    fn new(items: Box<[T]>) -> Self {
        Self(NonNull::from(Box::leak(items)))
    }

    /// # Safety
    /// Nothing borrows the buffer any more.
    unsafe fn reclaim(self) -> Box<[T]> {
        // SAFETY: it came from a box, and the caller is its only user.
        unsafe { Box::from_raw(self.0.as_ptr()) }
    }
}

/// An all-to-all under way, with what it sends and what it receives.
type AllToAll = (Request<'static, [u64]>, [Lent<u64>; 2]);

pub(crate) struct Mpi {
    sends: VecDeque<(Request<'static, [u8]>, Lent<u8>)>,
    exchange: Option<AllToAll>,
    /// For each rank, the pieces of the buffer now arriving.
    partial: Vec<Vec<u8>>,
    rank: usize,
    communicator: ManuallyDrop<SimpleCommunicator>,
    /// Dropping it finalises MPI. None if the program started MPI itself, and so will end it.
    _universe: Option<Universe>,
}

impl Mpi {
    pub fn join() -> Result<Self, Error> {
        if environment::is_finalized() {
            let message = "MPI has been finalised, and a process cannot start it again. Keep the \
                           first `Ranks`, or start MPI yourself before joining";
            return Err(Error::new(ErrorKind::System, message));
        }
        let started = mpi::initialize_with_threading(Threading::Funneled);
        let universe = started.map(|(universe, _)| universe);
        let communicator = ManuallyDrop::new(SimpleCommunicator::world().duplicate());
        let rank = communicator.rank() as usize;
        let partial = vec![Vec::new(); communicator.size() as usize];
        Ok(Self {
            sends: VecDeque::new(),
            exchange: None,
            partial,
            rank,
            communicator,
            _universe: universe,
        })
    }

    /// Whether the process may have threads beside the one that calls MPI.
    pub fn allows_threads(&self) -> bool {
        environment::threading_support() >= Threading::Funneled
    }

    pub fn abort(&self, code: u8) -> ! {
        self.communicator.abort(code.into())
    }

    /// Every rank's bytes on the first rank, and nothing on the others. It waits.
    pub fn gather(&mut self, own: Vec<u8>) -> Vec<Vec<u8>> {
        self.send(0, own);
        let mut all = Vec::new();
        let mut backoff = getnext_queues::sync::Backoff::default();
        while self.rank == 0 && all.len() < self.size() {
            match self.receive() {
                Some(buffer) => all.push(buffer),
                None => backoff.wait(),
            }
        }
        all.sort_by_key(|(rank, _)| *rank);
        all.into_iter().map(|(_, bytes)| bytes).collect()
    }

    /// The `own` words of every rank that shares this one's memory. It waits.
    pub fn gather_on_node<const N: usize>(&self, own: [u64; N]) -> Vec<u64> {
        let node = self.communicator.split_shared(0);
        let mut all = vec![0; N * node.size() as usize];
        node.all_gather_into(&own[..], &mut all[..]);
        all
    }

    /// The first rank's `verdict`, on every rank. It waits.
    pub fn first_says(&self, verdict: bool) -> bool {
        let mut verdict = u8::from(verdict);
        self.communicator.process_at_rank(0).broadcast_into(&mut verdict);
        verdict == 1
    }

    /// Every buffer is sent before a reduction that its receiver waits for, so after a run these
    /// all complete.
    pub fn finish_sends(&mut self) {
        while !self.sends.is_empty() {
            self.reclaim_sends();
        }
    }

    fn reclaim_sends(&mut self) {
        while let Some((request, buffer)) = self.sends.pop_front() {
            if let Err(request) = request.test() {
                return self.sends.push_front((request, buffer));
            }
            // SAFETY: the send is complete, and its request, the only borrower, is gone.
            drop(unsafe { buffer.reclaim() });
        }
    }
}

impl Interconnect for Mpi {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.partial.len()
    }

    fn barrier(&self) {
        self.communicator.barrier();
    }

    fn send(&mut self, to: usize, buffer: Vec<u8>) {
        self.reclaim_sends();
        let pieces = buffer.len().div_ceil(PIECE_BYTES);
        for (number, piece) in (1..).zip(buffer.chunks(PIECE_BYTES)) {
            let buffer = Lent::new(piece.into());
            let tag = if number == pieces { LAST_PIECE } else { MORE_TO_COME };
            // SAFETY: the buffer stays, unchanged, until the request is gone.
            let bytes: &'static [u8] = unsafe { buffer.0.as_ref() };
            let request = self.communicator.process_at_rank(to as i32).immediate_send_with_tag(
                StaticScope,
                bytes,
                tag,
            );
            self.sends.push_back((request, buffer));
        }
    }

    fn receive(&mut self) -> Option<(usize, Vec<u8>)> {
        loop {
            let (mut piece, status) = self
                .communicator
                .any_process()
                .immediate_matched_probe()?
                .matched_receive_vec::<u8>();
            let from = status.source_rank() as usize;
            let is_last = status.tag() == LAST_PIECE;
            if is_last && self.partial[from].is_empty() {
                return Some((from, piece));
            }
            self.partial[from].append(&mut piece);
            if is_last {
                return Some((from, std::mem::take(&mut self.partial[from])));
            }
        }
    }

    fn start_exchange(&mut self, contributions: &[Contribution]) {
        let [ours, mut theirs] = [(); 2].map(|()| Lent::new(contributions.as_flattened().into()));
        // SAFETY: both buffers stay, and nothing else touches them, until the request is gone.
        let (sent, received): (&'static [u64], &'static mut [u64]) =
            unsafe { (ours.0.as_ref(), theirs.0.as_mut()) };
        self.exchange = Some((
            self.communicator.immediate_all_to_all_into(StaticScope, sent, received),
            [ours, theirs],
        ));
    }

    fn exchanged(&mut self) -> Option<Vec<Contribution>> {
        let (request, [ours, theirs]) = self.exchange.take()?;
        if let Err(request) = request.test() {
            self.exchange = Some((request, [ours, theirs]));
            return None;
        }
        // SAFETY: the exchange is complete, and its request, the only borrower, is gone.
        let (_, theirs) = unsafe { (ours.reclaim(), theirs.reclaim()) };
        Some(theirs.as_chunks().0.to_vec())
    }
}

impl Drop for Mpi {
    fn drop(&mut self) {
        // A program that started MPI may have ended it already, and nothing may call it then.
        if environment::is_finalized() {
            return;
        }
        self.finish_sends();
        // SAFETY: nothing uses it after this.
        unsafe { ManuallyDrop::drop(&mut self.communicator) };
    }
}
