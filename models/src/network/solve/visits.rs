//! Visit ratios: the stationary distribution of an irreducible Markov chain.
//!
//! Nodes are eliminated, cheapest first, by the method of Grassmann, Taksar and Heyman, which never
//! subtracts. Sparse networks vanish entirely. If the rest has grown too dense, Gauss–Seidel
//! iteration solves it.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap};

/// A node is left to iteration if eliminating it would update more links than this.
const DEAREST: usize = 40_000;
/// The arithmetic steps that one update of a link is worth.
const STEPS_PER_UPDATE: f64 = 200.0;

/// The links without self-loops, which change no node's balance.
struct Chain {
    out: Vec<BTreeMap<usize, f64>>,
    into: Vec<BTreeSet<usize>>,
}

/// A node's balance: its visits are the sum of these nodes' visits times these weights.
type Balance = (usize, Vec<(usize, f64)>);

/// The visits to each of `nodes`, the greatest being 1. None if it takes more than `steps`.
pub(super) fn ratios(
    nodes: &[usize],
    next: impl Fn(usize) -> Vec<(usize, f64)>,
    steps: f64,
) -> Option<Vec<f64>> {
    let local: HashMap<usize, usize> = nodes.iter().copied().zip(0..).collect();
    let mut chain =
        Chain { out: vec![BTreeMap::new(); nodes.len()], into: vec![BTreeSet::new(); nodes.len()] };
    for (from, node) in nodes.iter().enumerate() {
        for (to, share) in next(*node) {
            chain.link(from, local[&to], share);
        }
    }
    let eliminated = chain.reduce(steps / STEPS_PER_UPDATE + 4.0 * nodes.len() as f64);
    let rest: Vec<Balance> = (0..nodes.len())
        .filter(|node| !chain.out[*node].is_empty())
        .map(|node| chain.balance(node))
        .collect();
    let mut visits = vec![1.0; nodes.len()];
    iterate(&rest, &mut visits, steps)?;
    for (node, terms) in eliminated.iter().rev() {
        visits[*node] = inflow(terms, &visits);
    }
    let most = visits.iter().copied().fold(0.0, f64::max);
    most.is_finite().then(|| visits.iter().map(|visit| visit / most).collect())
}

fn inflow(terms: &[(usize, f64)], visits: &[f64]) -> f64 {
    terms.iter().map(|(from, weight)| visits[*from] * weight).sum()
}

impl Chain {
    fn link(&mut self, from: usize, to: usize, share: f64) {
        if from != to {
            *self.out[from].entry(to).or_default() += share;
            self.into[to].insert(from);
        }
    }

    fn cost(&self, node: usize) -> usize {
        self.into[node].len() * self.out[node].len()
    }

    fn balance(&self, node: usize) -> Balance {
        let leaving: f64 = self.out[node].values().sum();
        (
            node,
            self.into[node].iter().map(|from| (*from, self.out[*from][&node] / leaving)).collect(),
        )
    }

    fn reduce(&mut self, mut updates: f64) -> Vec<Balance> {
        let mut cheapest: BinaryHeap<_> =
            (0..self.out.len()).map(|node| Reverse((self.cost(node), node))).collect();
        let mut eliminated = Vec::new();
        while let Some(Reverse((cost, node))) = cheapest.pop().filter(|_| !cheapest.is_empty()) {
            if self.cost(node) > cost {
                cheapest.push(Reverse((self.cost(node), node)));
                continue;
            }
            updates -= self.cost(node) as f64;
            if updates < 0.0 || self.cost(node) > DEAREST {
                break;
            }
            let (_, terms) = self.balance(node);
            let onward = std::mem::take(&mut self.out[node]);
            for to in onward.keys() {
                self.into[*to].remove(&node);
            }
            for (from, weight) in &terms {
                self.out[*from].remove(&node);
                for (to, share) in &onward {
                    self.link(*from, *to, weight * share);
                }
            }
            eliminated.push((node, terms));
        }
        eliminated
    }
}

fn iterate(balances: &[Balance], visits: &mut [f64], steps: f64) -> Option<()> {
    let links: usize = balances.iter().map(|(_, terms)| terms.len()).sum();
    for _ in 0..(steps / (4 * links + 1) as f64) as usize {
        let mut change: f64 = 0.0;
        for (node, terms) in balances {
            // Damping keeps a periodic chain from oscillating.
            let next = 0.9 * inflow(terms, visits) + 0.1 * visits[*node];
            change = change.max((next / visits[*node] - 1.0).abs());
            visits[*node] = next;
        }
        if change < 1e-13 {
            return Some(());
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dense_chain_is_iterated_to_the_same_answer() {
        // Every node sends to node j with a chance in proportion to j + 1, and so are the visits.
        for size in [1, 2, 40, 300] {
            let nodes: Vec<usize> = (0..size).collect();
            let total = (size * (size + 1) / 2) as f64;
            let next = |_| nodes.iter().map(|to| (*to, (to + 1) as f64 / total)).collect();
            for (node, ratio) in ratios(&nodes, next, 1e9).unwrap().into_iter().enumerate() {
                assert!((ratio * size as f64 / (node + 1) as f64 - 1.0).abs() < 1e-10);
            }
        }
    }
}
