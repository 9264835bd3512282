//! The ready groups in push-pop sets, which may be relaxed.
//!
//! Within a round, any order of claims is safe: the order only evens out the load. What a relaxed
//! set must not do is mix rounds. So there are two, and groups are claimed from one and put back in
//! the other.

use super::ready::{Claimer, ReadySet, Weighed};
use crate::kernel::audit::{SetAccount, User};
use crate::kernel::packed::PackedQueue;
use crate::kernel::{Pass, Totals};
use crate::runtime::PartitionId;
use getnext_queues::push_pop::{Access, AnySet};
use getnext_queues::sync::SpinLock;
use getnext_queues::{Event, Key};
use std::sync::atomic::{AtomicU64, Ordering};

pub(super) struct PushPopReadySet {
    /// For even and odd rounds.
    sets: [Box<dyn AnySet<u64>>; 2],
    /// The first claimer puts these in, since a push needs a thread's own part of the set.
    first: SpinLock<Vec<Weighed>>,
    /// Each group's last round. It only checks the set, so it needs no ordering.
    claimed_in: Vec<AtomicU64>,
    account: SetAccount,
    is_relaxed: bool,
}

impl PushPopReadySet {
    pub fn new(pass: &Pass, queue: &PackedQueue, groups: impl Iterator<Item = Weighed>) -> Self {
        let groups = Vec::from_iter(groups);
        let account = SetAccount::open(&pass.audit, queue.name);
        Self {
            sets: [(); 2]
                .map(|()| account.user().call(|| queue.push_pop(pass.threads, groups.len()))),
            claimed_in: groups.iter().map(|_| AtomicU64::new(0)).collect(),
            first: SpinLock::new(groups),
            account,
            is_relaxed: queue.is_relaxed,
        }
    }
}

impl ReadySet for PushPopReadySet {
    fn claimer(&self, worker: usize) -> Box<dyn Claimer + '_> {
        let user = self.account.user();
        let sets = self.sets.each_ref().map(|set| user.call(|| set.access(worker)));
        Box::new(PushPopClaimer { ready: self, sets, user, early: Vec::new(), last: Key::MIN })
    }
}

struct PushPopClaimer<'a> {
    ready: &'a PushPopReadySet,
    sets: [Box<dyn Access<u64> + 'a>; 2],
    user: User,
    /// A worker that is slow to see a round close can pop a group of the next round but one.
    early: Vec<Event<u64>>,
    /// The last key that it popped in an open round, when nothing is pushed to that round's set.
    last: Key,
}

fn round_of(entry: &Event<u64>) -> u64 {
    entry.key.time() as u64
}

impl PushPopClaimer<'_> {
    fn pop(&mut self, round: u64) -> Option<Event<u64>> {
        if let Some(due) = self.early.iter().position(|early| round_of(early) <= round) {
            return Some(self.early.swap_remove(due));
        }
        let entry = self.user.call(|| self.sets[round as usize % 2].pop());
        self.user.was_served(entry.is_some());
        let entry = entry?;
        if round_of(&entry) > round {
            self.early.push(entry);
            return None;
        }
        let key = self.ready.sets[0].ordered_as(&entry.key);
        if std::mem::replace(&mut self.last, key) > key && !self.ready.is_relaxed {
            self.user.account.stop("gave out a group out of order, and does not say it is relaxed");
        }
        Some(entry)
    }
}

impl Claimer for PushPopClaimer<'_> {
    fn claim(
        &mut self,
        round: u64,
        _: &dyn Fn(PartitionId) -> bool,
        _: &mut Totals,
    ) -> Option<PartitionId> {
        if round == 1 {
            let mut first = self.ready.first.lock();
            self.put_back(0, &std::mem::take(first.get()));
        }
        let entry = self.pop(round)?;
        let last = self.ready.claimed_in[entry.payload as usize].swap(round, Ordering::Relaxed);
        if (round_of(&entry), last + 1) != (round, round) {
            self.user.account.stop("gave out a group twice");
        }
        self.user.holds(true);
        Some(entry.payload as PartitionId)
    }

    fn has_more(&self) -> bool {
        false
    }

    fn put_back(&mut self, round: u64, groups: &[Weighed]) {
        for weighed in groups {
            let entry = Event { key: weighed.key(round + 1), payload: weighed.group.into() };
            self.user.call(|| self.sets[(round + 1) as usize % 2].push(entry));
        }
    }

    fn release(&mut self) {
        self.user.holds(false);
    }
}
