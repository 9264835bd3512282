//! Binary-tree nodes in one array. A tree of any depth is dropped without recursion.

use crate::{Event, Key};
use std::ops::{Index, IndexMut};

pub(super) type Link = u32;

/// No node. It indexes a real one, which top-down algorithms use as their header.
pub(super) const NIL: Link = 0;

pub(super) struct Node<T> {
    pub key: Key,
    pub left: Link,
    pub right: Link,
    payload: Option<T>,
}

pub(super) struct Nodes<T> {
    nodes: Vec<Node<T>>,
    /// The free nodes, chained through `left`.
    free: Link,
}

impl<T> Default for Nodes<T> {
    fn default() -> Self {
        let header = Node { key: Key::MIN, left: NIL, right: NIL, payload: None };
        Self { nodes: vec![header], free: NIL }
    }
}

impl<T> Nodes<T> {
    /// A new node without children.
    #[inline]
    pub fn add(&mut self, Event { key, payload }: Event<T>) -> Link {
        let node = Node { key, left: NIL, right: NIL, payload: Some(payload) };
        let link = self.free;
        if link == NIL {
            self.nodes.push(node);
            return Link::try_from(self.nodes.len() - 1).expect("a tree holds under 2^32 events");
        }
        self.free = std::mem::replace(&mut self[link], node).left;
        link
    }

    /// Frees a node that is no longer in the tree.
    #[inline]
    pub fn take(&mut self, link: Link) -> Option<Event<T>> {
        let payload = self[link].payload.take()?;
        self[link].left = std::mem::replace(&mut self.free, link);
        Some(Event { key: self[link].key, payload })
    }

    #[inline]
    pub fn key(&self, link: Link) -> Option<Key> {
        (link != NIL).then(|| self[link].key)
    }
}

impl<T> Index<Link> for Nodes<T> {
    type Output = Node<T>;

    #[inline]
    fn index(&self, link: Link) -> &Node<T> {
        &self.nodes[link as usize]
    }
}

impl<T> IndexMut<Link> for Nodes<T> {
    #[inline]
    fn index_mut(&mut self, link: Link) -> &mut Node<T> {
        &mut self.nodes[link as usize]
    }
}
