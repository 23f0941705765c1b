//! The open nodes that all workers share. Workers come here between plunges, and when another one is idle.

mod batch;
mod frontier;
mod inboxes;
mod replanting;
mod rounds;
mod searcher;
mod team;
mod threads;

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use bilinea_model::{Threads, locked};
use bilinea_nodes::{Node, NodeQueue, Pseudocosts};

use crate::job::Job;
use crate::limits::Limits;
use crate::reporting::Reporter;
use crate::snapshot::{Formulation, Globals};
use crate::stage::Stage;
pub use batch::Batch;
use frontier::{Frontier, State};
pub use frontier::{Load, SharedTree};
pub(crate) use inboxes::{GlobalRows, MOST_CONFLICTS, keep_latest};
pub(crate) use searcher::{Fork, Forkable, Processed, Searcher};
pub use team::Role;
pub(crate) use team::{Published, Team};

/// What open nodes can do without may take this share of the memory limit.
const WARM_START_SHARE: f64 = 0.25;
/// How long an idle worker sleeps before it looks whether the solve has ended.
const NAP: Duration = Duration::from_millis(20);

/// A node's warm start.
pub(crate) trait Footprint: serde::Serialize + serde::de::DeserializeOwned + Send + Sync + 'static {
    /// The memory that it takes.
    fn bytes(&self) -> usize;
}

pub(crate) struct Tree<'a, S: Footprint> {
    stage: &'a Stage<'a>,
    limits: &'a Limits,
    reporter: &'a Reporter<'a>,
    team: Team<'a>,
    frontier: Arc<Frontier<S>>,
    /// The memory for what open nodes can do without.
    warm_start_bytes: usize,
    is_crowded: AtomicBool,
    /// Nanoseconds, summed over the workers.
    time_locked: AtomicU64,
    time_idle: AtomicU64,
    /// How often the lock was taken.
    visits: AtomicU64,
}

impl<'a, S: Footprint> Tree<'a, S> {
    /// A tree without nodes.
    pub fn new(job: &'a Job<'a>, stage: &'a Stage<'a>, team: &Team<'a>) -> Self {
        let elsewhere = if team.role == Role::Follower { Load::UNKNOWN } else { Load::NONE };
        let megabytes = (job.settings.warm_start_megabytes as f64).min(WARM_START_SHARE * job.settings.memory_limit);
        Self {
            stage,
            limits: &job.limits,
            reporter: &job.reporter,
            team: *team,
            frontier: Arc::new(Frontier::new(stage.problem.column_count(), team.threads, elsewhere)),
            warm_start_bytes: (1e6 * megabytes) as usize,
            is_crowded: AtomicBool::new(false),
            time_locked: AtomicU64::new(0),
            time_idle: AtomicU64::new(0),
            visits: AtomicU64::new(0),
        }
    }

    pub fn stage(&self) -> &'a Stage<'a> {
        self.stage
    }

    pub fn team(&self) -> &Team<'a> {
        &self.team
    }

    pub fn pseudocosts(&self) -> &Pseudocosts {
        &self.frontier.pseudocosts
    }

    /// Whether the open nodes have used up the memory for what they can do without.
    pub fn is_crowded(&self) -> bool {
        self.is_crowded.load(Relaxed)
    }

    /// Takes what stays open of the root.
    pub fn plant(&self, root: Processed<S>) {
        let open: Vec<Node<S>> = root.into_open().collect();
        let start = open.iter().find_map(|node| node.start.clone());
        self.plant_all(open, start);
    }

    /// Takes nodes that cover what stays open of the root, and a warm start that suits the whole box.
    pub fn plant_all(&self, open: Vec<Node<S>>, start: Option<Arc<S>>) {
        self.with_state(|state| state.start = start);
        self.give_back(0, open);
    }

    /// Lets the supervisor see the tree, with the latest of what holds in all of it.
    fn publish(&self, globals: impl FnOnce() -> Globals) {
        if let Some(published) = self.team.published {
            let globals = Arc::new(globals());
            self.with_state(|state| state.globals = globals);
            self.frontier.formulation.get_or_init(|| Formulation::of(self.stage));
            published.set(Some(self.frontier.clone()));
        }
    }

    fn with_state<T>(&self, task: impl FnOnce(&mut MutexGuard<'_, State<S>>) -> T) -> T {
        let mut state = locked(&self.frontier.state);
        let start = (self.team.threads > 1).then(Instant::now);
        let result = task(&mut state);
        if let Some(held) = start.map(|start| start.elapsed()) {
            drop(state);
            self.time_locked.fetch_add(held.as_nanos() as u64, Relaxed);
            self.visits.fetch_add(1, Relaxed);
        }
        result
    }

    fn has_idle_worker(&self) -> bool {
        self.frontier.idle.load(Relaxed) > 0
    }

    /// Takes nodes from a worker that goes on with others.
    fn share(&self, nodes: impl IntoIterator<Item = Node<S>>) {
        let nodes = self.weighed(nodes);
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
    fn give_back(&self, worker: usize, nodes: impl IntoIterator<Item = Node<S>>) {
        let nodes = self.weighed(nodes);
        self.report(self.with_state(|state| {
            state.held[worker].clear();
            self.add(state, nodes);
            state.load().plus(state.elsewhere)
        }));
    }

    fn report(&self, load: Load) {
        self.reporter.set_open_nodes(load.open);
        self.stage.raise_bound(load.bound);
    }

    /// The `nodes` that are still of interest, with the memory that each needs to keep its warm start.
    /// That and freeing the others take too long to be done under the lock.
    fn weighed(&self, nodes: impl IntoIterator<Item = Node<S>>) -> Vec<(Node<S>, usize)> {
        let cutoff = self.stage.cutoff();
        let weigh = |node: Node<S>| {
            // A tree has about one path for each open node, besides the node's own.
            let bytes = node.start.as_ref().map_or(0, |start| start.bytes() + 2 * size_of_val(node.path.changes()));
            (node, bytes)
        };
        nodes.into_iter().filter(|node| node.bound < cutoff).map(weigh).collect()
    }

    fn add(&self, state: &mut State<S>, nodes: Vec<(Node<S>, usize)>) {
        for (mut node, bytes) in nodes {
            if node.start.is_some() {
                let is_crowded = bytes * state.queue.len() > self.warm_start_bytes;
                node.start.take_if(|_| is_crowded);
                self.is_crowded.store(is_crowded, Relaxed);
            }
            state.queue.push(node);
        }
        self.frontier.wake_idle_workers();
    }

    /// The best open node, if one waits.
    fn try_take(&self, worker: usize) -> Option<Node<S>> {
        self.with_state(|state| self.pop(state, worker))
    }

    fn pop(&self, state: &mut State<S>, worker: usize) -> Option<Node<S>> {
        if state.queue.best_bound() >= self.stage.cutoff() {
            state.queue = NodeQueue::default();
        }
        state.queue.pop().inspect(|node| state.held[worker].push(node.region()))
    }

    /// Takes all nodes that `worker` still holds, and gives it the best one in the same visit, if one waits.
    fn exchange(&self, worker: usize, nodes: &mut Vec<Node<S>>) -> Option<Node<S>> {
        let nodes = self.weighed(nodes.drain(..));
        let goes_on = !self.limits.has_ended();
        let (best, load, _finished) = self.with_state(|state| {
            // Its path is freed outside the lock.
            let finished = state.held[worker].pop();
            state.held[worker].clear();
            self.add(state, nodes);
            let best = if goes_on { self.pop(state, worker) } else { None };
            (best, state.load().plus(state.elsewhere), finished)
        });
        self.report(load);
        if self.stage.is_gap_closed() {
            self.give_back(worker, best);
            return None;
        }
        best
    }

    /// The best open node, as soon as there is one. `None` means that the search is over.
    fn take(&self, worker: usize, threads: &Threads) -> Option<Node<S>> {
        let Frontier { state, has_changed, idle, .. } = &*self.frontier;
        while !self.limits.has_ended() && !self.stage.is_gap_closed() {
            if let Some(node) = self.try_take(worker) {
                return Some(node);
            }
            let state = locked(state);
            let start = Instant::now();
            if state.load().plus(state.elsewhere).open == 0 {
                break;
            }
            if state.queue.is_empty() {
                let _resting = threads.rest();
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
        self.report(self.with_state(|state| state.load().plus(state.elsewhere)));
        if self.team.threads > 1 {
            let microseconds = |time: &AtomicU64| Duration::from_nanos(time.load(Relaxed)).as_micros() as u64;
            self.reporter.count("threads.locked_microseconds", microseconds(&self.time_locked));
            self.reporter.count("threads.locks", self.visits.load(Relaxed));
            self.reporter.count("threads.idle_microseconds", microseconds(&self.time_idle));
        }
    }
}
