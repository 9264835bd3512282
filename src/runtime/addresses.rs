//! Where each process is: in a table, or in equal blocks, which need none.

use getnext_models::Id;
use std::ops::Range;
use std::sync::Arc;

pub(crate) type PartitionId = u32;

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Address {
    pub partition: PartitionId,
    /// The process's place among its partition's.
    pub slot: u32,
}

#[derive(Clone)]
pub(crate) struct Addresses {
    /// Empty for blocks.
    table: Arc<[Address]>,
    processes: u64,
    blocks: u64,
}

impl Addresses {
    pub fn listed(table: Arc<[Address]>) -> Self {
        Self { processes: table.len() as u64, blocks: 0, table }
    }

    pub fn in_blocks(processes: u32, blocks: u32) -> Self {
        Self { table: Arc::default(), processes: processes.into(), blocks: blocks.into() }
    }

    #[inline(always)]
    pub fn of(&self, process: Id) -> Address {
        self.table.get(process as usize).copied().unwrap_or_else(|| self.in_block(process))
    }

    #[inline(never)]
    fn in_block(&self, process: Id) -> Address {
        let partition = (u64::from(process) * self.blocks / self.processes) as PartitionId;
        Address { partition, slot: process - self.first(partition) }
    }

    /// The first process of a block.
    pub fn first(&self, block: PartitionId) -> Id {
        (u64::from(block) * self.processes).div_ceil(self.blocks) as Id
    }

    /// The processes of a partition, if partitions are blocks.
    pub fn block(&self, partition: PartitionId) -> Option<Range<Id>> {
        (self.blocks > 0).then(|| self.first(partition)..self.first(partition + 1))
    }
}

/// Addresses as one partition sees them. If its members have consecutive numbers, it finds its own
/// without the table, which a large model would miss the cache for.
pub(crate) struct AddressBook {
    pub home: PartitionId,
    /// Its first member, and how many there are if they are consecutive, or else 0.
    first: Id,
    consecutive: u32,
    all: Addresses,
}

impl AddressBook {
    /// The `members` must ascend, as they do in order of slot.
    pub fn new(
        home: PartitionId,
        mut members: impl ExactSizeIterator<Item = Id>,
        all: &Addresses,
    ) -> Self {
        let count = members.len() as u32;
        let first = members.next().unwrap_or(0);
        let last = members.last().unwrap_or(first);
        let consecutive = if last - first + 1 == count { count } else { 0 };
        Self { home, first, consecutive, all: all.clone() }
    }

    #[inline(always)]
    pub fn of(&self, process: Id) -> Address {
        match process.wrapping_sub(self.first) {
            slot if slot < self.consecutive => Address { partition: self.home, slot },
            _ => self.all.of(process),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_partition_finds_the_same_addresses_whether_or_not_its_members_are_consecutive() {
        let table = [(0, 0), (1, 0), (1, 1), (0, 1), (2, 0)];
        let table = table.map(|(partition, slot)| Address { partition, slot });
        let all = Addresses::listed(table.into());
        for (home, members) in [(0, vec![0, 3]), (1, vec![1, 2]), (2, vec![4])] {
            let book = AddressBook::new(home, members.into_iter(), &all);
            assert!((0..5).map(|id| book.of(id)).eq(table));
            assert_eq!(book.consecutive > 0, home > 0);
        }
    }

    #[test]
    fn blocks_and_addresses_agree() {
        for (processes, blocks) in [(1, 1), (7, 7), (10, 3), (1000, 64)] {
            let addresses = Addresses::in_blocks(processes, blocks);
            let members = |partition| {
                (0..)
                    .zip(addresses.block(partition).unwrap())
                    .map(move |(slot, id)| (id, Address { partition, slot }))
            };
            assert!(
                (0..blocks).flat_map(members).eq((0..processes).map(|id| (id, addresses.of(id))))
            );
        }
    }
}
