//! A partition's anti-messages: those that it owes, and those that wait for their messages.
//!
//! Every message of an undone event ends in one of two ways. It is annihilated, by an anti-message.
//! Or, under lazy cancellation, it is *doubtful* until the event runs again and sends the very
//! same.

use crate::runtime::PartitionId;
use crate::runtime::addresses::Address;
use getnext_queues::Key;
use serde::{Deserialize, Serialize};
use std::any::Any;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

/// A message that an event has sent.
#[derive(Clone, Copy)]
pub(super) struct Sent {
    pub key: Key,
    pub to: Address,
}

/// The key and the slot of each message to annihilate, in one partition.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct AntiMessages(Vec<(Key, u32)>);

impl AntiMessages {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The least of their keys, or [`Key::MAX`].
    pub fn first_key(&self) -> Key {
        self.0.iter().fold(Key::MAX, |least, (key, _)| least.min(*key))
    }
}

/// A message of an undone event, with the model's event that it carried.
pub(super) struct Doubtful {
    pub sent: Sent,
    pub event: Box<dyn Any + Send>,
}

pub(super) struct Cancellation {
    partition: PartitionId,
    pub is_lazy: bool,
    /// By the key of the event that sent them, without its incarnation.
    doubtful: BTreeMap<Key, Vec<Doubtful>>,
    /// Anti-messages for this partition, whose receivers have yet to be rolled back.
    pub arrived: Vec<Sent>,
    /// Those whose receivers have been. Each waits for its message to come up in the event set.
    tombstones: BinaryHeap<Reverse<Key>>,
    /// Those for other partitions.
    outgoing: Vec<Sent>,
    /// How many it has made, since they were last counted.
    pub made: usize,
}

impl Cancellation {
    pub fn new(partition: PartitionId, is_lazy: bool) -> Self {
        Self {
            partition,
            is_lazy,
            doubtful: BTreeMap::new(),
            arrived: Vec::new(),
            tombstones: BinaryHeap::new(),
            outgoing: Vec::new(),
            made: 0,
        }
    }

    /// Makes a message's anti-message.
    pub fn cancel(&mut self, sent: Sent) {
        self.made += 1;
        if sent.to.partition == self.partition {
            self.arrived.push(sent);
        } else {
            self.outgoing.push(sent);
        }
    }

    /// Takes in another partition's anti-messages.
    pub fn receive(&mut self, AntiMessages(anti_messages): AntiMessages) {
        for (key, slot) in anti_messages {
            self.arrived.push(Sent { key, to: Address { partition: self.partition, slot } });
        }
    }

    /// Hands over those for other partitions, in one list for each.
    pub fn send_outgoing(&mut self, mut send: impl FnMut(PartitionId, AntiMessages)) {
        self.outgoing.sort_by_key(|sent| sent.to.partition);
        for owed in self.outgoing.chunk_by(|one, other| one.to.partition == other.to.partition) {
            let anti_messages = owed.iter().map(|sent| (sent.key, sent.to.slot)).collect();
            send(owed[0].to.partition, AntiMessages(anti_messages));
        }
        self.outgoing.clear();
    }

    pub fn cancel_all(&mut self, messages: Vec<Doubtful>) {
        for message in messages {
            self.cancel(message.sent);
        }
    }

    /// Keeps a message of the undone event at `cause`, in case that sends it again.
    pub fn doubt(&mut self, cause: Key, message: Doubtful) {
        self.doubtful.entry(cause).or_default().push(message);
    }

    /// The messages that the event at `cause` sent before it was undone.
    pub fn take_doubtful(&mut self, cause: Key) -> Vec<Doubtful> {
        self.doubtful.remove(&cause).unwrap_or_default()
    }

    /// Cancels the doubtful messages of the events before `key`, which have not run again and now
    /// never will. Returns whether there were any.
    pub fn cancel_doubtful_before(&mut self, key: Key) -> bool {
        let mut has_cancelled = false;
        while let Some(first) = self.doubtful.first_entry().filter(|first| *first.key() < key) {
            let messages = first.remove();
            self.cancel_all(messages);
            has_cancelled = true;
        }
        has_cancelled
    }

    /// Whether the event at `key`, which is the set's least, might be annihilated or have run
    /// before.
    #[inline(always)]
    pub fn may_concern(&self, key: &Key) -> bool {
        self.tombstones.peek().is_some_and(|Reverse(first)| first <= key)
            || !self.doubtful.is_empty()
    }

    /// The messages of undone events that have no tombstone yet.
    pub fn unsettled_messages(&self) -> BTreeSet<Key> {
        let doubtful = self.doubtful.values().flatten().map(|message| &message.sent);
        doubtful.chain(&self.arrived).map(|sent| sent.key).collect()
    }

    pub fn add_tombstone(&mut self, key: Key) {
        self.tombstones.push(Reverse(key));
    }

    /// Whether the event at `key`, which is the set's least, has met its anti-message. Both are
    /// then gone.
    pub fn annihilates(&mut self, key: Key) -> bool {
        let is_annihilated = self.tombstones.peek() == Some(&Reverse(key));
        if is_annihilated {
            self.tombstones.pop();
        }
        is_annihilated
    }

    pub fn first_tombstone(&self) -> Option<Key> {
        self.tombstones.peek().map(|Reverse(first)| *first)
    }

    pub fn tombstones(&self) -> usize {
        self.tombstones.len()
    }
}
