//! A node is plain data: its bound changes, a bound, and a shared warm start.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use bilinea_model::{ColId, Side};

use crate::Kind;

/// One end of one column, moved inwards.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BoundChange {
    /// The column.
    pub col: ColId,
    /// The end.
    pub side: Side,
    /// Its new place.
    pub value: f64,
}

/// The bound changes from the root to a processed node, shared by everything below it.
/// What propagation deduces from them is not stored.
#[derive(Debug)]
pub struct Path {
    parent: Option<Arc<Path>>,
    changes: Box<[BoundChange]>,
    /// For cutting a tree into pieces, where a table of all paths would take too much memory.
    pub(crate) first_visitor: AtomicU64,
}

impl Path {
    /// `parent` continued by `changes`.
    pub fn extend(parent: Option<Arc<Path>>, changes: Box<[BoundChange]>) -> Arc<Path> {
        Arc::new(Path { parent, changes, first_visitor: AtomicU64::new(0) })
    }

    /// The changes of the last step.
    pub fn changes(&self) -> &[BoundChange] {
        &self.changes
    }

    /// This path and all that it continues, longest first.
    pub fn ancestry(self: &Arc<Self>) -> impl Iterator<Item = &Arc<Path>> {
        std::iter::successors(Some(self), |path| path.parent.as_ref())
    }
}

impl Drop for Path {
    /// Unlinks in a loop, since recursion would overflow the stack on a deep tree.
    fn drop(&mut self) {
        let mut next = self.parent.take();
        while let Some(mut path) = next.and_then(Arc::into_inner) {
            next = path.parent.take();
        }
    }
}

/// The decision that made a node, with what pseudocosts need to learn from it.
#[derive(Clone, Copy, Debug)]
pub struct Branch {
    /// The new bound.
    pub change: BoundChange,
    /// Why the column was a candidate.
    pub kind: Kind,
    /// The size of the step that the gain is measured against; zero if there is nothing to learn.
    pub distance: f32,
    /// The value of the parent's relaxation.
    pub parent_value: f64,
}

impl Branch {
    /// A branch that makes exactly `changes` and teaches nothing, if there is one.
    pub(crate) fn making(changes: &[BoundChange]) -> Option<Self> {
        let (&change, others) = changes.split_last()?;
        let kind = others.first().map_or(Kind::Spatial, |zeroed| Kind::Zero([zeroed.col; 2]));
        let branch = Self { change, kind, distance: 0.0, parent_value: f64::NEG_INFINITY };
        branch.changes().eq(changes.iter().copied()).then_some(branch)
    }

    /// The new bound, and those that put a factor at zero.
    pub fn changes(self) -> impl Iterator<Item = BoundChange> {
        let zeroed = if let Kind::Zero(factors) = self.kind { Some(factors[self.change.side as usize]) } else { None };
        let ends = zeroed.into_iter().flat_map(|col| Side::BOTH.map(|side| BoundChange { col, side, value: 0.0 }));
        ends.chain([self.change])
    }
}

/// An open region. `S` is the relaxation's warm start.
#[derive(Debug)]
pub struct Node<S> {
    /// The way to the parent.
    pub path: Arc<Path>,
    /// The step from the parent, unless the path alone leads here.
    pub branch: Option<Branch>,
    /// No solution inside is better.
    pub bound: f64,
    /// The number of branchings above it.
    pub depth: u32,
    /// The parent's final basis and tight cuts, if they were kept.
    pub start: Option<Arc<S>>,
}

impl<S> Node<S> {
    /// The whole box.
    pub fn root(bound: f64) -> Self {
        Self { path: Path::extend(None, Box::default()), branch: None, bound, depth: 0, start: None }
    }

    /// The same region without the warm start.
    pub fn region(&self) -> Self {
        Self { path: self.path.clone(), start: None, ..*self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_very_deep_path_is_dropped_without_recursion() {
        let root = Path::extend(None, Box::default());
        let deep = (0..500_000).fold(root.clone(), |path, _| Path::extend(Some(path), Box::default()));
        assert_eq!(deep.ancestry().count(), 500_001);
        drop(deep);
        assert_eq!(Arc::strong_count(&root), 1);
    }
}
