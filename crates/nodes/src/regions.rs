//! Open nodes as flat data, for a checkpoint or another process. Paths stay shared.

use std::sync::Arc;

use bilinea_model::{ColId, Id, Side};
use rustc_hash::FxHashMap;

use crate::{BoundChange, Node, Path};

/// Boxes with bounds on their objective. A checkpoint stores these numbers as they are.
#[derive(Clone, Debug, Default)]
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

impl Regions {
    /// The regions of `nodes`.
    pub fn of<S>(nodes: &[Node<S>]) -> Self {
        let (mut regions, mut known) = (Self::default(), FxHashMap::<*const Path, u32>::default());
        for node in nodes {
            let new: Vec<_> = node.path.ancestry().take_while(|path| !known.contains_key(&Arc::as_ptr(path))).collect();
            let mut last = node.path.ancestry().nth(new.len()).map(|path| known[&Arc::as_ptr(path)]);
            for path in new.into_iter().rev() {
                let step = regions.add_step(last, path.changes().iter().copied());
                known.insert(Arc::as_ptr(path), step);
                last = Some(step);
            }
            let step = regions.add_step(last, node.branch.into_iter().flat_map(|branch| branch.changes()));
            regions.open.push((step, node.bound, node.depth));
        }
        regions
    }

    fn add_step(&mut self, parent: Option<u32>, changes: impl Iterator<Item = BoundChange>) -> u32 {
        let before = self.changes.len();
        self.changes.extend(changes.map(|it| (2 * it.col.index() as u32 + it.side as u32, it.value)));
        self.steps.push((parent, (self.changes.len() - before) as u32));
        self.steps.len() as u32 - 1
    }

    /// The regions as nodes, all with the same warm start.
    pub fn nodes<S>(&self, start: Option<Arc<S>>) -> impl Iterator<Item = Node<S>> {
        let mut changes = self.changes.iter().map(|&(end, value)| BoundChange {
            col: ColId::new(end as usize / 2),
            side: Side::BOTH[end as usize % 2],
            value,
        });
        let mut paths: Vec<Arc<Path>> = Vec::with_capacity(self.steps.len());
        for &(parent, count) in &self.steps {
            let parent = parent.map(|index| paths[index as usize].clone());
            paths.push(Path::extend(parent, changes.by_ref().take(count as usize).collect()));
        }
        self.open.iter().map(move |&(step, bound, depth)| Node {
            path: paths[step as usize].clone(),
            branch: None,
            bound,
            depth,
            start: start.clone(),
        })
    }

    /// Adds the regions of `other`.
    pub fn append(&mut self, other: &Self) {
        self.undecided = self.undecided.into_iter().chain(other.undecided).reduce(f64::min);
        let offset = self.steps.len() as u32;
        self.steps.extend(other.steps.iter().map(|&(parent, count)| (parent.map(|index| index + offset), count)));
        self.changes.extend_from_slice(&other.changes);
        self.open.extend(other.open.iter().map(|&(step, bound, depth)| (step + offset, bound, depth)));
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
    use crate::{Branch, Kind};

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
        let mut regions = Regions::of(&nodes);
        assert_eq!((regions.changes.len(), regions.bound()), (6, -2.0));
        regions.append(&regions.clone());
        let restored: Vec<_> = regions.nodes(None).map(|node| describe(&node)).collect();
        assert_eq!(restored, [0, 1, 0, 1].map(|index| describe(&nodes[index])));
    }
}
