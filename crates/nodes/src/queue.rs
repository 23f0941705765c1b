//! The open nodes, least bound first.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use crate::Node;

/// The node is boxed because a heap that grows is in memory twice for a moment.
struct Entry<S> {
    /// The rank of the bound, and a serial number.
    priority: (Reverse<i64>, u64),
    node: Box<Node<S>>,
}

impl<S> Ord for Entry<S> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.priority.cmp(&other.priority)
    }
}

impl<S> PartialOrd for Entry<S> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<S> PartialEq for Entry<S> {
    fn eq(&self, other: &Self) -> bool {
        self.priority == other.priority
    }
}

impl<S> Eq for Entry<S> {}

/// A best-bound queue. Among equal bounds the newest node comes first, which keeps the search local.
pub struct NodeQueue<S> {
    entries: BinaryHeap<Entry<S>>,
    pushed: u64,
}

impl<S> Default for NodeQueue<S> {
    fn default() -> Self {
        Self { entries: BinaryHeap::new(), pushed: 0 }
    }
}

impl<S> NodeQueue<S> {
    /// Adds a node.
    pub fn push(&mut self, node: Node<S>) {
        // These bits order as integers like the numbers that they stand for.
        let bits = node.bound.to_bits() as i64;
        let rank = if bits < 0 { bits ^ i64::MAX } else { bits };
        self.pushed += 1;
        self.entries.push(Entry { priority: (Reverse(rank), self.pushed), node: Box::new(node) });
    }

    /// Takes the node with the least bound.
    pub fn pop(&mut self) -> Option<Node<S>> {
        self.entries.pop().map(|entry| *entry.node)
    }

    /// The least bound; infinite without nodes.
    pub fn best_bound(&self) -> f64 {
        self.entries.peek().map_or(f64::INFINITY, |entry| entry.node.bound)
    }

    /// Each node has one of the indices below [`NodeQueue::len`], in no order.
    pub fn get(&self, index: usize) -> Option<&Node<S>> {
        self.entries.as_slice().get(index).map(|entry| &*entry.node)
    }

    /// The number of nodes.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Whether there are no nodes.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nodes_leave_in_the_order_of_their_bounds() {
        let mut queue = NodeQueue::<()>::default();
        [2.5, -1.0, f64::NEG_INFINITY, 7.0, -3.0, 0.0].into_iter().for_each(|bound| queue.push(Node::root(bound)));
        let bounds: Vec<f64> = std::iter::from_fn(|| queue.pop()).map(|node| node.bound).collect();
        assert_eq!(bounds, [f64::NEG_INFINITY, -3.0, -1.0, 0.0, 2.5, 7.0]);
    }
}
