//! Lists of a model's messages, which the runtime moves without knowing their type.

use super::addresses::PartitionId;
use getnext_models::Id;
use getnext_models::internals::Addressed;
use getnext_queues::{Event, Key};
use std::any::Any;

type MessageList<E> = Vec<Event<Addressed<E>>>;

/// Messages for other partitions, each with its partition.
pub(crate) type Outbox<E> = Vec<(PartitionId, Event<Addressed<E>>)>;

/// At least one message, each addressed to its receiver's slot in one partition.
pub(crate) struct Messages {
    list: Box<dyn AnyList>,
    pub len: usize,
    /// The key and the slot of the earliest.
    pub first_key: Key,
    pub first_slot: u32,
}

trait AnyList: Any + Send {
    fn each_key(&self, visit: &mut dyn FnMut(Key));
}

impl<E: Send + 'static> AnyList for MessageList<E> {
    fn each_key(&self, visit: &mut dyn FnMut(Key)) {
        for message in self {
            visit(message.key);
        }
    }
}

impl Messages {
    pub fn of<E: Send + 'static>(list: MessageList<E>) -> Self {
        let first = list.iter().min();
        let first_key = first.map_or(Key::MAX, |first| first.key);
        let first_slot = first.map_or(0, |first| first.payload.to());
        Self { len: list.len(), first_key, first_slot, list: Box::new(list) }
    }

    pub fn each_key(&self, mut visit: impl FnMut(Key)) {
        self.list.each_key(&mut visit);
    }

    pub fn list<E: Send + 'static>(&mut self) -> &mut MessageList<E> {
        typed(&mut *self.list)
    }

    #[inline]
    fn extend<E: Send + 'static>(&mut self, messages: impl Iterator<Item = Event<Addressed<E>>>) {
        let Self { list, len, first_key, first_slot } = self;
        let list = typed(&mut **list);
        for message in messages {
            if message.key < *first_key {
                *first_key = message.key;
                *first_slot = message.payload.to();
            }
            list.push(message);
        }
        *len = list.len();
    }
}

fn typed<E: 'static>(list: &mut dyn AnyList) -> &mut MessageList<E> {
    (list as &mut dyn Any).downcast_mut().expect("a run has one model")
}

/// Emptied lists. Freeing one would go to the allocator of the thread that sent it.
#[derive(Default)]
pub(crate) struct SpareLists(Vec<Box<dyn AnyList>>);

impl SpareLists {
    /// These bound the memory that lies idle.
    const MOST: usize = 64;
    const LONGEST: usize = 4096;
    /// An empty list, which must be extended.
    fn take<E: Send + 'static>(&mut self) -> Messages {
        let list = self.0.pop().unwrap_or_else(|| Box::new(MessageList::<E>::new()));
        Messages { list, len: 0, first_key: Key::MAX, first_slot: 0 }
    }

    pub fn recycle(&mut self, emptied: Messages) {
        if self.0.len() < Self::MOST && emptied.len <= Self::LONGEST {
            self.0.push(emptied.list);
        }
    }
}

/// Where a list goes: its partition, and the lane that its senders are in.
pub(crate) type PartitionAndLane = (PartitionId, u32);

/// Sorts an outbox into lists.
#[derive(Default)]
pub(crate) struct Sorter {
    pub spare: SpareLists,
    /// In order of destination.
    pub sorted: Vec<(PartitionAndLane, Messages)>,
}

impl Sorter {
    /// Takes out the list for one partition, where there are no lanes.
    pub fn take_for(&mut self, to: PartitionId) -> Option<Messages> {
        let place = self.sorted.iter().position(|((partition, _), _)| *partition == to)?;
        Some(self.sorted.remove(place).1)
    }

    /// `lanes` gives each process's lane, and is empty if all are in lane 0.
    pub fn sort<E: Send + 'static>(&mut self, outbox: &mut Outbox<E>, lanes: &[u32]) {
        let lane = |sender: Id| lanes.get(sender as usize).copied().unwrap_or(0);
        let destination =
            |(to, message): &(PartitionId, Event<_>)| (*to, lane(message.key.sender()));
        let mut messages = outbox.drain(..);
        // Messages in a row often go the same way, so they are moved a run at a time.
        while let Some(to) = messages.as_slice().first().map(destination) {
            let run =
                messages.as_slice().iter().take_while(|message| destination(message) == to).count();
            let found = self.sorted.binary_search_by_key(&to, |(destination, _)| *destination);
            let place = found.unwrap_or_else(|place| {
                self.sorted.insert(place, (to, self.spare.take::<E>()));
                place
            });
            let (_, list) = &mut self.sorted[place];
            list.extend(messages.by_ref().take(run).map(|(_, message)| message));
        }
    }
}
