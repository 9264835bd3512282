//! Processes on their way from one partition to another, with their pending events.

use super::addresses::PartitionId;
use super::plan::Plan;
use crate::kernel::state::Process;
use getnext_models::ProcessModel;
use getnext_models::internals::Message;
use std::any::Any;

pub(crate) struct Parcel(Box<dyn Any + Send>);

/// Each with the partition that it is for.
pub(crate) type Parcels = Vec<(PartitionId, Parcel)>;

struct Contents<M: ProcessModel> {
    processes: Vec<Process<M::State>>,
    /// Addressed by their new slots.
    events: Vec<Message<M>>,
}

/// Takes all of a partition's processes, and the events that `next_event` gives. It drops those
/// that are cancelled, since the new partitions would not know that they are due for a purge.
#[inline(never)]
pub(crate) fn pack<M: ProcessModel>(
    processes: &mut Vec<Process<M::State>>,
    next_event: &mut dyn FnMut() -> Option<Message<M>>,
    plan: &Plan,
) -> Parcels {
    let homes = Vec::from_iter(processes.iter().map(|own| plan.addresses.of(own.header.id())));
    // Its members go to neighbouring partitions, so there are few between these.
    let first = homes.iter().map(|home| home.partition).min().unwrap_or(0);
    let last = homes.iter().map(|home| home.partition).max().unwrap_or(0);
    let empty = |_| Contents::<M> { processes: Vec::new(), events: Vec::new() };
    let mut contents = Vec::from_iter((first..=last).map(empty));
    while let Some(mut event) = next_event() {
        let slot = event.payload.to() as usize;
        if processes[slot].header.was_cancelled_before(&event.key, f64::INFINITY) {
            continue;
        }
        let home = homes[slot];
        event.payload.redirect(home.slot);
        contents[(home.partition - first) as usize].events.push(event);
    }
    for (mut process, home) in processes.drain(..).zip(homes) {
        process.header.forget_cancelled_before(f64::INFINITY);
        contents[(home.partition - first) as usize].processes.push(process);
    }
    (first..).zip(contents).map(|(to, contents)| (to, Parcel(Box::new(contents)))).collect()
}

/// Fills `processes`, in order of slot, from all of a partition's parcels. `keep` gets the events.
#[inline(never)]
pub(crate) fn unpack<M: ProcessModel>(
    parcels: Vec<Parcel>,
    plan: &Plan,
    processes: &mut Vec<Process<M::State>>,
    keep: &mut dyn FnMut(&mut Vec<Message<M>>),
) {
    for Parcel(contents) in parcels {
        let mut contents = contents.downcast::<Contents<M>>().expect("a run has one model");
        processes.append(&mut contents.processes);
        keep(&mut contents.events);
    }
    // Swapping each into its slot compiles to far less than a sort does.
    for place in 0..processes.len() {
        while let slot = plan.addresses.of(processes[place].header.id()).slot as usize
            && slot != place
        {
            processes.swap(place, slot);
        }
    }
}
