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

#[cfg(test)]
mod tests {
    use super::*;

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
