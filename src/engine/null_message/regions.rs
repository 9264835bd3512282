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
    (graph.node_count()..nodes).for_each(|_| _ = graph.add_node(()));
    let (mut members, mut component_of) = (Vec::new(), vec![0; nodes]);
    for component in kosaraju_scc(&graph) {
        component.iter().for_each(|node| component_of[node.index()] = members.len());
        members
            .push_mut(component.iter().map(|node| node.index() as PartitionId).collect::<Vec<_>>())
            .sort_unstable();
    }
    (members, component_of)
}

impl Regions {
    pub fn of(graph: &ChannelGraph) -> Self {
        let partitions = graph.inputs.len();
        let (_, loop_of) =
            components(partitions, graph.all.iter().map(|channel| (channel.from, channel.to)));
        // By Robbins's theorem, the directions of a depth-first search make each region strongly
        // connected.
        let (mut directed, mut is_directed) = (Vec::new(), vec![false; graph.all.len()]);
        let mut seen = vec![false; partitions];
        let edges = |partition: PartitionId| {
            graph.outputs(partition).chain(graph.inputs[partition as usize].iter().copied())
        };
        for root in 0..partitions as PartitionId {
            let mut path = Vec::from_iter(
                (!std::mem::replace(&mut seen[root as usize], true)).then(|| (root, edges(root))),
            );
            while let Some((partition, rest)) = path.last_mut() {
                let Some(channel) = rest
                    .find(|channel| !std::mem::replace(&mut is_directed[*channel as usize], true))
                else {
                    path.pop();
                    continue;
                };
                let other = graph[channel].from + graph[channel].to - *partition;
                directed.push((*partition, other));
                if !std::mem::replace(&mut seen[other as usize], true) {
                    path.push((other, edges(other)));
                }
            }
        }
        let (mut members, region_of) = components(partitions, directed.into_iter());
        let channels = |region: &[PartitionId]| {
            region.iter().map(|it| graph.outputs(*it).len()).sum::<usize>()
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
