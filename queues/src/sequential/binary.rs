//! The standard library's implicit binary heap.
//!
//! | push | pop | loses when |
//! |---|---|---|
//! | O(log n), O(1) on average | O(log n) | the set outgrows the cache: each level is a miss |

use super::SequentialSet;
use crate::{Event, Key};
use std::cmp::Reverse;

/// The `seq-binary` structure.
pub struct BinaryHeap<T> {
    heap: std::collections::BinaryHeap<Reverse<Event<T>>>,
}

impl<T> Default for BinaryHeap<T> {
    fn default() -> Self {
        Self { heap: Default::default() }
    }
}

impl<T: Send> SequentialSet for BinaryHeap<T> {
    type Payload = T;

    #[inline]
    fn push(&mut self, event: Event<T>) {
        self.heap.push(Reverse(event));
    }

    #[inline]
    fn pop(&mut self) -> Option<Event<T>> {
        self.heap.pop().map(|Reverse(event)| event)
    }

    #[inline]
    fn peek(&mut self) -> Option<Key> {
        self.heap.peek().map(|Reverse(event)| event.key)
    }
}
