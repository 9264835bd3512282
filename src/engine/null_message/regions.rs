//! Finds De Vries's structures in the graph of links.
//!
//! A feedforward part (paths that split and meet again) and a feedback loop are both cycles once
//! directions are ignored, and nested ones share edges. So the structures are the graph's
//! two-edge-connected components, here called regions. Within one, a link is on a feedback loop if its
//! ends are strongly connected.

use crate::engine::chandy_misra::graph::Links;
use crate::runtime::batch::PartyId;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

/// Every packet in a region carries a report on each member, so a larger one falls back to plain
/// promises.
const MOST_MEMBERS: usize = 64;

pub(crate) struct Regions {
    /// The members of each region, in order.
    members: Vec<Vec<PartyId>>,
    region_of: Vec<usize>,
    loop_of: Vec<usize>,
}

/// The strongly connected components of a graph, and each node's.
fn components(
    nodes: usize,
    edges: impl Iterator<Item = (PartyId, PartyId)>,
) -> (Vec<Vec<PartyId>>, Vec<usize>) {
    let mut graph = DiGraph::<(), ()>::from_edges(edges);
    (graph.node_count()..nodes).for_each(|_| _ = graph.add_node(()));
    let (mut members, mut component_of) = (Vec::new(), vec![0; nodes]);
    for component in kosaraju_scc(&graph) {
        component.iter().for_each(|node| component_of[node.index()] = members.len());
        members
            .push_mut(component.iter().map(|node| node.index() as PartyId).collect::<Vec<_>>())
            .sort_unstable();
    }
    (members, component_of)
}

impl Regions {
    pub fn of(links: &Links) -> Self {
        let parties = links.inputs.len();
        let (_, loop_of) = components(parties, links.all.iter().map(|link| (link.from, link.to)));
        // By Robbins's theorem, the directions of a depth-first search make each region strongly connected.
        let (mut directed, mut is_directed) = (Vec::new(), vec![false; links.all.len()]);
        let mut seen = vec![false; parties];
        let edges = |party: PartyId| {
            links.outputs(party).chain(links.inputs[party as usize].iter().copied())
        };
        for root in 0..parties as PartyId {
            let mut path = Vec::from_iter(
                (!std::mem::replace(&mut seen[root as usize], true)).then(|| (root, edges(root))),
            );
            while let Some((party, rest)) = path.last_mut() {
                let Some(link) =
                    rest.find(|link| !std::mem::replace(&mut is_directed[*link as usize], true))
                else {
                    path.pop();
                    continue;
                };
                let other = links[link].from + links[link].to - *party;
                directed.push((*party, other));
                if !std::mem::replace(&mut seen[other as usize], true) {
                    path.push((other, edges(other)));
                }
            }
        }
        let (members, region_of) = components(parties, directed.into_iter());
        Self { members, region_of, loop_of }
    }

    /// The parties that `party` trades reports with, itself included; none if it predicts nothing.
    pub fn around(&self, party: PartyId) -> &[PartyId] {
        let members = &self.members[self.region_of[party as usize]];
        if (2..=MOST_MEMBERS).contains(&members.len()) { members } else { &[] }
    }

    pub fn on_one_loop(&self, from: PartyId, to: PartyId) -> bool {
        self.loop_of[from as usize] == self.loop_of[to as usize]
    }
}
