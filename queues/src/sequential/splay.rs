//! Sleator and Tarjan's splay tree, splayed top-down.
//!
//! A push splits the tree around the new event, which becomes the root. A pop rotates every other
//! node on the way to the leftmost, which halves that path.
//!
//! | push | pop | loses when |
//! |---|---|---|
//! | O(log n) amortised | O(log n) amortised, near O(1) in practice | the set outgrows the cache: a push follows links all the way down |

use super::SequentialSet;
use super::tree::{Link, NIL, Nodes};
use crate::{Event, Key};

/// The `seq-splay` structure.
pub struct Splay<T> {
    /// The root is the header's left child.
    nodes: Nodes<T>,
}

impl<T> Default for Splay<T> {
    fn default() -> Self {
        Self { nodes: Nodes::default() }
    }
}

impl<T> Splay<T> {
    /// The parent of the leftmost node.
    #[inline]
    fn above_least(&mut self) -> Link {
        let nodes = &mut self.nodes;
        let mut parent = NIL;
        loop {
            let node = nodes[parent].left;
            let child = nodes[node].left;
            if node == NIL || child == NIL {
                return parent;
            }
            if nodes[child].left == NIL {
                return node;
            }
            nodes[node].left = nodes[child].right;
            nodes[child].right = node;
            nodes[parent].left = child;
            parent = child;
        }
    }
}

impl<T: Send> SequentialSet for Splay<T> {
    type Payload = T;

    fn push(&mut self, event: Event<T>) {
        let key = event.key;
        let nodes = &mut self.nodes;
        let new = nodes.add(event);
        let mut node = std::mem::replace(&mut nodes[NIL].left, new);
        // The two halves grow crosswise under the new node, and are swapped at the end.
        let mut last_earlier = new;
        let mut first_later = new;
        while node != NIL {
            if nodes[node].key < key {
                let child = nodes[node].right;
                if child != NIL && nodes[child].key < key {
                    nodes[node].right = std::mem::replace(&mut nodes[child].left, node);
                    node = child;
                }
                nodes[last_earlier].right = node;
                last_earlier = node;
                node = nodes[node].right;
            } else {
                let child = nodes[node].left;
                if child != NIL && key < nodes[child].key {
                    nodes[node].left = std::mem::replace(&mut nodes[child].right, node);
                    node = child;
                }
                nodes[first_later].left = node;
                first_later = node;
                node = nodes[node].left;
            }
        }
        nodes[last_earlier].right = NIL;
        nodes[first_later].left = NIL;
        let root = &mut nodes[new];
        std::mem::swap(&mut root.left, &mut root.right);
    }

    fn pop(&mut self) -> Option<Event<T>> {
        let parent = self.above_least();
        let least = self.nodes[parent].left;
        self.nodes[parent].left = self.nodes[least].right;
        self.nodes.take(least)
    }

    fn peek(&mut self) -> Option<Key> {
        let parent = self.above_least();
        self.nodes.key(self.nodes[parent].left)
    }
}
