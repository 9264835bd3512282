//! Ranks the processes that have no lookahead, and refuses a cycle of them.
//!
//! An *instant* process has no lookahead. A chain of them that crosses between two partitions and
//! back would look like a cycle with no lookahead, though the model has none. So each pair of
//! partitions has a channel for each *lane*: lane 0 for the processes with lookahead, and for an
//! instant process, one more than the lane of any that sends to it. A lane's promise waits only on
//! lower lanes.

use crate::error::Entities;
use crate::kernel::Pass;
use crate::runtime::model::AnyModel;
use crate::{Error, ErrorKind};
use getnext_models::Id;
use getnext_models::internals::DeclaredChannels;
use getnext_models::wording::printable;
use std::collections::BTreeMap;

/// Processes that each send to the next with no delay, and the last to the first.
type InstantCycle = Vec<Id>;

/// Each process's lane, unless some cycle has no lookahead. It is empty if all are in lane 0.
pub(in crate::engine) fn require_lookahead(
    model: &dyn AnyModel,
    pass: &Pass,
    channels: &[DeclaredChannels],
) -> Result<Vec<u32>, Error> {
    if let Ok(lanes) = lanes(channels, &|_, _| true) {
        return Ok(lanes);
    }
    // Where processes have long channels beside their instant ones, a cycle of them may take time.
    // It gets no lanes, and is refused only if it is instant all the way round.
    match lanes(channels, &|from, to| channels[from as usize].delay_to(to) == 0.0) {
        Ok(_) => Ok(Vec::new()),
        Err(cycle) => Err(refuse_cycle(model.entities(), pass, &cycle)),
    }
}

pub(super) fn is_instant(channels: &DeclaredChannels) -> bool {
    // An outlook counts only with a list.
    let may_send_at_once = match &channels.receivers {
        None => true,
        Some(receivers) => !receivers.is_empty() && !channels.has_outlook,
    };
    channels.least_delay == 0.0 && may_send_at_once
}

/// A topological sort of the instant processes, over the channels between them that `count`.
fn lanes(
    channels: &[DeclaredChannels],
    counts: &dyn Fn(Id, Id) -> bool,
) -> Result<Vec<u32>, InstantCycle> {
    let of = |id: Id| &channels[id as usize];
    let instants: Vec<Id> = (0..channels.len() as Id).filter(|id| is_instant(of(*id))).collect();
    if instants.is_empty() {
        return Ok(Vec::new());
    }
    let mut anywhere = instants.iter().filter(|id| of(**id).receivers.is_none());
    if let (Some(first), Some(second)) = (anywhere.next(), anywhere.next()) {
        return Err(vec![*first, *second]);
    }
    let receivers = |from: Id| {
        let all = of(from).receivers.as_ref().unwrap_or(&instants).iter().copied();
        all.filter(move |to| *to != from && is_instant(of(*to)) && counts(from, *to))
    };
    // For each process, its senders that have no lane yet.
    let mut senders_left = vec![0u32; channels.len()];
    for to in instants.iter().flat_map(|from| receivers(*from)) {
        senders_left[to as usize] += 1;
    }
    let mut lanes = vec![0; channels.len()];
    let mut settled = instants.clone();
    settled.retain(|id| senders_left[*id as usize] == 0);
    while let Some(from) = settled.pop() {
        lanes[from as usize] += 1;
        for to in receivers(from) {
            lanes[to as usize] = lanes[to as usize].max(lanes[from as usize]);
            senders_left[to as usize] -= 1;
            if senders_left[to as usize] == 0 {
                settled.push(to);
            }
        }
    }
    let mut sender_of = BTreeMap::new();
    for &from in instants.iter().filter(|id| senders_left[**id as usize] > 0) {
        sender_of.extend(receivers(from).map(|to| (to, from)));
    }
    find_cycle(&sender_of).map_or(Ok(lanes), Err)
}

/// Every sender here has one too, so going back from any process for long enough ends on a cycle.
fn find_cycle(sender_of: &BTreeMap<Id, Id>) -> Option<InstantCycle> {
    let mut on_cycle = *sender_of.keys().next()?;
    for _ in 0..sender_of.len() {
        on_cycle = sender_of[&on_cycle];
    }
    let mut cycle = vec![sender_of[&on_cycle]];
    while let Some(&last) = cycle.last()
        && last != on_cycle
    {
        cycle.push(sender_of[&last]);
    }
    cycle.reverse();
    Some(cycle)
}

fn refuse_cycle(model: &dyn Entities, pass: &Pass, cycle: &[Id]) -> Error {
    const MOST_NAMED: usize = 12;
    let name = |id: &Id| printable(&model.name_of(*id));
    let mut names: Vec<String> = cycle.iter().take(MOST_NAMED).map(name).collect();
    if cycle.len() > MOST_NAMED {
        names.push("…".into());
    }
    names.push(name(&cycle[0]));
    let message = format!(
        "{} needs lookahead on every cycle, and this one has none: {}. Give it a delay if it can \
         have one, or use share-everything or time-warp, which speculate and need none",
        pass.engine.name(),
        names.join(" → ")
    );
    Error::new(ErrorKind::Unsupported, message)
}
