//! What the tree asks of whoever processes its nodes.

use bilinea_nodes::Node;

use super::{Footprint, GlobalRows, Tree};
use crate::job::Job;
use crate::snapshot::Globals;

/// What has become of a node.
pub(crate) enum Processed<S> {
    /// It is pruned or given up.
    Closed,
    /// The solve has ended first.
    Unfinished(Node<S>),
    /// The more promising child comes last.
    Split([Node<S>; 2]),
}

impl<S> Processed<S> {
    /// What stays open.
    pub fn into_open(self) -> impl Iterator<Item = Node<S>> {
        let open = match self {
            Self::Closed => [None, None],
            Self::Unfinished(node) => [Some(node), None],
            Self::Split(children) => children.map(Some),
        };
        open.into_iter().flatten()
    }
}

/// What one thread needs to close or split nodes whose warm starts are `S`.
pub(crate) trait Searcher<S: Footprint>: Send {
    fn process(&mut self, node: Node<S>) -> Processed<S>;
    /// All its effort so far.
    fn work(&self) -> u64;
    /// Whether coming back to the subtree of `node` would cost more than finishing it.
    fn is_small(&self, node: &Node<S>) -> bool;
    /// The global cuts and the conflicts that it has found since the last call.
    fn take_rows(&mut self) -> GlobalRows;
    /// Takes those of other searchers.
    fn adopt_rows(&mut self, rows: &GlobalRows);
    /// What it knows to hold in the whole tree.
    fn globals(&self) -> Globals;
    /// Hands in its statistics and its work.
    fn retire(&mut self);
}

/// Builds a searcher, on the thread that is going to use it.
pub(crate) type Fork<'q, S> = Box<dyn FnOnce() -> Box<dyn Searcher<S> + 'q> + Send + 'q>;

/// The searcher that has processed the root.
pub(crate) trait Forkable<'p, S: Footprint>: Searcher<S> {
    /// Another searcher of the same problem, which starts with what this one has learned.
    fn fork<'q>(&self, job: &'q Job<'q>, tree: &'q Tree<'q, S>, index: usize) -> Fork<'q, S>
    where
        'p: 'q;
}
