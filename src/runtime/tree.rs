//! A combining tree: it counts a reduction's answers and merges them, with no line that all must
//! pass.

use super::reduction::Bounds;
use crossbeam_utils::CachePadded;
use getnext_queues::sync::SpinLock;

/// The most answers under a leaf, and the most children of any other node.
pub(crate) const FAN_IN: usize = if cfg!(loom) { 2 } else { 16 };

/// What a tree can combine, in any order.
pub(crate) trait Merge: Copy {
    /// It changes nothing that it is merged with.
    const EMPTY: Self;

    fn merge(self, other: Self) -> Self;
}

impl Merge for Bounds {
    const EMPTY: Self = Bounds::EMPTY;

    fn merge(self, other: Self) -> Self {
        Bounds::merge(self, other)
    }
}

struct Node<T> {
    children: usize,
    answered: usize,
    merged: T,
}

/// The leaves first, and the root last.
pub(crate) struct Tree<T = Bounds>(Vec<Vec<CachePadded<SpinLock<Node<T>>>>>);

impl<T: Merge> Tree<T> {
    pub fn new(answers: usize) -> Self {
        let mut levels = Vec::new();
        let mut below = answers;
        while levels.is_empty() || below > 1 {
            let node = |first| {
                let children = FAN_IN.min(below - first);
                SpinLock::new(Node { children, answered: 0, merged: T::EMPTY }).into()
            };
            levels.push((0..below).step_by(FAN_IN).map(node).collect());
            below = below.div_ceil(FAN_IN);
        }
        Self(levels)
    }

    /// Takes the merger of so many answers under one leaf. The caller that brings the last of all
    /// gets the result, and the tree is then ready for the next reduction.
    pub fn answer(&self, leaf: usize, answers: usize, merged: T) -> Option<T> {
        let mut place = leaf;
        let mut answers = answers;
        let mut merged = merged;
        for level in &self.0 {
            let mut node = level[place].lock();
            let node = node.get();
            node.answered += answers;
            node.merged = node.merged.merge(merged);
            if node.answered < node.children {
                return None;
            }
            node.answered = 0;
            merged = std::mem::replace(&mut node.merged, T::EMPTY);
            place /= FAN_IN;
            answers = 1;
        }
        Some(merged)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use getnext_queues::Key;

    #[test]
    fn only_the_last_answer_of_each_round_gets_the_least_of_them() {
        for groups in [1, 2, 16, 17, 256, 257, 1000] {
            let tree = Tree::new(groups);
            for round in 0..3 {
                let results = Vec::from_iter((0..groups).map(|turn| {
                    let group = (turn * 7 + round) % groups;
                    let gvt = Key::start_of((group + round) as f64);
                    tree.answer(group / FAN_IN, 1, Bounds { gvt, ..Bounds::EMPTY })
                }));
                assert!(results[..groups - 1].iter().all(Option::is_none));
                assert_eq!(results[groups - 1].unwrap().gvt.time(), round as f64);
            }
        }
    }
}
