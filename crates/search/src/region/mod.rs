//! The box of the node that a worker is at: moving it from node to node, propagating it, and learning from its failures.
//! It is the same for every kind of bounding.

mod conflicts;

use std::sync::Arc;

use bilinea_domain::{Domain, Infeasible, Reason};
use bilinea_model::{ColId, IdVec, Interval, Statistics, Threads};
use bilinea_nodes::{BoundChange, Branch, Node, Path};

use crate::settings::ConflictSettings;
use crate::stage::Stage;
use conflicts::Conflicts;
pub(crate) use conflicts::Proof;

/// The debug solution is rounded, so it counts as inside a branching that it misses by the first, and as lost by a
/// deduced bound that it misses by the second.
const ON_THE_BRANCHING: f64 = 1e-9;
const BEYOND_THE_BOUND: f64 = 1e-5;
/// A relaxation has to be solved again once the box has moved this far past its point.
const PAST_THE_POINT: f64 = 1e-6;

/// Why the work on a node ends without branching.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Halt {
    /// The named step has shown that it holds nothing of interest.
    Pruned(&'static str),
    /// It can neither be pruned nor split.
    Undecided,
    /// The solve has ended, so it stays open.
    Stopped,
}

/// A path whose propagated box is the trail up to `mark`.
struct Level {
    path: Arc<Path>,
    mark: usize,
}

pub(crate) struct Region<'p> {
    pub stage: &'p Stage<'p>,
    pub domain: Domain<'p>,
    /// The accounts of the worker that this belongs to.
    pub statistics: Statistics,
    /// That worker's effort outside the box, the relaxation and the heuristics.
    pub other_work: u64,
    /// What the heuristics have spent by themselves.
    pub heuristic_work: u64,
    /// Those that share that worker's steps. Only at the root is that more than its own.
    pub threads: &'p Threads,
    /// Outermost first.
    levels: Vec<Level>,
    /// The cutoff that the global box was propagated with.
    committed_cutoff: f64,
    conflicts: Conflicts<'p>,
    /// In the columns of the domain.
    debug_solution: Option<&'p IdVec<ColId, f64>>,
    holds_debug_solution: bool,
}

impl<'p> Region<'p> {
    /// A region whose global box is that of `domain`.
    pub fn new(
        stage: &'p Stage<'p>,
        domain: Domain<'p>,
        settings: &'p ConflictSettings,
        debug_solution: Option<&'p IdVec<ColId, f64>>,
    ) -> Self {
        Self {
            stage,
            conflicts: Conflicts::new(domain.problem(), settings),
            domain,
            statistics: Statistics::default(),
            other_work: 0,
            heuristic_work: 0,
            threads: Threads::ONE,
            levels: Vec::new(),
            committed_cutoff: f64::INFINITY,
            debug_solution,
            holds_debug_solution: true,
        }
    }

    pub fn bounds(&self) -> &IdVec<ColId, Interval> {
        self.domain.bounds()
    }

    pub fn work(&self) -> u64 {
        self.domain.work() + self.other_work + self.heuristic_work
    }

    /// The global box with all that has been learned about it, for another worker.
    pub fn global_domain(&self) -> Domain<'p> {
        let mut domain = self.domain.clone();
        domain.backtrack(0);
        domain
    }

    /// Moves the box to `node` without propagating its own branching.
    /// Returns the mark from which on the trail has the node's own changes.
    pub fn enter<S>(&mut self, node: &Node<S>) -> Result<usize, Halt> {
        let own_changes = || node.branch.iter().flat_map(|branch| branch.changes());
        self.holds_debug_solution = self.debug_solution.is_some_and(|solution| {
            let mut changes = node.path.ancestry().flat_map(|path| path.changes()).copied().chain(own_changes());
            changes.all(|change| (change.value - solution[change.col]) * change.side.sign() >= -ON_THE_BRANCHING)
        });
        let pruned = |Infeasible| Halt::Pruned("propagation");
        self.commit_cutoff().and_then(|()| self.follow(&node.path)).map_err(pruned)?;
        let mark = self.domain.mark();
        node.branch.into_iter().try_for_each(|branch| self.take(branch)).map_err(pruned)?;
        Ok(mark)
    }

    /// Goes back to the global box.
    pub fn return_to_root(&mut self) {
        self.domain.backtrack(0);
        self.levels.clear();
        self.holds_debug_solution = true;
    }

    /// Applies `branch`, without propagating.
    pub fn take(&mut self, branch: Branch) -> Result<(), Infeasible> {
        branch.changes().try_for_each(|change| self.domain.tighten(change.col, change.side, change.value))
    }

    /// Tightens the global box by a cutoff that has fallen.
    fn commit_cutoff(&mut self) -> Result<(), Infeasible> {
        let cutoff = self.stage.cutoff();
        if cutoff < self.committed_cutoff {
            self.levels.clear();
            self.domain.backtrack(0);
            self.domain.set_cutoff(cutoff);
            self.domain.propagate()?;
            self.domain.commit();
            self.committed_cutoff = cutoff;
        }
        Ok(())
    }

    /// Makes the box that of `path`, keeping what the trail shares with it.
    fn follow(&mut self, path: &Arc<Path>) -> Result<(), Infeasible> {
        let mut missing = Vec::new();
        let shared = path.ancestry().find_map(|ancestor| {
            let position = self.levels.iter().rposition(|level| Arc::ptr_eq(&level.path, ancestor));
            missing.extend(position.is_none().then_some(ancestor));
            position
        });
        self.levels.truncate(shared.map_or(0, |position| position + 1));
        self.domain.backtrack(self.levels.last().map_or(0, |level| level.mark));
        if !missing.is_empty() {
            // The deepest changes come first, which makes the others on the same column idle.
            let mut changes = missing.iter().flat_map(|path| path.changes());
            changes.try_for_each(|change| self.domain.tighten(change.col, change.side, change.value))?;
            self.domain.propagate()?;
            self.levels.push(Level { path: path.clone(), mark: self.domain.mark() });
        }
        Ok(())
    }

    /// The path of `node` continued by what the box has been given since `mark`.
    /// All but the branching only cut away what is of no interest, so a crowded tree may forget them.
    pub fn path_to_children<S>(&mut self, node: &Node<S>, mark: usize, is_crowded: bool) -> Arc<Path> {
        let changes = if is_crowded {
            node.branch.iter().flat_map(|branch| branch.changes()).collect()
        } else {
            let given = self.domain.trail()[mark..].iter().filter(|change| change.reason == Reason::Given);
            given.map(|it| BoundChange { col: it.col, side: it.side, value: self.bounds()[it.col][it.side] }).collect()
        };
        let path = Path::extend(Some(node.path.clone()), changes);
        self.levels.push(Level { path: path.clone(), mark: self.domain.mark() });
        path
    }

    /// Lets the box use the latest cutoff.
    pub fn update_cutoff(&mut self) {
        let cutoff = self.stage.cutoff();
        if cutoff < self.domain.cutoff() {
            self.domain.set_cutoff(cutoff);
        }
    }

    /// Propagates what the step `after` has done to the box.
    pub fn propagate(&mut self, after: &'static str) -> Result<(), Halt> {
        self.propagate_and_learn().map_err(|Infeasible| Halt::Pruned(after))?;
        let is_outside = |(range, &value): (&Interval, &f64)| range.relative_excess(value) > BEYOND_THE_BOUND;
        match self.debug_solution() {
            Some(solution) if self.bounds().iter().zip(solution.iter()).any(is_outside) => Err(Halt::Pruned(after)),
            _ => Ok(()),
        }
    }

    /// Whether the changes since `mark` have cut off `point`.
    pub fn has_cut_off(&self, point: &IdVec<ColId, f64>, mark: usize) -> bool {
        let mut moved = self.domain.trail()[mark..].iter().map(|change| change.col);
        moved.any(|col| self.bounds()[col].relative_excess(point[col]) > PAST_THE_POINT)
    }

    /// The debug solution, if the current node has to keep it.
    pub fn debug_solution(&self) -> Option<&'p IdVec<ColId, f64>> {
        self.debug_solution.filter(|_| self.holds_debug_solution && self.stage.debug_solution_to_keep().is_some())
    }
}
