//! What a conservative partition may promise, and the errors of promises that were not kept.
//!
//! No message joins a partition that has passed its key. So a model that breaks a promise gets an
//! error, and never a wrong answer.

use super::addresses::PartitionId;
use super::lookahead::after;
use super::messages::Messages;
use super::partition::Partition;
use super::plan::Plan;
use super::reduction::Bounds;
use crate::{Error, ErrorKind};
use getnext_models::wording::printable;
use getnext_queues::Key;

impl Plan<'_> {
    /// Empties the list into the partition `id`, unless it has already passed one of the messages.
    pub fn admit(
        &self,
        id: PartitionId,
        partition: &mut dyn Partition,
        messages: &mut Messages,
    ) -> Result<(), Error> {
        if messages.first_key <= partition.passed() {
            return Err(self.sent_too_early(id, messages));
        }
        partition.add(messages);
        Ok(())
    }

    /// The answer of the conservative partition `id` to a reduction.
    pub fn bounds_of(&self, id: PartitionId, partition: &mut dyn Partition) -> Bounds {
        let mut bounds =
            Bounds { gvt: partition.head(), furthest: partition.time(), ..Bounds::EMPTY };
        partition.visit(&mut |members| {
            let lookahead = &self.lookaheads[id as usize];
            bounds.lbts = lookahead.promise(bounds.gvt, Key::MAX, members);
            // Messages from the start that are yet to be sent hold everything back.
            if members.has_unsent() {
                bounds.gvt = Key::MIN;
                bounds.lbts = Key::MIN;
            }
        });
        bounds
    }

    /// What a sender must add to its answer for a batch whose least key is `first`.
    pub fn bounds_in_flight(&self, to: PartitionId, first: Key) -> Bounds {
        let lbts = after(first, self.lookaheads[to as usize].least());
        Bounds { gvt: first, lbts, ..Bounds::EMPTY }
    }

    #[cold]
    pub fn sent_too_early(&self, to: PartitionId, messages: &Messages) -> Error {
        self.broken_promise(to, messages, "earlier than its outlook and channels allowed")
    }

    /// The error of the first of the `messages` for the partition `to`.
    #[cold]
    pub fn broken_promise(&self, to: PartitionId, messages: &Messages, how: &str) -> Error {
        let Messages { first_key: key, first_slot: slot, .. } = *messages;
        let entities = self.model.entities();
        let receiver = self.members(to).nth(slot as usize).expect("it has an address");
        let deed = format!("was sent by {} {how}", printable(&entities.name_of(key.sender())));
        Error::in_event(ErrorKind::BrokenPromise, &entities.name_of(receiver), key, receiver, &deed)
    }
}
