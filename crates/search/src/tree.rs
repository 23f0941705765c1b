//! The open nodes that all workers share. Workers come here between plunges, and when another one is idle.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use bilinea_model::locked;
use bilinea_nodes::{NodeQueue, Pseudocosts};
use bilinea_relaxation::{Cut, WarmStart};

use crate::stage::Stage;

pub(crate) type Node<S = WarmStart> = bilinea_nodes::Node<S>;

/// The memory that a node's warm start takes.
pub(crate) trait Footprint: Send + Sync + 'static {
    fn bytes(&self) -> usize;
}

impl Footprint for WarmStart {
    fn bytes(&self) -> usize {
        WarmStart::bytes(self)
    }
}

struct State<S> {
    queue: NodeQueue<S>,
    /// For each worker that holds nodes, a bound on them all.
    held: Vec<Option<f64>>,
    /// For each worker, the global cuts that the others have found.
    inboxes: Vec<Vec<Arc<Cut>>>,
    /// The least bound among the nodes that could neither be closed nor split.
    undecided: f64,
}

pub(crate) struct Tree<'a, S = WarmStart> {
    stage: &'a Stage<'a>,
    pub pseudocosts: Pseudocosts,
    state: Mutex<State<S>>,
    has_changed: Condvar,
    idle: AtomicUsize,
    is_crowded: AtomicBool,
}

impl<'a, S: Footprint> Tree<'a, S> {
    /// A tree without nodes, whose root worker 0 holds.
    pub fn new(stage: &'a Stage<'a>, workers: usize) -> Self {
        let mut held = vec![None; workers];
        held[0] = Some(f64::NEG_INFINITY);
        let state =
            State { queue: NodeQueue::default(), held, inboxes: vec![Vec::new(); workers], undecided: f64::INFINITY };
        Self {
            stage,
            pseudocosts: Pseudocosts::new(stage.problem.column_count()),
            state: Mutex::new(state),
            has_changed: Condvar::new(),
            idle: AtomicUsize::new(0),
            is_crowded: AtomicBool::new(false),
        }
    }

    /// Whether the open nodes have used up the memory for what they can do without.
    pub fn is_crowded(&self) -> bool {
        self.is_crowded.load(Relaxed)
    }

    pub fn has_idle_worker(&self) -> bool {
        self.idle.load(Relaxed) > 0
    }

    /// Takes nodes from a worker that goes on with others.
    pub fn share(&self, nodes: impl Iterator<Item = Node<S>>) {
        self.add(&mut locked(&self.state), nodes);
    }

    /// Takes all nodes that `worker` still holds.
    pub fn give_back(&self, worker: usize, nodes: impl Iterator<Item = Node<S>>) {
        let mut state = locked(&self.state);
        state.held[worker] = None;
        self.add(&mut state, nodes);
        let bound = state.held.iter().flatten().fold(state.queue.best_bound().min(state.undecided), |a, &b| a.min(b));
        self.stage.session.open.store(state.queue.len() as u64, Relaxed);
        drop(state);
        self.stage.raise_bound(bound);
    }

    fn add(&self, state: &mut MutexGuard<'_, State<S>>, nodes: impl Iterator<Item = Node<S>>) {
        let most_bytes = self.stage.session.settings.warm_start_megabytes.saturating_mul(1_000_000);
        for mut node in nodes.filter(|node| node.bound < self.stage.cutoff()) {
            // A tree has about one path for each open node, besides the node's own.
            let path_bytes = 2 * size_of_val(node.path.changes());
            let is_crowded = |start: &mut Arc<S>| (start.bytes() + path_bytes) * state.queue.len() > most_bytes;
            if node.start.is_some() {
                self.is_crowded.store(node.start.take_if(is_crowded).is_some(), Relaxed);
            }
            state.queue.push(node);
        }
        if self.has_idle_worker() {
            self.has_changed.notify_all();
        }
    }

    /// The best open node, as soon as there is one. `None` means that the search is over.
    pub fn take(&self, worker: usize) -> Option<Node<S>> {
        let mut state = locked(&self.state);
        while !self.stage.session.has_ended() && !self.stage.session.is_gap_closed() {
            if state.queue.best_bound() >= self.stage.cutoff() {
                state.queue = NodeQueue::default();
            }
            if let Some(node) = state.queue.pop() {
                state.held[worker] = Some(node.bound);
                return Some(node);
            }
            if state.held.iter().all(Option::is_none) {
                break;
            }
            self.idle.fetch_add(1, Relaxed);
            state = self.has_changed.wait(state).unwrap_or_else(PoisonError::into_inner);
            self.idle.fetch_sub(1, Relaxed);
        }
        self.has_changed.notify_all();
        None
    }

    /// Wakes the idle workers, so that they see that the solve has ended.
    pub fn wake_all(&self) {
        let _state = locked(&self.state);
        self.has_changed.notify_all();
    }

    /// Passes the cuts that `worker` has found to the others, and returns theirs.
    pub fn trade_cuts(&self, worker: usize, found: &[Arc<Cut>]) -> Vec<Arc<Cut>> {
        let inboxes = &mut locked(&self.state).inboxes;
        let received = std::mem::take(&mut inboxes[worker]);
        let others = inboxes.iter_mut().enumerate().filter(|entry| entry.0 != worker);
        others.for_each(|(_, inbox)| inbox.extend_from_slice(found));
        received
    }

    /// Keeps the bound of a node that is given up. Returns whether it is the first.
    pub fn leave_undecided(&self, bound: f64) -> bool {
        let mut state = locked(&self.state);
        let before = state.undecided;
        state.undecided = before.min(bound);
        before == f64::INFINITY
    }

    pub fn has_undecided(&self) -> bool {
        locked(&self.state).undecided < self.stage.cutoff()
    }

    /// Publishes the final bound and count of open nodes. Freeing millions of nodes would overrun the time limit,
    /// so another thread does that.
    pub fn finish(&self) {
        let mut state = locked(&self.state);
        let held = state.held.iter().flatten();
        self.stage.raise_bound(held.fold(state.queue.best_bound().min(state.undecided), |a, &b| a.min(b)));
        let queue = std::mem::take(&mut state.queue);
        let open = if self.stage.session.is_gap_closed() { 0 } else { queue.len() };
        self.stage.session.open.store(open as u64, Relaxed);
        if queue.len() > 10_000 {
            // If no thread is to be had, the closure and the queue are dropped here.
            let _ = std::thread::Builder::new().spawn(move || drop(queue));
        }
    }
}
