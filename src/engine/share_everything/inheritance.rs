//! How a grouping's processes and events pass to the next. Each group is dissolved, and then each
//! new one gathered, by whichever worker claims it.

use super::group::GroupState;
use super::grouping::Grouping;
use crate::kernel::AnyWorkerState;
use crate::runtime::PartitionId;
use crate::runtime::mobile::Mover;
use getnext_queues::Key;

/// Empties the group `id`, which must have taken in its inbox, into the next grouping.
pub(super) fn dissolve(grouping: &Grouping, id: PartitionId, state: &mut GroupState) {
    let next = grouping.successor.get().expect("it is made before the round opens");
    let mut partition = state.partition.take().expect("every group has started");
    let stretch = &grouping.stretches[id as usize];
    let heir = next.stretches.binary_search_by_key(&stretch.start, |other| other.start).ok();
    if let Some(heir) = heir.filter(|heir| next.stretches[*heir] == *stretch) {
        partition.follow(heir as PartitionId, &next.plan);
        let mut heir = next.groups[heir].state.lock();
        heir.get().pace.expect(state.pace.nanos_per_event());
        heir.get().partition = Some(partition);
        return;
    }
    for (to, parcel) in partition.dissolve(&next.plan) {
        let mut heir = next.groups[to as usize].state.lock();
        heir.get().pace.expect(state.pace.nanos_per_event());
        heir.get().parcels.push(parcel);
    }
}

/// Fills the group `id` from its parcels, unless an old group has become it whole.
pub(super) fn gather(
    grouping: &Grouping,
    id: PartitionId,
    state: &mut GroupState,
    level: Key,
    mover: &dyn Mover,
    worker: &mut dyn AnyWorkerState,
) {
    if state.partition.is_none() {
        let parcels = std::mem::take(&mut state.parcels);
        state.partition = Some(mover.gather(id, &grouping.plan, parcels, level, worker));
    }
}
