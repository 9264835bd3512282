//! Partitions whose processes can move to other partitions during a run.
//!
//! A move is safe only while no partition has unsent messages, or is ahead of any pending event.
//! Each old partition is then packed into [parcels](super::parcel), and each new one gathered from
//! those for it. Any workers may do either, for different partitions at once.

use super::addresses::PartitionId;
use super::parcel::{self, Parcel, Parcels};
use super::partition::{Partition, PartitionState, SerialPartition};
use super::plan::Plan;
use crate::kernel::sets::NewLoop;
use crate::kernel::{AnyWorkerState, Halt, Purger};
use getnext_models::ProcessModel;
use getnext_queues::Key;

pub(crate) trait Movable: Partition {
    /// Packs its processes and its events for the partitions that `plan` gives them.
    fn dissolve(&mut self, plan: &Plan) -> Parcels;

    /// Becomes the partition `id` of `plan`, which has the same members.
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

    /// The partition `id`, from every parcel for it. It has passed the key `latest`.
    fn gather(
        &self,
        id: PartitionId,
        plan: &Plan,
        parcels: Vec<Parcel>,
        latest: Key,
        worker: &mut dyn AnyWorkerState,
    ) -> Box<dyn Movable>;
}

pub(crate) struct Mobile<M: ProcessModel>(pub NewLoop<PartitionState<M>>);

impl<M: ProcessModel> Mover for Mobile<M> {
    fn start(
        &self,
        id: PartitionId,
        plan: &Plan,
        worker: &mut dyn AnyWorkerState,
    ) -> Result<Box<dyn Movable>, Halt> {
        Ok(SerialPartition::start(id, plan, worker, self.0)?)
    }

    fn gather(
        &self,
        id: PartitionId,
        plan: &Plan,
        parcels: Vec<Parcel>,
        latest: Key,
        worker: &mut dyn AnyWorkerState,
    ) -> Box<dyn Movable> {
        let worker = worker.of::<M>();
        let mut events = self.0(&worker.books.pass);
        let state = PartitionState::gather(id, plan, parcels, &worker.model, &mut |own| {
            events.add_all(own)
        });
        Box::new(SerialPartition { state, events, latest, purger: Purger::NEW })
    }
}

impl<M: ProcessModel> Movable for SerialPartition<M> {
    fn dissolve(&mut self, plan: &Plan) -> Parcels {
        parcel::pack::<M>(&mut self.state.processes, &mut || self.events.take(), plan)
    }

    fn follow(&mut self, id: PartitionId, plan: &Plan) {
        self.state.follow(id, plan);
    }
}
