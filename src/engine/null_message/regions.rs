//! Finds De Vries's structures in the graph of channels.
//!
//! A feedforward part (paths that split and meet again) and a feedback loop are both cycles once
//! directions are ignored, and nested ones share edges. So the structures are the graph's
//! two-edge-connected components, here called regions. Within one, a channel is on a feedback loop
//! if its ends are strongly connected.

use crate::engine::chandy_misra::ChannelGraph;
use crate::runtime::PartitionId;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

/// Every batch in a region carries a report on each member, and a prediction goes over all of their
/// channels. So a larger region falls back to plain promises.
const MOST_MEMBERS: usize = 64;
const MOST_CHANNELS: usize = 192;

pub(super) struct Regions {
    /// The members of each region, in order.
    members: Vec<Vec<PartitionId>>,
    region_of: Vec<usize>,
    loop_of: Vec<usize>,
}

/// The strongly connected components of a graph, and each node's.
fn components(
    nodes: usize,
    edges: impl Iterator<Item = (PartitionId, PartitionId)>,
) -> (Vec<Vec<PartitionId>>, Vec<usize>) {
    let mut graph = DiGraph::<(), ()>::from_edges(edges);
    while graph.node_count() < nodes {
        graph.add_node(());
    }
    let mut members = Vec::new();
    let mut component_of = vec![0; nodes];
    for component in kosaraju_scc(&graph) {
        let mut own = Vec::new();
        for node in component {
            component_of[node.index()] = members.len();
            own.push(node.index() as PartitionId);
        }
        own.sort_unstable();
        members.push(own);
    }
    (members, component_of)
}

/// Each channel, pointing the way in which a depth-first search that ignores directions takes it.
/// By Robbins's theorem, that makes each region strongly connected.
fn depth_first(graph: &ChannelGraph) -> Vec<(PartitionId, PartitionId)> {
    let channels_at = |partition: PartitionId| {
        graph.outputs(partition).chain(graph.inputs[partition as usize].iter().copied())
    };
    let mut directed = Vec::new();
    let mut is_taken = vec![false; graph.all.len()];
    let mut is_seen = vec![false; graph.partitions()];
    for root in 0..graph.partitions() as PartitionId {
        if is_seen[root as usize] {
            continue;
        }
        is_seen[root as usize] = true;
        let mut path = vec![(root, channels_at(root))];
        while let Some((here, untried)) = path.last_mut() {
            let Some(channel) = untried.find(|channel| !is_taken[*channel as usize]) else {
                path.pop();
                continue;
            };
            is_taken[channel as usize] = true;
            let ends = &graph[channel];
            let there = if ends.from == *here { ends.to } else { ends.from };
            directed.push((*here, there));
            if !is_seen[there as usize] {
                is_seen[there as usize] = true;
                path.push((there, channels_at(there)));
            }
        }
    }
    directed
}

impl Regions {
    pub fn of(graph: &ChannelGraph) -> Self {
        let partitions = graph.inputs.len();
        let (_, loop_of) =
            components(partitions, graph.all.iter().map(|channel| (channel.from, channel.to)));
        let (mut members, region_of) = components(partitions, depth_first(graph).into_iter());
        let channels = |region: &[PartitionId]| {
            region.iter().map(|partition| graph.outputs(*partition).len()).sum::<usize>()
        };
        members.iter_mut().filter(|region| channels(region) > MOST_CHANNELS).for_each(Vec::clear);
        Self { members, region_of, loop_of }
    }

    /// The partitions that `partition` trades reports with, itself included; none if it predicts
    /// nothing.
    pub fn around(&self, partition: PartitionId) -> &[PartitionId] {
        let members = &self.members[self.region_of[partition as usize]];
        if (2..=MOST_MEMBERS).contains(&members.len()) { members } else { &[] }
    }

    pub fn on_one_loop(&self, from: PartitionId, to: PartitionId) -> bool {
        self.loop_of[from as usize] == self.loop_of[to as usize]
    }
}
