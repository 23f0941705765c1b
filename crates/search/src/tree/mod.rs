//! The open nodes that all workers share. Workers come here between plunges, and when another one is idle.

mod frontier;
mod parcel;
mod rounds;
mod threads;

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use bilinea_model::{Statistics, locked};
use bilinea_nodes::{NodeQueue, Pseudocosts};
use bilinea_relaxation::{Cut, WarmStart};

use crate::snapshot::{Frame, Knowledge, Search};
use crate::stage::Stage;
use frontier::{Frontier, State};
pub use frontier::{Load, SharedTree};
pub use parcel::Parcel;
pub(crate) use threads::{Fork, Searcher};

pub(crate) type Node<S = WarmStart> = bilinea_nodes::Node<S>;

/// How long an idle worker sleeps before it looks whether the solve has ended.
const NAP: Duration = Duration::from_millis(20);

/// A node's warm start.
pub(crate) trait Footprint: serde::Serialize + serde::de::DeserializeOwned + Send + Sync + 'static {
    /// The memory that it takes.
    fn bytes(&self) -> usize;
}

impl Footprint for WarmStart {
    fn bytes(&self) -> usize {
        WarmStart::bytes(self)
    }
}

pub(crate) struct Tree<'a, S: Footprint = WarmStart> {
    stage: &'a Stage<'a>,
    frontier: Arc<Frontier<S>>,
    workers: usize,
    is_crowded: AtomicBool,
    /// Nanoseconds, summed over the workers.
    time_locked: AtomicU64,
    time_idle: AtomicU64,
}

impl<'a, S: Footprint> Tree<'a, S> {
    /// A tree without nodes.
    pub fn new(stage: &'a Stage<'a>, workers: usize) -> Self {
        let elsewhere = if stage.session.control.follows { Load::UNKNOWN } else { Load::NONE };
        Self {
            stage,
            frontier: Arc::new(Frontier::new(stage.problem.column_count(), workers, elsewhere)),
            workers,
            is_crowded: AtomicBool::new(false),
            time_locked: AtomicU64::new(0),
            time_idle: AtomicU64::new(0),
        }
    }

    pub fn pseudocosts(&self) -> &Pseudocosts {
        &self.frontier.pseudocosts
    }

    /// Whether other threads or ranks may take part in the search.
    pub fn has_helpers(&self) -> bool {
        self.workers > 1 || self.stage.session.control.leads
    }

    /// Whether the open nodes have used up the memory for what they can do without.
    pub fn is_crowded(&self) -> bool {
        self.is_crowded.load(Relaxed)
    }

    /// Takes what stays open of the root.
    pub fn plant(&self, open: [Option<Node<S>>; 2]) {
        let start = open.iter().flatten().find_map(|node| node.start.clone());
        self.plant_all(open.into_iter().flatten(), start);
    }

    /// Takes nodes that cover what stays open of the root, and a warm start that suits the whole box.
    pub fn plant_all(&self, open: impl Iterator<Item = Node<S>>, start: Option<Arc<S>>) {
        self.with_state(|state| state.start = start);
        self.give_back(0, open);
    }

    /// Takes the regions and pseudocosts of an earlier search, in place of the root's children.
    pub fn replant(&self, search: &Search, start: Option<Arc<S>>) {
        self.with_state(|state| state.start = start);
        self.frontier.pseudocosts.load(&search.pseudocosts);
        self.frontier.import(&search.regions.clone().into());
        self.give_back(0, std::iter::empty());
    }

    /// Lets the supervisor see the tree, with the latest of what holds in all of it.
    fn publish(&self, knowledge: impl FnOnce() -> Knowledge) {
        if self.stage.session.is_supervised {
            let knowledge = Arc::new(knowledge());
            self.with_state(|state| state.knowledge = knowledge);
            self.frontier.frame.get_or_init(|| Frame::of(self.stage));
            *locked(&self.stage.session.tree) = Some(self.frontier.clone());
        }
    }

    fn with_state<T>(&self, task: impl FnOnce(&mut MutexGuard<'_, State<S>>) -> T) -> T {
        let mut state = locked(&self.frontier.state);
        let start = (self.workers > 1).then(Instant::now);
        let result = task(&mut state);
        start.inspect(|start| _ = self.time_locked.fetch_add(start.elapsed().as_nanos() as u64, Relaxed));
        result
    }

    fn has_idle_worker(&self) -> bool {
        self.frontier.idle.load(Relaxed) > 0
    }

    /// Takes nodes from a worker that goes on with others.
    fn share(&self, nodes: impl Iterator<Item = Node<S>>) {
        self.with_state(|state| self.add(state, nodes));
    }

    /// Notes that `nodes` are all that `worker` holds now.
    fn hold<'n>(&self, worker: usize, nodes: impl Iterator<Item = &'n Node<S>>) {
        self.report(self.with_state(|state| {
            state.held[worker] = nodes.map(Node::region).collect();
            state.load().plus(state.elsewhere)
        }));
    }

    /// Takes all nodes that `worker` still holds.
    fn give_back(&self, worker: usize, nodes: impl Iterator<Item = Node<S>>) {
        self.report(self.with_state(|state| {
            state.held[worker].clear();
            self.add(state, nodes);
            state.load().plus(state.elsewhere)
        }));
    }

    fn report(&self, load: Load) {
        self.stage.session.open.store(load.open, Relaxed);
        self.stage.raise_bound(load.bound);
    }

    fn add(&self, state: &mut State<S>, nodes: impl Iterator<Item = Node<S>>) {
        let (most_bytes, cutoff) = (self.stage.session.warm_start_bytes(), self.stage.cutoff());
        for mut node in nodes.filter(|node| node.bound < cutoff) {
            // A tree has about one path for each open node, besides the node's own.
            let path_bytes = 2 * size_of_val(node.path.changes());
            let is_crowded = |start: &mut Arc<S>| (start.bytes() + path_bytes) * state.queue.len() > most_bytes;
            if node.start.is_some() {
                self.is_crowded.store(node.start.take_if(is_crowded).is_some(), Relaxed);
            }
            state.queue.push(node);
        }
        self.frontier.wake_idle_workers();
    }

    /// The best open node, if one waits.
    fn try_take(&self, worker: usize) -> Option<Node<S>> {
        self.with_state(|state| {
            if state.queue.best_bound() >= self.stage.cutoff() {
                state.queue = NodeQueue::default();
            }
            state.queue.pop().inspect(|node| state.held[worker].push(node.region()))
        })
    }

    /// The best open node, as soon as there is one. `None` means that the search is over.
    fn take(&self, worker: usize) -> Option<Node<S>> {
        let Frontier { state, has_changed, idle, .. } = &*self.frontier;
        while !self.stage.session.has_ended() && !self.stage.session.is_gap_closed() {
            if let Some(node) = self.try_take(worker) {
                return Some(node);
            }
            let (state, start) = (locked(state), Instant::now());
            if state.load().plus(state.elsewhere).open == 0 {
                break;
            }
            if state.queue.is_empty() {
                idle.fetch_add(1, Relaxed);
                let state = has_changed.wait_timeout(state, NAP).unwrap_or_else(PoisonError::into_inner).0;
                idle.fetch_sub(1, Relaxed);
                self.time_idle.fetch_add(start.elapsed().as_nanos() as u64, Relaxed);
                let load = state.load().plus(state.elsewhere);
                drop(state);
                self.report(load);
            }
        }
        self.frontier.wake_idle_workers();
        None
    }

    /// Passes the cuts that `worker` has found to the others, and returns theirs.
    fn trade_cuts(&self, worker: usize, found: &[Arc<Cut>]) -> Vec<Arc<Cut>> {
        self.with_state(|state| {
            let others = state.inboxes.iter_mut().enumerate().filter(|entry| entry.0 != worker);
            others.for_each(|(_, inbox)| inbox.extend_from_slice(found));
            std::mem::take(&mut state.inboxes[worker])
        })
    }

    /// Keeps the bound of a node that is given up.
    pub fn leave_undecided(&self, bound: f64) {
        self.with_state(|state| state.undecided = state.undecided.min(bound));
    }

    pub fn has_undecided(&self) -> bool {
        self.with_state(|state| state.undecided.min(state.elsewhere.bound) < self.stage.cutoff())
    }

    /// Whether a node that was given up has the least bound of all, so that no search can close the gap.
    fn is_hopeless(&self) -> bool {
        self.with_state(|state| {
            state.undecided <= state.load().plus(state.elsewhere).bound && state.undecided < self.stage.cutoff()
        })
    }

    /// Publishes the final bound and count of open nodes.
    pub fn finish(&self) {
        let session = self.stage.session;
        self.report(self.with_state(|state| state.load().plus(state.elsewhere)));

        if self.workers > 1 {
            let mut statistics = Statistics::default();
            statistics.count("threads.locked_microseconds", self.time_locked.load(Relaxed) / 1000);
            statistics.count("threads.idle_microseconds", self.time_idle.load(Relaxed) / 1000);
            session.add_statistics(&statistics);
        }
    }
}
