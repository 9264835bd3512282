//! Where a group's processes come from, and where they go: the model's start and finish, or another
//! grouping. Each old group is dissolved, and then each new one gathered, by whichever worker
//! claims it.

use super::group::GroupState;
use super::visit::Visitor;
use crate::engine::speculation::{Manner, Speculator, StartPartition};
use crate::kernel::Halt;
use crate::runtime::PartitionId;
use crate::runtime::mobile::Mover;
use crate::runtime::parcel::Parcel;
use getnext_models::Period;
use getnext_queues::Key;

/// The rounds' width does most of the holding back, so that a lead need only stop thrashing.
const MANNER: Manner = Manner { is_lazy: false, checkpoint: None, is_throttled: true };

/// Makes a model's partitions of either kind.
#[derive(Clone, Copy)]
pub(super) struct Makers<'a> {
    pub conservative: &'a dyn Mover,
    pub speculative: StartPartition,
}

impl Visitor<'_, '_> {
    /// Starts the processes of the group `id`.
    pub fn start(
        &mut self,
        id: PartitionId,
        state: &mut GroupState,
        makers: Makers,
    ) -> Result<(), Halt> {
        if self.grouping.speculates {
            state.speculator = Some(self.speculator(id, None, makers)?);
        } else {
            state.partition =
                Some(makers.conservative.start(id, &self.grouping.plan, self.state)?);
        }
        Ok(())
    }

    /// Fills it from its parcels, unless an old group has become it whole.
    pub fn gather(
        &mut self,
        id: PartitionId,
        state: &mut GroupState,
        level: Key,
        makers: Makers,
    ) -> Result<(), Halt> {
        let parcels = std::mem::take(&mut state.parcels);
        if self.grouping.speculates {
            state.speculator = Some(self.speculator(id, Some(parcels), makers)?);
        } else if state.partition.is_none() {
            let plan = &self.grouping.plan;
            state.partition =
                Some(makers.conservative.gather(id, plan, parcels, level, self.state));
        }
        Ok(())
    }

    /// Adds its processes' statistics to the totals, for a run that ended at the time `until`.
    pub fn finish(
        &mut self,
        id: PartitionId,
        state: &mut GroupState,
        until: f64,
    ) -> Result<(), Halt> {
        let period = Period::new(self.pass.period.warmup, until);
        if self.grouping.speculates {
            self.commit(id, state);
            state.speculator().finish(period, self.state);
        } else {
            self.take_in(id, state)?;
            state.partition().finish(period, self.state);
        }
        state.partition = None;
        state.speculator = None;
        Ok(())
    }

    fn speculator(
        &mut self,
        id: PartitionId,
        parcels: Option<Vec<Parcel>>,
        makers: Makers,
    ) -> Result<Speculator, Halt> {
        Speculator::new(id, &self.grouping.plan, MANNER, makers.speculative, parcels, self.state)
    }

    /// Empties it into the next grouping.
    pub fn dissolve(&mut self, id: PartitionId, state: &mut GroupState) -> Result<(), Halt> {
        let next = self.grouping.successor.get().expect("it is made before the round opens");
        let nanos_per_event = state.pace.nanos_per_event();
        let state_of = |heir: PartitionId| {
            let mut heir = next.groups[heir as usize].state.lock();
            heir.get().pace.expect(nanos_per_event);
            heir
        };
        let parcels = if self.grouping.speculates {
            self.commit(id, state);
            state.speculator().dissolve(&next.plan, self.state)
        } else {
            self.take_in(id, state)?;
            let stretch = &self.grouping.stretches[id as usize];
            if let Some(heir) = next.group_with(stretch).filter(|_| !next.speculates) {
                state.partition().follow(heir, &next.plan);
                state_of(heir).get().partition = state.partition.take();
                return Ok(());
            }
            state.partition().dissolve(&next.plan)
        };
        state.partition = None;
        state.speculator = None;
        for (heir, parcel) in parcels {
            state_of(heir).get().parcels.push(parcel);
        }
        Ok(())
    }
}
