//! The open nodes of one tree. They borrow nothing, so that a supervisor can reach them while the search runs.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, OnceLock};

use bilinea_model::locked;
use bilinea_nodes::{Node, NodeQueue, Pseudocosts, Regions, pieces_of};

use super::{Batch, Footprint};
use crate::pieces::{Piece, Pieces};
use crate::snapshot::{Formulation, Globals, SavedTree};

/// Freeing more nodes takes longer than starting a thread.
const LARGE_QUEUE: usize = 10_000;

/// What a tree, or a part of one, still holds.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Load {
    /// The least bound of its regions, those that were given up included.
    pub bound: f64,
    /// The nodes that wait or are being searched.
    pub open: u64,
}

impl Load {
    /// Nothing at all.
    pub const NONE: Self = Self { bound: f64::INFINITY, open: 0 };
    /// Work of which nothing is known.
    pub const UNKNOWN: Self = Self { bound: f64::NEG_INFINITY, open: 1 };

    /// That of `regions`.
    pub fn of(regions: &Regions) -> Self {
        Self { bound: regions.bound(), open: regions.len() as u64 }
    }

    /// That of all `pieces`.
    pub fn of_pieces<'p>(pieces: impl IntoIterator<Item = &'p Piece>) -> Self {
        pieces.into_iter().map(|piece| Self { bound: piece.bound, open: piece.open }).fold(Self::NONE, Self::plus)
    }

    /// Both together.
    pub fn plus(self, other: Self) -> Self {
        Self { bound: self.bound.min(other.bound), open: self.open + other.open }
    }

    fn plus_node<S>(self, node: &Node<S>) -> Self {
        self.plus(Self { bound: node.bound, open: 1 })
    }
}

/// A running tree whose regions can move to and from other solves that have resumed the same snapshot.
pub trait SharedTree: Send + Sync {
    /// What is here.
    fn load(&self) -> Load;
    /// Takes out every other one of the best waiting nodes, up to `most`. They count as elsewhere from now on.
    fn export(&self, most: usize) -> Batch;
    /// Adds regions.
    fn import(&self, batch: &Batch);
    /// Says what is elsewhere. That limits the bound, and the search waits until none of it is open.
    fn set_elsewhere(&self, load: Load);
    /// Gives `take` a copy of the regions here, piece by piece. The tree is locked meanwhile.
    fn copy(&self, take: &mut dyn FnMut(Regions));
    /// Takes out the pieces of the resumed tree that have not been read. They have counted as elsewhere so far.
    fn take_unread(&self) -> Vec<Piece>;
    /// What another solve needs to take up regions of this tree, without any.
    fn describe(&self) -> SavedTree;
}

pub(super) struct State<S> {
    pub queue: NodeQueue<S>,
    /// For each worker, regions that cover all the nodes that it holds.
    pub held: Vec<Vec<Node<S>>>,
    /// The least bound among the nodes that could neither be closed nor split.
    pub undecided: f64,
    pub elsewhere: Load,
    /// The pieces of a resumed tree that are left to the supervisor.
    pub unread: Vec<Piece>,
    /// The root's warm start, for regions that arrive without one.
    pub start: Option<Arc<S>>,
    pub globals: Arc<Globals>,
}

impl<S> State<S> {
    pub fn load(&self) -> Load {
        let waiting = Load { bound: self.queue.best_bound().min(self.undecided), open: self.queue.len() as u64 };
        self.held.iter().flatten().fold(waiting, Load::plus_node)
    }
}

pub(super) struct Frontier<S: Footprint> {
    pub pseudocosts: Pseudocosts,
    pub state: Mutex<State<S>>,
    pub has_changed: Condvar,
    pub idle: AtomicUsize,
    /// Set once a supervisor can see the tree.
    pub formulation: OnceLock<Arc<Formulation>>,
}

impl<S: Footprint> Frontier<S> {
    pub fn new(columns: usize, workers: usize, elsewhere: Load) -> Self {
        let state = State {
            queue: NodeQueue::default(),
            held: (0..workers).map(|_| Vec::new()).collect(),
            undecided: f64::INFINITY,
            elsewhere,
            unread: Vec::new(),
            start: None,
            globals: Arc::default(),
        };
        Self {
            pseudocosts: Pseudocosts::new(columns),
            state: Mutex::new(state),
            has_changed: Condvar::new(),
            idle: AtomicUsize::new(0),
            formulation: OnceLock::new(),
        }
    }

    pub fn wake_idle_workers(&self) {
        if self.idle.load(Relaxed) > 0 {
            self.has_changed.notify_all();
        }
    }
}

impl<S: Footprint> SharedTree for Frontier<S> {
    fn load(&self) -> Load {
        locked(&self.state).load()
    }

    fn export(&self, most: usize) -> Batch {
        let mut state = locked(&self.state);
        let best: Vec<Node<S>> = std::iter::from_fn(|| state.queue.pop()).take(2 * most).collect();
        let mut leaving = Vec::new();
        for (rank, node) in best.into_iter().enumerate() {
            if rank % 2 == 0 { state.queue.push(node) } else { leaving.push(node) }
        }
        state.elsewhere = leaving.iter().fold(state.elsewhere, Load::plus_node);
        drop(state);
        Batch::pack(&leaving, &self.pseudocosts)
    }

    fn import(&self, batch: &Batch) {
        let start = locked(&self.state).start.clone();
        let nodes = batch.unpack(start, &self.pseudocosts);
        let mut state = locked(&self.state);
        nodes.into_iter().for_each(|node| state.queue.push(node));
        state.undecided = state.undecided.min(batch.regions.undecided.unwrap_or(f64::INFINITY));
        self.wake_idle_workers();
    }

    fn set_elsewhere(&self, load: Load) {
        if std::mem::replace(&mut locked(&self.state).elsewhere, load) != load {
            self.wake_idle_workers();
        }
    }

    fn copy(&self, take: &mut dyn FnMut(Regions)) {
        let state = locked(&self.state);
        let held: Vec<&Node<S>> = state.held.iter().flatten().collect();
        let node = |index| state.queue.get(index).unwrap_or_else(|| held[index - state.queue.len()]);
        pieces_of(state.queue.len() + held.len(), node).for_each(&mut *take);
        if state.undecided < f64::INFINITY {
            take(Regions { undecided: Some(state.undecided), ..Regions::default() });
        }
    }

    fn take_unread(&self) -> Vec<Piece> {
        std::mem::take(&mut locked(&self.state).unread)
    }

    fn describe(&self) -> SavedTree {
        SavedTree {
            formulation: self.formulation.get().expect("only a tree with a formulation is shared").clone(),
            globals: locked(&self.state).globals.clone(),
            pseudocosts: self.pseudocosts.save(),
            pieces: Pieces::default(),
        }
    }
}

impl<S: Footprint> Drop for Frontier<S> {
    /// Freeing millions of nodes would overrun the time limit, so another thread does that.
    fn drop(&mut self) {
        let queue = std::mem::take(&mut locked(&self.state).queue);
        if queue.len() > LARGE_QUEUE {
            // If no thread is to be had, the closure and the queue are dropped here.
            let _ = std::thread::Builder::new().spawn(move || drop(queue));
        }
    }
}
