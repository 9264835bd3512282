//! A ring buffer from one worker to another, for the few pairs that exchange many batches.
//!
//! A mailbox has many writers, so each waits for its cache lines at an atomic operation. A ring has
//! one, who only stores and goes on. Its reading end is sent through the mailbox, behind all that
//! went that way, so batches stay in order.

use super::batch::{Batch, Delivery};
#[cfg(loom)]
use super::stand_ins::{Consumer, Producer, RingBuffer};
use getnext_queues::sync::atomic::{Ordering, fence};
use rtrb::PushError;
#[cfg(not(loom))]
use rtrb::{Consumer, Producer, RingBuffer};

/// The most rings that one worker writes to. Rings for every pair would grow as the square of them.
const MOST_RINGS: usize = 4;
/// Deliveries through the mailboxes for each ring that is opened.
const RARITY: u32 = if cfg!(loom) { 2 } else { 32 };
const FIRST_SLOTS: usize = if cfg!(loom) { 1 } else { 32 };

/// One worker's ends of its rings.
pub(super) struct Rings<C> {
    /// Each with the worker that reads it.
    outgoing: Vec<(usize, Producer<Batch<C>>)>,
    /// The oldest first.
    incoming: Vec<Consumer<Batch<C>>>,
    posted: u32,
}

impl<C> Rings<C> {
    pub fn new() -> Self {
        Self { outgoing: Vec::new(), incoming: Vec::new(), posted: 0 }
    }

    /// Sends a batch to a worker of this process. Returns what must go to its mailbox, if anything.
    #[inline]
    pub fn send(&mut self, worker: usize, batch: Batch<C>) -> Option<Delivery<C>> {
        if let Some(place) = self.outgoing.iter().position(|(reader, _)| *reader == worker) {
            let (_, ring) = &mut self.outgoing[place];
            let Err(PushError::Full(batch)) = ring.push(batch) else { return None };
            let (_, full) = self.outgoing.swap_remove(place);
            let slots = 2 * full.buffer().capacity();
            // The reader lets go of the old ring when it gets the new, if that is abandoned by
            // then.
            drop(full);
            return Some(self.open(worker, slots, batch));
        }
        self.posted = self.posted.wrapping_add(1);
        if self.outgoing.len() < MOST_RINGS && self.posted.is_multiple_of(RARITY) {
            return Some(self.open(worker, FIRST_SLOTS, batch));
        }
        Some(Delivery::Batch(batch))
    }

    /// Opens a ring with its first batch, and gives the reading end.
    fn open(&mut self, worker: usize, slots: usize, batch: Batch<C>) -> Delivery<C> {
        let (mut producer, consumer) = RingBuffer::new(slots);
        assert!(producer.push(batch).is_ok(), "a new ring has room");
        self.outgoing.push((worker, producer));
        Delivery::Ring(consumer)
    }

    /// Adds what the rings hold to `deliveries`, which must have just been taken from the mailbox.
    #[inline]
    pub fn receive(&mut self, deliveries: &mut Vec<Delivery<C>>) {
        if !deliveries.is_empty() {
            for delivery in
                deliveries.extract_if(.., |delivery| matches!(delivery, Delivery::Ring(_)))
            {
                if let Delivery::Ring(ring) = delivery {
                    // A ring is given up only for a larger one.
                    self.incoming.retain(|old| !(old.is_abandoned() && is_drained(old)));
                    self.incoming.push(ring);
                }
            }
        }
        for ring in &mut self.incoming {
            deliveries
                .extend((0..ring.slots()).map_while(|_| ring.pop().ok()).map(Delivery::Batch));
        }
    }
}

fn is_drained<T>(abandoned: &Consumer<T>) -> bool {
    // Acquire pairs with the Release in the producer's drop, which `is_abandoned` does not order.
    fence(Ordering::Acquire);
    abandoned.is_empty()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn batches_stay_in_order_from_mailbox_to_ring_and_to_larger_rings() {
        let mut sender = Rings::new();
        let mut receiver = Rings::new();
        let mut mailbox = Vec::new();
        let mut received = Vec::new();
        let mut sent = 0..;
        for burst in [5, 40, 3, 500, 0, 2000, 7] {
            for control in sent.by_ref().take(burst) {
                mailbox.extend(sender.send(1, Batch { from: 0, to: 1, messages: None, control }));
            }
            receiver.receive(&mut mailbox);
            received.extend(mailbox.drain(..).map(|delivery| match delivery {
                Delivery::Batch(batch) => batch.control,
                _ => panic!("only batches are left"),
            }));
            assert!(received.iter().copied().eq(0..sent.start));
        }
        assert!(sender.posted == RARITY && receiver.incoming.len() <= 4);
    }
}
