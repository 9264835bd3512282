//! One worker's end of the mailboxes. What it sends to any one worker arrives in the order sent.

use crate::runtime::batch::{Batch, Delivery, Output};
use crate::runtime::mailbox::Mailboxes;
use crate::runtime::reduction::Bounds;
use crate::runtime::rings::Rings;

pub(super) struct Post<'a, C> {
    worker: usize,
    mailboxes: &'a Mailboxes<C>,
    rings: Rings<C>,
}

impl<'a, C> Post<'a, C> {
    pub fn new(worker: usize, mailboxes: &'a Mailboxes<C>) -> Self {
        Self { worker, mailboxes, rings: Rings::new() }
    }

    /// Whether this is the first worker of its process, which speaks to the watcher for all of
    /// them.
    pub fn is_first_in_process(&self) -> bool {
        self.worker == self.mailboxes.workers.start
    }

    /// See [`Mailboxes::collect`].
    #[inline]
    pub fn collect(
        &mut self,
        awaited: Option<u64>,
        empty: &mut Vec<Delivery<C>>,
    ) -> Option<Bounds> {
        self.mailboxes.collect(self.worker, awaited, &mut self.rings, empty)
    }

    /// Gives the batch back if it is for this worker, and need not go through the transport.
    #[inline]
    pub fn send(&mut self, worker: usize, batch: Batch<C>) -> Option<Batch<C>> {
        if !self.mailboxes.is_direct(worker) {
            self.mailboxes.send(worker, Delivery::Batch(batch));
        } else if worker == self.worker {
            return Some(batch);
        } else if let Some(delivery) = self.rings.send(worker, batch) {
            self.mailboxes.deliver(worker, delivery);
        }
        None
    }

    /// Sends records or totals to the first worker of the run.
    pub fn hand_in(&self, output: Output) {
        self.mailboxes.send(0, Delivery::Output(Box::new(output)));
    }

    pub fn answer(&self, reduction: u64, bounds: Bounds) {
        self.mailboxes.answer(self.worker, reduction, bounds);
    }
}
