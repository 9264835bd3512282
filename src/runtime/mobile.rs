//! Partitions whose processes can move to other partitions during a run.

use super::partition::{Partition, PartitionState, SerialPartition};
use super::plan::{PartitionId, Plan};
use crate::kernel::sets::NewLoop;
use crate::kernel::{AnyWorkerState, Halt, Pass, Purger};
use getnext_models::ProcessModel;
use getnext_queues::Key;
use std::any::Any;

pub(crate) trait Movable: Partition + Any {}

impl<M: ProcessModel> Movable for SerialPartition<M> {}

/// Makes a model's partitions, for code that is compiled once for all models.
pub(crate) trait Mover: Sync {
    fn start(
        &self,
        id: PartitionId,
        plan: &Plan,
        worker: &mut dyn AnyWorkerState,
    ) -> Result<Box<dyn Movable>, Halt>;

    /// The partitions of a new plan, from those of the last. An old one comes with its new number if
    /// its members stay the same. None may have unsent messages, or be ahead of any pending event.
    fn rearrange(
        &self,
        old: Vec<(Option<PartitionId>, Box<dyn Movable>)>,
        plan: &Plan,
        pass: &Pass,
    ) -> Vec<Box<dyn Movable>>;
}

pub(crate) struct Mobile<M: ProcessModel>(pub NewLoop<PartitionState<M>>);

impl<M: ProcessModel> Mover for Mobile<M> {
    fn start(
        &self,
        id: PartitionId,
        plan: &Plan,
        worker: &mut dyn AnyWorkerState,
    ) -> Result<Box<dyn Movable>, Halt> {
        Ok(Box::new(SerialPartition::start(id, plan, worker.of::<M>(), self.0)?))
    }

    fn rearrange(
        &self,
        old: Vec<(Option<PartitionId>, Box<dyn Movable>)>,
        plan: &Plan,
        pass: &Pass,
    ) -> Vec<Box<dyn Movable>> {
        let latest = old.iter().map(|(_, partition)| partition.passed()).fold(Key::MIN, Key::max);
        let mut new = Vec::from_iter((0..plan.partitions()).map(|_| None));
        let mut dissolved = Vec::new();
        for (heir, partition) in old {
            let partition: Box<SerialPartition<M>> =
                (partition as Box<dyn Any>).downcast().expect("a run has one model");
            match heir {
                Some(heir) => new[heir as usize] = Some(partition),
                None => dissolved.push(partition),
            }
        }
        for mut old in dissolved {
            let homes = old.state.processes.iter().map(|it| plan.addresses.of(it.header.id()));
            let homes = Vec::from_iter(homes);
            for (process, home) in std::mem::take(&mut old.state.processes).into_iter().zip(&homes)
            {
                let empty = || {
                    let state = old.state.with_room_for(plan.members(home.partition).len());
                    Box::new(SerialPartition {
                        state,
                        events: self.0(pass),
                        latest,
                        purger: Purger::NEW,
                    })
                };
                new[home.partition as usize]
                    .get_or_insert_with(empty)
                    .state
                    .processes
                    .push(process);
            }
            while let Some(mut event) = old.events.take() {
                let home = homes[event.payload.to() as usize];
                event.payload.redirect(home.slot);
                new[home.partition as usize]
                    .as_mut()
                    .expect("it has the receiver")
                    .events
                    .add(event);
            }
        }
        let settle = |(id, partition): (_, Option<Box<SerialPartition<M>>>)| {
            let mut partition = partition.expect("no partition is empty");
            partition.state.follow(id, plan);
            partition as Box<dyn Movable>
        };
        (0..).zip(new).map(settle).collect()
    }
}
