//! Lays processes on a line, so that contiguous parts are well connected.

use getnext_models::Id;
use getnext_models::internals::DeclaredChannels;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The processes, with each strongly connected component together, upstream first and in
/// depth-first order, but with shorter channels first where a process has several lengths; and
/// whether they are all one component, so that the line closes into a ring.
pub(crate) fn line(channels: &[DeclaredChannels]) -> (Vec<Id>, bool) {
    let edges = (0..channels.len() as Id)
        .flat_map(|from| channels[from as usize].listed().iter().map(move |to| (from, *to)));
    let mut graph = DiGraph::<(), ()>::from_edges(edges);
    while graph.node_count() < channels.len() {
        graph.add_node(());
    }
    let components = kosaraju_scc(&graph);
    let has_lengths = channels.iter().any(|channel| !channel.delays.is_empty());
    let mut awaited = vec![false; channels.len()];
    let mut line = Vec::with_capacity(channels.len());
    for nodes in components.iter().rev() {
        for node in nodes {
            awaited[node.index()] = true;
        }
        let first = nodes.iter().map(|node| node.index() as Id).min();
        // The shortest channel first, and of equal ones the last found.
        let mut pending = BinaryHeap::from_iter(first.map(|id| (Reverse(0), 0u64, id)));
        let mut pushed = 0;
        while let Some((.., id)) = pending.pop() {
            if std::mem::take(&mut awaited[id as usize]) {
                line.push(id);
                let own = &channels[id as usize];
                for to in own.listed().iter().rev().filter(|to| awaited[**to as usize]) {
                    // Delays that are not negative sort as their bits do.
                    let delay = if has_lengths { own.delay_to(*to).to_bits() } else { 0 };
                    pushed += 1;
                    pending.push((Reverse(delay), pushed, *to));
                }
            }
        }
    }
    (line, components.len() == 1)
}
