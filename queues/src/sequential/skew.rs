//! Sleator and Tarjan's top-down skew heap.
//!
//! | push | pop | loses when |
//! |---|---|---|
//! | O(log n) amortised | O(log n) amortised | the set outgrows the cache: each level is a miss |

use super::SequentialSet;
use super::tree::{Link, NIL, Nodes};
use crate::{Event, Key};

/// The `seq-skew` structure.
pub struct Skew<T> {
    nodes: Nodes<T>,
    root: Link,
}

impl<T> Default for Skew<T> {
    fn default() -> Self {
        Self { nodes: Nodes::default(), root: NIL }
    }
}

impl<T> Skew<T> {
    /// Merges the right paths of two heaps into a left path, and makes the result the heap.
    #[inline]
    fn meld(&mut self, mut a: Link, mut b: Link) {
        let nodes = &mut self.nodes;
        let mut parent = NIL;
        while a != NIL && b != NIL {
            if nodes[b].key < nodes[a].key {
                (a, b) = (b, a);
            }
            nodes[parent].left = a;
            let node = &mut nodes[a];
            parent = a;
            a = std::mem::replace(&mut node.right, node.left);
        }
        nodes[parent].left = if a == NIL { b } else { a };
        self.root = nodes[NIL].left;
    }
}

impl<T: Send> SequentialSet for Skew<T> {
    type Payload = T;

    fn push(&mut self, event: Event<T>) {
        let node = self.nodes.add(event);
        self.meld(self.root, node);
    }

    fn pop(&mut self) -> Option<Event<T>> {
        let root = self.root;
        let left = self.nodes[self.root].left;
        let right = self.nodes[self.root].right;
        let event = self.nodes.take(root)?;
        self.meld(left, right);
        Some(event)
    }

    #[inline]
    fn peek(&mut self) -> Option<Key> {
        self.nodes.key(self.root)
    }
}
