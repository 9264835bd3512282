//! The set of groups that are ready to be claimed in a round. Each is claimed exactly once in each
//! round, in any order.

use crate::kernel::audit::faulty;
use crate::kernel::packed::{Packed, PackedQueue, PackedSharedSet, PackedWorker, Packer};
use crate::kernel::{Halt, Pass, Totals};
use crate::runtime::PartitionId;
use getnext_models::internals::Addressed;
use getnext_queues::sync::SpinLock;
use getnext_queues::{Event, Key};

/// A group, with the nanoseconds that its next visit is expected to take.
#[derive(Clone, Copy)]
pub(super) struct Weighed {
    pub group: PartitionId,
    pub load: f64,
}

impl Weighed {
    /// The time is the round, plus a fraction that puts heavy groups first.
    pub fn key(self, round: u64) -> Key {
        Key::new(round as f64 + 0.9 - (self.load + 1.0).log2() / 64.0, self.group.into())
    }
}

/// It starts with every group ready for round 1.
pub(super) trait ReadySet: Send + Sync {
    fn claimer(&self, worker: usize) -> Box<dyn Claimer + '_>;
}

/// One worker's access. No method waits for another worker.
pub(super) trait Claimer {
    /// A group that has yet to be visited in the open round, the heaviest first. `round` is the
    /// last that the worker saw open, and `is_free` says whether nobody is visiting a group.
    fn claim(
        &mut self,
        round: u64,
        is_free: &dyn Fn(PartitionId) -> bool,
        totals: &mut Totals,
    ) -> Option<PartitionId>;

    /// Whether there is more to claim before the answers for the groups in hand must be given.
    fn has_more(&self) -> bool;

    /// Hears in which round the claim was made. That round stays open until the group has answered.
    fn hold(&mut self, _round: u64) -> Result<(), Halt> {
        Ok(())
    }

    /// Makes the groups in hand ready for the round after `round`. It comes before their answers.
    fn put_back(&mut self, round: u64, groups: &[Weighed]);

    /// Lets go of the claim. It comes after the answers, and after any round that they open.
    fn release(&mut self) {}
}

/// The ready groups in one of Jones's concurrent sets.
///
/// A worker gets the head, and with insert-release leaves an unreleased dummy at the start of the
/// next round. Others can then get every group before the dummy, and none after it. So a worker
/// holds up the next round from its claim until it has released its dummy, just after its answer.
pub(super) struct SharedReadySet {
    set: Box<dyn PackedSharedSet>,
    name: &'static str,
    /// The last key that the set gave out. Only the holder of the current event touches it.
    last: SpinLock<Key>,
}

fn entry(packer: &Packer<()>, round: u64, weighed: Weighed) -> Event<Packed> {
    packer.pack(Event { key: weighed.key(round), payload: Some(Addressed::new(weighed.group, ())) })
}

impl SharedReadySet {
    pub fn new(pass: &Pass, queue: &PackedQueue, groups: impl Iterator<Item = Weighed>) -> Self {
        let packer = Packer::new();
        let mut groups = groups;
        let set = (queue.concurrent)(&pass.audit, &pass.purpose, &mut |insert| {
            for group in groups.by_ref() {
                insert(entry(&packer, 1, group));
            }
        });
        Self { set, name: queue.name, last: SpinLock::new(Key::MIN) }
    }
}

impl ReadySet for SharedReadySet {
    fn claimer(&self, _: usize) -> Box<dyn Claimer + '_> {
        let set = self.set.worker();
        let packer = Packer::new();
        Box::new(SharedClaimer { ready: self, set, packer, group: 0, round: 0 })
    }
}

struct SharedClaimer<'a> {
    set: Box<dyn PackedWorker + 'a>,
    packer: Packer<()>,
    ready: &'a SharedReadySet,
    /// The last claim, and the round that it is for: 0 if the set has gone backwards.
    group: PartitionId,
    round: u64,
}

impl Claimer for SharedClaimer<'_> {
    fn claim(
        &mut self,
        _: u64,
        _: &dyn Fn(PartitionId) -> bool,
        _: &mut Totals,
    ) -> Option<PartitionId> {
        loop {
            let Event { key, payload } = self.packer.unpack(self.set.get_next(&|| true)?);
            if std::mem::replace(self.ready.last.lock().get(), key) >= key {
                self.round = 0;
                return Some(self.group);
            } else if let Some(entry) = payload {
                self.group = entry.to();
                self.round = key.time() as u64;
                return Some(self.group);
            }
            self.set.release(None);
        }
    }

    fn has_more(&self) -> bool {
        false
    }

    fn hold(&mut self, round: u64) -> Result<(), Halt> {
        if self.round != round {
            return Err(faulty(self.ready.name, "lost a group, or gave one out of order").into());
        }
        let key = Key::new((round + 1) as f64, self.group.into());
        self.set.insert_release(self.packer.pack(Event { key, payload: None }));
        Ok(())
    }

    fn put_back(&mut self, round: u64, groups: &[Weighed]) {
        for group in groups {
            self.set.insert(entry(&self.packer, round + 1, *group));
        }
    }

    fn release(&mut self) {
        self.set.release(None);
    }
}
