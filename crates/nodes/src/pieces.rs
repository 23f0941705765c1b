//! A tree of any size as pieces of a bounded one.
//!
//! Each piece holds the whole paths of its regions, so any process can take it. Its regions are neighbours in the tree,
//! so few steps are in more than one piece.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rustc_hash::FxHashMap;

use crate::regions::Packer;
use crate::{Node, Regions};

/// The steps and changes in a piece. Four times as many make the allocator hold on to 15 MB, and fewer repeat more steps.
const PIECE_ENTRIES: usize = 1 << 13;
/// A piece is at least this many times as large as its first path, most of which the piece before has too.
const LEAST_PATHS: usize = 16;

/// Every node that is ordered gets a number of its own, so that the marks of earlier orderings need no clearing.
static NEXT_VISITOR: AtomicU64 = AtomicU64::new(1);

/// The regions of `node(0)` to `node(count - 1)`. No two threads may do this at once for nodes that share a path.
pub fn pieces_of<'n, S: 'n>(count: usize, node: impl Fn(usize) -> &'n Node<S>) -> impl Iterator<Item = Regions> {
    let mut nodes = by_neighbourhood(count, &node).map(node).peekable();
    std::iter::from_fn(move || {
        let mut packer = Packer::default();
        packer.push(nodes.next()?);
        let full = size_of_piece(&packer.regions);
        // The pieces of a resumed tree share no path. Cutting between them keeps repeated steps from piling up.
        while entries(&packer.regions) < full
            && let Some(node) = nodes.next_if(|node| entries(&packer.regions) < full / 2 || packer.has_kin_of(node))
        {
            packer.push(node);
        }
        Some(packer.regions)
    })
}

fn entries(regions: &Regions) -> usize {
    regions.steps.len() + regions.changes.len()
}

fn size_of_piece(first: &Regions) -> usize {
    PIECE_ENTRIES.max(LEAST_PATHS * entries(first))
}

/// The indices of the nodes, each put in behind an earlier one with which it shares the longest path.
/// That visits each path once, and takes four bytes a node.
fn by_neighbourhood<'n, S: 'n>(count: usize, node: &dyn Fn(usize) -> &'n Node<S>) -> LinkedIndices {
    let end = u32::try_from(count).expect("a process holds fewer than 2^32 nodes");
    let first_visitor = NEXT_VISITOR.fetch_add(count as u64, Relaxed);
    let mut next = vec![end; count + 1];
    for index in 0..end {
        let neighbour = node(index as usize).path.ancestry().find_map(|path| {
            let earlier = path.first_visitor.load(Relaxed).checked_sub(first_visitor);
            if earlier.is_none() {
                path.first_visitor.store(first_visitor + u64::from(index), Relaxed);
            }
            earlier
        });
        next[index as usize] = std::mem::replace(&mut next[neighbour.map_or(count, |it| it as usize)], index);
    }
    LinkedIndices { next, last: count }
}

/// A ring of indices, in which the highest stands for the start and the end.
struct LinkedIndices {
    next: Vec<u32>,
    last: usize,
}

impl Iterator for LinkedIndices {
    type Item = usize;

    fn next(&mut self) -> Option<usize> {
        let index = self.next[self.last] as usize;
        (index + 1 < self.next.len()).then(|| {
            self.last = index;
            index
        })
    }
}

/// Regions that came as a whole, from which pieces can be taken.
pub struct Divided {
    /// Its regions are in depth-first order.
    whole: Regions,
    /// For each step, the index of its first change.
    first_changes: Vec<usize>,
}

impl Divided {
    /// `whole` has to be well formed.
    pub fn new(mut whole: Regions) -> Self {
        let places = depth_first_places(&whole.steps);
        whole.open.sort_unstable_by_key(|region| places[region.0 as usize]);
        drop(places);
        let mut first_changes = Vec::with_capacity(whole.steps.len());
        whole.steps.iter().fold(0, |first, step| {
            first_changes.push(first);
            first + step.1 as usize
        });
        Self { whole, first_changes }
    }

    /// The pieces, each with the index of its first region. There is at least one.
    pub fn pieces(&self) -> impl Iterator<Item = (usize, Regions)> {
        std::iter::successors(Some((0, self.piece_from(0))), |(first, piece)| {
            let next = first + piece.len();
            (next < self.whole.len()).then(|| (next, self.piece_from(next)))
        })
    }

    /// The piece that begins with the region at `first`.
    pub fn piece_from(&self, first: usize) -> Regions {
        let mut piece = Regions { undecided: self.whole.undecided.filter(|_| first == 0), ..Regions::default() };
        let mut copies = FxHashMap::<u32, u32>::default();
        let mut full = None;
        for &(last_step, bound, depth) in &self.whole.open[first..] {
            let parent = |step: &u32| self.whole.steps[*step as usize].0;
            let ancestry = std::iter::successors(Some(last_step), parent);
            for step in Vec::from_iter(ancestry.take_while(|step| !copies.contains_key(step))).into_iter().rev() {
                let changes = self.whole.changes[self.changes_of(step)].iter().copied();
                copies.insert(step, piece.add_step(parent(&step).map(|parent| copies[&parent]), changes));
            }
            piece.open.push((copies[&last_step], bound, depth));
            if entries(&piece) >= *full.get_or_insert(size_of_piece(&piece)) {
                break;
            }
        }
        piece
    }

    fn changes_of(&self, step: u32) -> Range<usize> {
        let first = self.first_changes[step as usize];
        first..first + self.whole.steps[step as usize].1 as usize
    }
}

/// For each step, its place in an order in which every subtree is contiguous.
fn depth_first_places(steps: &[(Option<u32>, u32)]) -> Vec<u32> {
    // A step's entry is first the size of its subtree, and then the next free place within that.
    let mut places = vec![1; steps.len()];
    for (index, step) in steps.iter().enumerate().rev() {
        step.0.inspect(|&parent| places[parent as usize] += places[index]);
    }
    let mut next_root = 0;
    for (index, step) in steps.iter().enumerate() {
        let size = places[index];
        let free = step.0.map_or(&mut next_root, |parent| &mut places[parent as usize]);
        places[index] = std::mem::replace(free, *free + size);
    }
    places
}

#[cfg(test)]
mod tests {
    use bilinea_model::{ColId, Id, Side};

    use super::*;
    use crate::{BoundChange, Branch, Path};

    /// The leaves of two trees that have grown in no order, each with a bound of its own.
    fn leaves(count: usize) -> Vec<Node<()>> {
        let mut nodes = vec![Node::root(-1.0), Node::root(-2.0)];
        while nodes.len() < count {
            let serial = nodes.len();
            let parent = nodes.swap_remove(2_654_435_761 % serial);
            let path = Path::extend(Some(parent.path), parent.branch.into_iter().flat_map(Branch::changes).collect());
            nodes.extend(Side::BOTH.map(|side| Node {
                path: path.clone(),
                branch: Branch::making(&[BoundChange { col: ColId::new(serial), side, value: 1.0 }]),
                bound: (2 * serial + side as usize) as f64,
                depth: parent.depth + 1,
                start: None,
            }));
        }
        nodes
    }

    fn boxes(nodes: impl Iterator<Item = Node<()>>) -> Vec<(f64, u32, Vec<BoundChange>)> {
        let describe = |node: Node<()>| {
            let inherited = node.path.ancestry().flat_map(|path| path.changes()).copied();
            (node.bound, node.depth, node.branch.into_iter().flat_map(Branch::changes).chain(inherited).collect())
        };
        let mut boxes = Vec::from_iter(nodes.map(describe));
        boxes.sort_by(|a, b| a.0.total_cmp(&b.0));
        boxes
    }

    fn assert_cover(pieces: &[Regions], nodes: &[Node<()>]) {
        assert!(pieces.len() > 3 && pieces.iter().all(|it| it.is_well_formed() && entries(it) < 2 * PIECE_ENTRIES));
        assert!(boxes(pieces.iter().flat_map(|piece| piece.nodes(None))) == boxes(nodes.iter().map(Node::region)));
        let (cut, whole) = (pieces.iter().map(entries).sum::<usize>(), entries(&Regions::of(nodes)));
        assert!(cut < whole + whole / 20, "{cut} entries in place of {whole}");
    }

    #[test]
    fn pieces_hold_every_node_once_and_repeat_few_steps() {
        let mut nodes = leaves(50_000);
        for _ in 0..2 {
            assert_cover(&Vec::from_iter(pieces_of(nodes.len(), |index| &nodes[index])), &nodes);
            nodes.drain(..5000);
        }
        assert_eq!(pieces_of(0, |index| &nodes[index]).count(), 0);
    }

    #[test]
    fn so_do_those_of_divided_regions() {
        let nodes = leaves(50_000);
        let divided = Divided::new(Regions { undecided: Some(-7.0), ..Regions::of(&nodes) });
        let pieces = Vec::from_iter(divided.pieces().map(|piece| piece.1));
        assert_cover(&pieces, &nodes);
        assert_eq!(Vec::from_iter(pieces.iter().filter_map(|piece| piece.undecided)), [-7.0]);
    }
}
