//! A worker's depth-first run below one node of the queue.

use crate::Node;

/// A plunge goes on while its bound stays within this share of the gap.
const GAP_SHARE: f64 = 0.3;
/// The most dead ends that one plunge backs out of.
const MOST_BACKTRACKS: usize = 12;

/// The nodes that a worker holds. Staying among them keeps its box and its basis warm, and reaches leaves early.
pub struct Plunge<S> {
    nodes: Vec<Node<S>>,
    /// The nodes of subtrees that are searched to their end.
    committed: Vec<Node<S>>,
    best_bound: f64,
    /// Whether the plunge goes on to a leaf whatever its bound.
    to_leaf: bool,
    last_depth: u32,
    backtracks: usize,
}

impl<S> Plunge<S> {
    /// Starts from the best node of the queue. With `to_leaf`, the bound does not end the first descent.
    pub fn new(node: Node<S>, to_leaf: bool) -> Self {
        Self { best_bound: node.bound, to_leaf, last_depth: 0, backtracks: 0, nodes: vec![node], committed: Vec::new() }
    }

    /// Adds a node, which is the next one unless another follows.
    pub fn push(&mut self, node: Node<S>) {
        self.nodes.push(node);
    }

    /// Adds a node that comes before the others, however poor its bound.
    pub fn commit_to(&mut self, node: Node<S>) {
        self.committed.push(node);
    }

    /// All nodes.
    pub fn nodes(&self) -> impl Iterator<Item = &Node<S>> {
        self.nodes.iter().chain(&self.committed)
    }

    /// The next node, or `None` when the queue has more promising ones.
    pub fn next(&mut self, cutoff: f64) -> Option<Node<S>> {
        while self.committed.pop_if(|node| node.bound >= cutoff).is_some() {}
        if let Some(node) = self.committed.pop() {
            return Some(node);
        }
        while self.nodes.pop_if(|node| node.bound >= cutoff).is_some() {}
        let node = self.nodes.last()?;
        self.backtracks += usize::from(node.depth <= self.last_depth);
        self.last_depth = node.depth;
        let is_promising = node.bound <= self.best_bound
            || cutoff.is_infinite()
            || node.bound - self.best_bound <= GAP_SHARE * (cutoff - self.best_bound)
            || (self.to_leaf && self.backtracks == 0);
        let is_too_deep = self.nodes.len() > 60 && self.best_bound.is_infinite();
        (is_promising && !is_too_deep && self.backtracks <= MOST_BACKTRACKS).then(|| self.nodes.pop())?
    }

    /// Gives up the older nodes, and keeps enough to go on.
    pub fn release_older(&mut self) -> impl Iterator<Item = Node<S>> {
        self.nodes.drain(..self.nodes.len().saturating_sub(1)).chain(self.committed.drain(..self.committed.len() / 2))
    }

    /// Gives up all nodes.
    pub fn release(self) -> impl Iterator<Item = Node<S>> {
        self.nodes.into_iter().chain(self.committed)
    }
}
