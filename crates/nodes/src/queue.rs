//! The open nodes, least bound first.

use std::cmp::Reverse;
use std::hash::{Hash, Hasher};

use priority_queue::PriorityQueue;
use rustc_hash::FxBuildHasher;

use crate::Node;

/// A node under the serial number that identifies it in the queue.
struct Entry<S>(u64, Node<S>);

impl<S> PartialEq for Entry<S> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<S> Eq for Entry<S> {}

impl<S> Hash for Entry<S> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.hash(hasher);
    }
}

/// A best-bound queue. Among equal bounds the newest node comes first, which keeps the search local.
pub struct NodeQueue<S> {
    entries: PriorityQueue<Entry<S>, (Reverse<i64>, u64), FxBuildHasher>,
    pushed: u64,
}

impl<S> Default for NodeQueue<S> {
    fn default() -> Self {
        Self { entries: PriorityQueue::with_default_hasher(), pushed: 0 }
    }
}

impl<S> NodeQueue<S> {
    /// Adds a node.
    pub fn push(&mut self, node: Node<S>) {
        // These bits order as integers like the numbers that they stand for.
        let bits = node.bound.to_bits() as i64;
        let rank = if bits < 0 { bits ^ i64::MAX } else { bits };
        self.pushed += 1;
        self.entries.push(Entry(self.pushed, node), (Reverse(rank), self.pushed));
    }

    /// Takes the node with the least bound.
    pub fn pop(&mut self) -> Option<Node<S>> {
        self.entries.pop().map(|(entry, _)| entry.1)
    }

    /// The least bound; infinite without nodes.
    pub fn best_bound(&self) -> f64 {
        self.entries.peek().map_or(f64::INFINITY, |(entry, _)| entry.1.bound)
    }

    /// All nodes, in no order.
    pub fn iter(&self) -> impl Iterator<Item = &Node<S>> {
        self.entries.iter().map(|(entry, _)| &entry.1)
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
