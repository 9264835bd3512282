//! Partitions whose processes can move to other partitions during a run.
//!
//! A move is safe only while no partition has unsent messages, or is ahead of any pending event.
//! Each process and each pending event then goes to exactly one new partition.

use super::addresses::PartitionId;
use super::partition::{Partition, PartitionState, SerialPartition};
use super::plan::Plan;
use crate::kernel::sets::NewLoop;
use crate::kernel::{AnyWorkerState, Halt, Pass, Purger};
use getnext_models::ProcessModel;
use getnext_queues::Key;
use std::any::Any;
use std::sync::Arc;

pub(crate) trait Movable: Partition + Any {
    /// Moves its processes and its events to the partitions that `plan` gives them.
    fn dissolve_into(&mut self, partitions: &mut [Box<dyn Movable>], plan: &Plan);

    /// Becomes the partition `id` of `plan`, whose members it must hold in any order.
    fn follow(&mut self, id: PartitionId, plan: &Plan);
}

/// Makes a model's partitions, for code that is compiled once for all models.
pub(crate) trait Mover: Sync {
    fn start(
        &self,
        id: PartitionId,
        plan: &Plan,
        worker: &mut dyn AnyWorkerState,
    ) -> Result<Box<dyn Movable>, Halt>;

    /// The partition `id` with no members yet, which has passed the key `latest`.
    fn empty(&self, id: PartitionId, plan: &Plan, latest: Key, pass: &Pass) -> Box<dyn Movable>;
}

/// The partitions of a new plan, from those of the last. An old one comes with its new number if
/// its members stay the same.
pub(crate) fn rearrange(
    old: Vec<(Option<PartitionId>, Box<dyn Movable>)>,
    mover: &dyn Mover,
    plan: &Plan,
    pass: &Pass,
) -> Vec<Box<dyn Movable>> {
    let latest = old.iter().map(|(_, partition)| partition.passed()).fold(Key::MIN, Key::max);
    let mut kept: Vec<_> = (0..plan.partitions()).map(|_| None).collect();
    let mut dissolved = Vec::new();
    for (heir, partition) in old {
        match heir {
            Some(heir) => kept[heir as usize] = Some(partition),
            None => dissolved.push(partition),
        }
    }
    let mut new = Vec::with_capacity(kept.len());
    for (id, kept) in (0..).zip(kept) {
        new.push(kept.unwrap_or_else(|| mover.empty(id, plan, latest, pass)));
    }
    for mut partition in dissolved {
        partition.dissolve_into(&mut new, plan);
    }
    for (id, partition) in (0..).zip(&mut new) {
        partition.follow(id, plan);
    }
    new
}

pub(crate) struct Mobile<'a, M: ProcessModel> {
    pub model: &'a Arc<M>,
    pub new_loop: NewLoop<PartitionState<M>>,
}

impl<M: ProcessModel> Mover for Mobile<'_, M> {
    fn start(
        &self,
        id: PartitionId,
        plan: &Plan,
        worker: &mut dyn AnyWorkerState,
    ) -> Result<Box<dyn Movable>, Halt> {
        Ok(SerialPartition::start(id, plan, worker, self.new_loop)?)
    }

    fn empty(&self, id: PartitionId, plan: &Plan, latest: Key, pass: &Pass) -> Box<dyn Movable> {
        let state = PartitionState::empty(id, plan, self.model);
        Box::new(SerialPartition {
            state,
            events: (self.new_loop)(pass),
            latest,
            purger: Purger::NEW,
        })
    }
}

fn typed<M: ProcessModel>(partition: &mut dyn Movable) -> &mut SerialPartition<M> {
    (partition as &mut dyn Any).downcast_mut().expect("a run has one model")
}

impl<M: ProcessModel> Movable for SerialPartition<M> {
    fn dissolve_into(&mut self, partitions: &mut [Box<dyn Movable>], plan: &Plan) {
        while let Some(mut event) = self.events.take() {
            let home = plan.addresses.of(self.state.id_at(event.payload.to()));
            event.payload.redirect(home.slot);
            typed::<M>(&mut *partitions[home.partition as usize]).events.add(event);
        }
        for process in self.state.processes.drain(..) {
            let home = plan.addresses.of(process.header.id());
            typed::<M>(&mut *partitions[home.partition as usize]).state.processes.push(process);
        }
    }

    fn follow(&mut self, id: PartitionId, plan: &Plan) {
        self.state.follow(id, plan);
    }
}
