//! Open nodes as flat data, for a checkpoint or another process. Paths stay shared.

use std::sync::Arc;

use bilinea_model::{ColId, Id, Side};
use rustc_hash::FxHashMap;

use crate::{BoundChange, Branch, Node, Path};

/// Boxes with bounds on their objective. A checkpoint stores these numbers as they are.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Regions {
    /// For each step of a path, the earlier step that it continues and its number of changes.
    pub steps: Vec<(Option<u32>, u32)>,
    /// Twice the column, plus one for an upper end, and the end's new place.
    pub changes: Vec<(u32, f64)>,
    /// For each region, its last step, its bound and its depth.
    pub open: Vec<(u32, f64, u32)>,
    /// The least bound of the regions that were given up, whose boxes are not kept.
    pub undecided: Option<f64>,
}

/// Makes regions of nodes, one by one.
#[derive(Default)]
pub(crate) struct Packer {
    pub regions: Regions,
    steps: FxHashMap<*const Path, u32>,
}

impl Packer {
    /// Whether `node` shares a path with one that is here.
    pub fn has_kin_of<S>(&self, node: &Node<S>) -> bool {
        node.path.ancestry().any(|path| self.steps.contains_key(&Arc::as_ptr(path)))
    }

    pub fn push<S>(&mut self, node: &Node<S>) {
        let Self { regions, steps } = self;
        let new: Vec<_> = node.path.ancestry().take_while(|path| !steps.contains_key(&Arc::as_ptr(path))).collect();
        let mut last = node.path.ancestry().nth(new.len()).map(|path| steps[&Arc::as_ptr(path)]);
        for path in new.into_iter().rev() {
            let step = regions.add_step(last, path.changes().iter().copied().map(flatten));
            steps.insert(Arc::as_ptr(path), step);
            last = Some(step);
        }
        let step = regions.add_step(last, node.branch.into_iter().flat_map(Branch::changes).map(flatten));
        regions.open.push((step, node.bound, node.depth));
    }
}

fn flatten(change: BoundChange) -> (u32, f64) {
    (2 * change.col.index() as u32 + change.side as u32, change.value)
}

fn unflatten(&(end, value): &(u32, f64)) -> BoundChange {
    BoundChange { col: ColId::new(end as usize / 2), side: Side::BOTH[end as usize % 2], value }
}

impl Regions {
    /// The regions of `nodes`.
    pub fn of<S>(nodes: &[Node<S>]) -> Self {
        let mut packer = Packer::default();
        nodes.iter().for_each(|node| packer.push(node));
        packer.regions
    }

    pub(crate) fn add_step(&mut self, parent: Option<u32>, changes: impl Iterator<Item = (u32, f64)>) -> u32 {
        let before = self.changes.len();
        self.changes.extend(changes);
        self.steps.push((parent, (self.changes.len() - before) as u32));
        self.steps.len() as u32 - 1
    }

    /// The regions as nodes, all with the same warm start.
    /// A last step becomes a branch again where it can, so that the nodes take no more memory than they did.
    pub fn nodes<S>(&self, start: Option<Arc<S>>) -> impl Iterator<Item = Node<S>> {
        let mut changes = self.changes.iter().map(unflatten);
        let mut paths: Vec<Arc<Path>> = Vec::with_capacity(self.steps.len());
        for &(parent, count) in &self.steps {
            let parent = parent.map(|index| paths[index as usize].clone());
            paths.push(Path::extend(parent, changes.by_ref().take(count as usize).collect()));
        }
        self.open.iter().map(move |&(step, bound, depth)| {
            let whole = &paths[step as usize];
            let branch = Branch::making(whole.changes());
            let (path, branch) = match whole.ancestry().nth(1) {
                Some(parent) if branch.is_some() || whole.changes().is_empty() => (parent, branch),
                _ => (whole, None),
            };
            Node { path: path.clone(), branch, bound, depth, start: start.clone() }
        })
    }

    /// Whether the steps, the changes and the regions fit together.
    pub fn is_well_formed(&self) -> bool {
        self.steps.iter().enumerate().all(|(index, step)| step.0.is_none_or(|parent| (parent as usize) < index))
            && self.steps.iter().map(|step| step.1 as usize).sum::<usize>() == self.changes.len()
            && self.open.iter().all(|region| (region.0 as usize) < self.steps.len())
    }

    /// The least bound; infinite without regions.
    pub fn bound(&self) -> f64 {
        self.open.iter().fold(self.undecided.unwrap_or(f64::INFINITY), |least, region| region.1.min(least))
    }

    /// The number of regions.
    pub fn len(&self) -> usize {
        self.open.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.open.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Kind;

    #[test]
    fn nodes_keep_their_boxes_and_share_their_paths() {
        let change = |col, side, value| BoundChange { col: ColId::new(col), side, value };
        let top = Path::extend(None, [change(0, Side::Lower, 1.0), change(3, Side::Upper, 2.0)].into());
        let path = Path::extend(Some(top.clone()), [change(1, Side::Upper, -1.0)].into());
        let kind = Kind::Zero([ColId::new(5), ColId::new(6)]);
        let branch = Some(Branch { change: change(7, Side::Upper, 0.0), kind, distance: 0.0, parent_value: 0.0 });
        let nodes: [Node<()>; 2] =
            [Node { path, branch, depth: 3, ..Node::root(4.0) }, Node { path: top, ..Node::root(-2.0) }];
        let describe = |node: &Node<()>| {
            let inherited = node.path.ancestry().flat_map(|path| path.changes()).copied();
            let changes: Vec<_> = node.branch.into_iter().flat_map(Branch::changes).chain(inherited).collect();
            (changes, node.bound, node.depth)
        };
        let regions = Regions::of(&nodes);
        assert_eq!((regions.changes.len(), regions.bound()), (6, -2.0));
        let restored: Vec<Node<()>> = regions.nodes(None).collect();
        assert_eq!(Vec::from_iter(restored.iter().map(describe)), nodes.each_ref().map(describe));
        assert_eq!(Regions::of(&restored), regions);
    }
}
