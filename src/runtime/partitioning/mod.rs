//! Groups processes into partitions.
//!
//! `auto` lays the processes on a line, with each cycle together and neighbours adjacent. A short
//! pilot run gives their loads, and a place on the line costs more to cut the less lookahead
//! crosses it. [`split`] then finds the contiguous parts whose slowest is fastest. The line and
//! its cuts are drawn from a [`sketch()`] of the channels, so that a large model starts quickly.

pub(crate) mod cuts;
pub(crate) mod order;
mod sketch;
mod split;

pub(crate) use sketch::sketch;

use super::model::AnyModel;
use crate::kernel::Pass;
use crate::settings::Partitioning;
use crate::{Error, ErrorKind};
use getnext_models::Id;
use getnext_models::internals::DeclaredChannels;
use getnext_models::wording::printable;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

/// How partitions wait for one another, which decides what a cut costs.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Coupling {
    /// All wait for the least lookahead anywhere.
    Rounds,
    /// Each waits for its neighbours, at most.
    Neighbours,
    /// Each process waits only for its own senders.
    Processes,
}

/// A larger model would take too long to start twice, and its loads tend to even out.
const MOST_PILOTED: usize = 16_384;

/// Each process's partition. No partition is empty.
pub(crate) fn partitions(
    model: &dyn AnyModel,
    pass: &Arc<Pass>,
    channels: &[DeclaredChannels],
    workers: usize,
    coupling: Coupling,
) -> Result<Vec<u32>, Error> {
    let count = channels.len();
    let parts = workers.min(channels.len());
    if let Some(given) = &pass.settings.partition {
        return Ok(renumbered(given));
    }
    Ok(match pass.engine.common_options().partitioning.unwrap_or_default() {
        Partitioning::Auto if model.partition_of(0, parts as u32).is_some() => {
            renumbered(&own(model, parts as u32)?)
        }
        Partitioning::Each => (0..count as u32).collect(),
        Partitioning::Auto if (2..count).contains(&parts) => {
            match (sketch(channels), pilot(model, pass)) {
                (Some(sketch), Some((rates, backlogs))) => {
                    balance(&with_backlogs(&sketch, &backlogs, coupling), &rates, parts, coupling)
                }
                (Some(sketch), None) => balance(&sketch, &guess(&sketch), parts, coupling),
                (None, Some((rates, _))) => {
                    let line = Vec::from_iter(0..count as Id);
                    cut(&line, &rates, &vec![0.0; count], parts, false)
                }
                (None, None) => blocks(count, parts),
            }
        }
        _ => blocks(count, parts),
    })
}

fn blocks(count: usize, parts: usize) -> Vec<u32> {
    (0..count).map(|id| (id * parts / count) as u32).collect()
}

/// Whether the pass's partitions are equal blocks: because it asks for them, or because the model
/// is large and says nothing that could give better ones.
pub(crate) fn is_in_blocks(model: &dyn AnyModel, pass: &Pass, parts: u32) -> bool {
    let count = model.entities().count();
    pass.settings.partition.is_none()
        && match pass.engine.common_options().partitioning.unwrap_or_default() {
            Partitioning::Auto => {
                count as usize > MOST_PILOTED
                    && model.partition_of(0, parts).is_none()
                    && (0..count).all(|id| {
                        model.channels_of(id).receivers.is_none_or(|receivers| receivers.is_empty())
                    })
            }
            Partitioning::Block => true,
            Partitioning::Each => false,
        }
}

/// When the last of so many workers ends, if each takes the heaviest load left.
pub(crate) fn makespan(loads: impl Iterator<Item = f64>, workers: usize) -> f64 {
    let mut loads = Vec::from_iter(loads.map(|load| load as u64));
    loads.sort_unstable();
    let mut ends = BinaryHeap::from(vec![Reverse(0); workers]);
    for load in loads.iter().rev() {
        if let Some(mut earliest) = ends.peek_mut() {
            earliest.0 += load;
        }
    }
    ends.iter().map(|end| end.0).max().unwrap_or(0) as f64
}

/// The partitions that the model gives.
fn own(model: &dyn AnyModel, parts: u32) -> Result<Vec<u32>, Error> {
    let of = |id: Id| {
        model.partition_of(id, parts).ok_or_else(|| {
            let name = printable(&model.entities().name_of(id));
            Error::new(
                ErrorKind::Misuse,
                format!("the model gives others a partition, but not {name}"),
            )
        })
    };
    (0..model.entities().count()).map(of).collect()
}

/// The same partitions in the same order, numbered from 0 with none left out.
fn renumbered(partitions: &[u32]) -> Vec<u32> {
    let mut used = partitions.to_vec();
    used.sort_unstable();
    used.dedup();
    partitions
        .iter()
        .map(|partition| used.partition_point(|other| other < partition) as u32)
        .collect()
}

/// The channels with each backlog counted as lookahead. A process with none of its own passes on
/// that of its senders, if it is free to run ahead of them.
fn with_backlogs(
    channels: &[DeclaredChannels],
    backlogs: &[f64],
    coupling: Coupling,
) -> Vec<DeclaredChannels> {
    let mut longer = channels.to_vec();
    for (sender, backlog) in backlogs.iter().enumerate().filter(|(_, backlog)| **backlog > 0.0) {
        longer[sender].least_delay = longer[sender].least_delay.max(*backlog);
        for to in channels[sender].listed().iter().map(|to| *to as usize) {
            if coupling == Coupling::Processes && backlogs[to] == 0.0 {
                longer[to].least_delay = longer[to].least_delay.max(*backlog);
            }
        }
    }
    longer
}

fn balance(
    channels: &[DeclaredChannels],
    rates: &[f64],
    parts: usize,
    coupling: Coupling,
) -> Vec<u32> {
    let (line, is_ring) = order::line(channels);
    let costs = cuts::costs(channels, rates, &line, is_ring, coupling);
    cut(&line, rates, &costs, parts, is_ring)
}

/// Each process's partition in the best split of the line, given the cost of each cut.
fn cut(line: &[Id], rates: &[f64], costs: &[f64], parts: usize, is_ring: bool) -> Vec<u32> {
    let loads: Vec<f64> = line.iter().map(|id| rates[*id as usize]).collect();
    let starts = split::best(&loads, costs, parts, is_ring);
    let mut partition_of = vec![0; line.len()];
    for (place, id) in line.iter().enumerate() {
        // On a ring, the places before the first start belong to the last part.
        partition_of[*id as usize] =
            ((starts.partition_point(|start| *start <= place) + parts - 1) % parts) as u32;
    }
    partition_of
}

/// Each process's events per unit of time at the start of the run, and its mean backlog. It depends
/// on nothing but the model and seed, so every MPI rank finds the same. A failure is left for the
/// run itself to report.
fn pilot(model: &dyn AnyModel, pass: &Arc<Pass>) -> Option<(Vec<f64>, Vec<f64>)> {
    let count = model.entities().count() as usize;
    if count > MOST_PILOTED {
        return None;
    }
    let pass = pass.whole_run.as_ref().unwrap_or(pass);
    let mut events = vec![0.0; count];
    let length = (64 * count).clamp(1024, 8192).max(2 * count);
    let mut backlogs = vec![0.0; count];
    let mut note = |_, id: Id, backlog: f64| {
        events[id as usize] += 1.0;
        backlogs[id as usize] += (backlog - backlogs[id as usize]) / events[id as usize];
    };
    let time = model.pilot(pass, length, &mut note).filter(|length| *length > 0.0)?;
    let mean = events.iter().sum::<f64>() / count as f64;
    let variance = events.iter().map(|count| (count - mean).powi(2)).sum::<f64>() / count as f64;
    // Counts that vary no more than chance would make them are taken as equal.
    let trust = if variance > 2.5 * mean { 0.98 } else { 0.0 };
    Some((
        events.iter().map(|count| (trust * count + (1.0 - trust) * mean) / time).collect(),
        backlogs,
    ))
}

/// Equal rates, of one event in a typical lookahead.
fn guess(channels: &[DeclaredChannels]) -> Vec<f64> {
    let delays =
        channels.iter().map(|channel| channel.least_delay).filter(|delay| delay.is_finite());
    let typical = delays.sum::<f64>() / channels.len() as f64;
    vec![if typical > 0.0 { 1.0 / typical } else { 1.0 }; channels.len()]
}

#[cfg(test)]
mod tests {
    use super::*;
    use getnext_models::Channels;

    fn to(receivers: impl IntoIterator<Item = Id>, lookahead: f64) -> DeclaredChannels {
        DeclaredChannels::of(Channels::to(receivers).lookahead(lookahead))
    }

    fn groups(partition_of: &[u32]) -> Vec<Vec<usize>> {
        let members = |partition| {
            (0..partition_of.len()).filter(|id| partition_of[*id] == partition).collect()
        };
        let mut groups: Vec<Vec<usize>> =
            (0..=*partition_of.iter().max().unwrap()).map(members).collect();
        groups.sort();
        groups
    }

    #[test]
    fn a_ring_is_cut_at_its_long_channels_however_it_is_numbered() {
        // 0 → 3 → 6 → 1 → 4 → 7 → 2 → 5 → 0, with long channels after 3 and 7.
        let delay = |id| if id % 4 == 3 { 100.0 } else { 0.1 };
        let ring: Vec<_> = (0..8).map(|id| to([(id + 3) % 8], delay(id))).collect();
        assert_eq!(
            groups(&balance(&ring, &[1.0; 8], 2, Coupling::Neighbours)),
            [[0, 2, 3, 5], [1, 4, 6, 7]]
        );
    }

    #[test]
    fn a_chain_is_split_by_load() {
        let chain: Vec<_> = (0..6).map(|id| to((id < 5).then_some(id + 1), 100.0)).collect();
        let split = balance(&chain, &[5.0, 1.0, 1.0, 1.0, 1.0, 1.0], 2, Coupling::Neighbours);
        assert_eq!(groups(&split), [vec![0], vec![1, 2, 3, 4, 5]]);
    }

    #[test]
    fn cycles_stay_together() {
        // 0 ⇄ 2 ⇄ 4 feeds 1 ⇄ 3.
        let channels =
            [vec![2, 1], vec![3], vec![0, 4], vec![1], vec![2]].map(|receivers| to(receivers, 1.0));
        assert_eq!(
            groups(&balance(&channels, &[1.0; 5], 2, Coupling::Neighbours)),
            [vec![0, 2, 4], vec![1, 3]]
        );
    }
}
