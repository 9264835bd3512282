//! The links between groups, from the channels that their processes declare.

use crate::runtime::PartitionId;
use crate::runtime::lookahead::Lookahead;
use crate::runtime::plan::Plan;
use getnext_models::internals::DeclaredChannels;
use std::collections::BTreeMap;

/// A group with more links than this is treated as one that may send anywhere, so that the work of
/// a round does not grow as the square of the groups.
const MOST_LINKS: usize = 16;

/// The way from one group to another.
pub(super) struct Link {
    pub to: PartitionId,
    /// Its place among the receiver's clocks.
    pub clock: usize,
    /// That of the processes that send on it.
    pub lookahead: Lookahead,
}

pub(super) struct Links {
    /// Each group's, in order of receiver.
    pub from: Vec<Vec<Link>>,
    /// How many lead into each group.
    pub into: Vec<usize>,
    /// The least lookahead of the processes that send on no link, if there are any.
    pub unlinked: Option<f64>,
}

impl Links {
    pub fn new(plan: &Plan, channels: &[DeclaredChannels]) -> Self {
        let mut links = Self { from: Vec::new(), into: vec![0; plan.partitions()], unlinked: None };
        for group in 0..plan.partitions() as PartitionId {
            let mut lookaheads = BTreeMap::new();
            for (slot, id) in (0..).zip(plan.members(group)) {
                let channels = &channels[id as usize];
                let Some(receivers) = &channels.receivers else {
                    links.add_unlinked(channels.least_delay);
                    continue;
                };
                if is_covered(channels, &lookaheads, plan.partitions()) {
                    continue;
                }
                let groups = receivers.iter().map(|to| (plan.addresses.of(*to).partition, *to));
                for (to, receiver) in groups.filter(|(to, _)| *to != group) {
                    let link = lookaheads.entry(to).or_insert(Lookahead::EMPTY);
                    link.add(slot, channels, channels.delay_to(receiver));
                }
            }
            if lookaheads.len() > MOST_LINKS {
                for lookahead in std::mem::take(&mut lookaheads).values() {
                    links.add_unlinked(lookahead.least());
                }
            }
            let link = |(to, lookahead): (PartitionId, _)| {
                links.into[to as usize] += 1;
                Link { to, clock: links.into[to as usize] - 1, lookahead }
            };
            let from = lookaheads.into_iter().map(link).collect();
            links.from.push(from);
        }
        links
    }

    /// As if every process could send anywhere.
    pub fn none(plan: &Plan) -> Self {
        let from = (0..plan.partitions()).map(|_| Vec::new()).collect();
        Self { from, into: vec![0; plan.partitions()], unlinked: Some(plan.least_lookahead) }
    }

    fn add_unlinked(&mut self, lookahead: f64) {
        self.unlinked = Some(self.unlinked.map_or(lookahead, |least| least.min(lookahead)));
    }

    /// Whether a group can get past the LBTS, and so ahead of others, by the clocks of its links.
    pub fn have_clocks(&self) -> bool {
        self.unlinked.is_none() || self.into.iter().any(|count| *count > 0)
    }
}

/// Whether a process can add nothing to its group's links so far, whoever its receivers are.
fn is_covered(
    channels: &DeclaredChannels,
    links: &BTreeMap<PartitionId, Lookahead>,
    groups: usize,
) -> bool {
    if links.len() > MOST_LINKS {
        links.values().any(|link| link.covers(channels))
    } else {
        links.len() + 1 == groups && links.values().all(|link| link.covers(channels))
    }
}
