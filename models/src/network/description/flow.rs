//! The routing graph over (station, class) nodes, and the parts of it that jobs never leave.

use super::route::EXIT;
use crate::network::Network;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

pub(crate) struct Flow {
    /// Each node's successors with their shares. The last node is the exit, and has none.
    pub next: Vec<Vec<(usize, f64)>>,
    /// The strongly connected components, each after all that it leads to.
    pub components: Vec<Vec<usize>>,
    pub component_of: Vec<usize>,
    /// For each node, whether only tasks pass it.
    pub is_branch: Vec<bool>,
}

impl Flow {
    pub fn of(network: &Network) -> Self {
        let exit = network.stations.len() * network.classes();
        let successors = network.nodes().map(|(_, treatment)| {
            let shares = treatment.next.shares().into_iter();
            let node =
                |station, class| if station == EXIT { exit } else { network.node(station, class) };
            shares.map(|(to, share)| (node(to.station, to.class), share)).collect()
        });
        let mut next: Vec<Vec<(usize, f64)>> = successors.chain([Vec::new()]).collect();
        let rejoins = &network.lineage.rejoins;
        for ((node, _), _) in rejoins.iter().filter(|(_, is_left)| !**is_left) {
            next[*node].clear();
        }
        for (node, parent) in rejoins.keys() {
            next[*node].push((*parent, 1.0));
        }
        for (node, _) in rejoins.keys() {
            let total: f64 = next[*node].iter().map(|(_, share)| share).sum();
            for (_, share) in &mut next[*node] {
                *share /= total;
            }
        }

        let mut graph = DiGraph::<(), ()>::with_capacity(next.len(), next.len());
        for _ in &next {
            graph.add_node(());
        }
        for (from, successors) in next.iter().enumerate() {
            for (to, _) in successors {
                graph.add_edge(NodeIndex::new(from), NodeIndex::new(*to), ());
            }
        }
        let indices = |nodes: Vec<NodeIndex>| nodes.into_iter().map(NodeIndex::index).collect();
        let components: Vec<Vec<usize>> = kosaraju_scc(&graph).into_iter().map(indices).collect();
        let mut component_of = vec![0; next.len()];
        for (component, nodes) in components.iter().enumerate() {
            for node in nodes {
                component_of[*node] = component;
            }
        }
        let is_branch =
            (0..next.len()).map(|node| network.lineage.branches.get(&node) == Some(&true));
        Self { is_branch: is_branch.collect(), next, components, component_of }
    }

    pub fn exit(&self) -> usize {
        self.next.len() - 1
    }

    /// Whether jobs in this component circulate there for ever. Their tasks need not.
    pub fn is_closed(&self, component: usize) -> bool {
        let is_inside = |to: usize| self.component_of[to] == component;
        let stays = |node: &usize| {
            let successors = || self.next[*node].iter().map(|(to, _)| *to);
            let is_aside =
                |to: usize| self.is_branch[to] || self.is_branch[*node] && to == self.exit();
            successors().any(is_inside) && successors().all(|to| is_inside(to) || is_aside(to))
        };
        let nodes = &self.components[component];
        nodes.iter().all(stays) && nodes.iter().any(|node| !self.is_branch[*node])
    }

    /// Which nodes the jobs that are there at the start keep coming back to.
    pub fn circling(&self, network: &Network) -> Vec<bool> {
        let holders = network.nodes().enumerate().filter(|(_, (_, treatment))| treatment.jobs > 0);
        let is_reached = self.reachable(holders.map(|(node, _)| node));
        let closed = (0..self.components.len()).filter(|component| self.is_closed(*component));
        let members = closed.flat_map(|component| self.components[component].iter().copied());
        self.reachable(members.filter(|node| is_reached[*node]))
    }

    /// Which nodes can be reached from `starts`, those included.
    pub fn reachable(&self, starts: impl Iterator<Item = usize>) -> Vec<bool> {
        self.reachable_through(starts, |_| true)
    }

    /// The same, going on only from the nodes that pass the test.
    pub fn reachable_through(
        &self,
        starts: impl Iterator<Item = usize>,
        passes: impl Fn(usize) -> bool,
    ) -> Vec<bool> {
        let mut reached = vec![false; self.next.len()];
        let mut pending: Vec<usize> = starts.collect();
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut reached[node], true) && passes(node) {
                pending.extend(self.next[node].iter().map(|(to, _)| to));
            }
        }
        reached
    }
}
