//! How a running solve is saved, or spread over processes, from outside the search.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use bilinea_model::{Statistics, VarId};

use crate::curve::Curve;
use crate::job::{Job, Unboundedness};
use crate::outcome::{SolveError, Status};
use crate::snapshot::{SavedTree, Snapshot, fingerprint};
use crate::tree::{Published, SharedTree};

/// Saves or distributes a solve. All its calls come from the thread that called the solve.
pub trait Supervisor {
    /// Called again and again while the solve runs. Returns the time until the next call.
    fn attend(&mut self, solve: &Running<'_>) -> Duration;
    /// Called once at the end.
    fn conclude(&mut self, solve: &Running<'_>);
}

/// A solve as its supervisor sees it. Values are those of a minimisation.
pub struct Running<'a> {
    pub(crate) job: &'a Job<'a>,
    pub(crate) published: &'a Published,
    /// The tree that the solve goes on with, which stands for its own until that is published.
    pub(crate) resumed: Option<&'a SavedTree>,
    pub(crate) fingerprint: OnceLock<u64>,
}

impl Running<'_> {
    /// The incumbent's objective; infinite without one.
    pub fn objective(&self) -> f64 {
        self.job.incumbent.objective()
    }

    /// The objective at `point`.
    pub fn objective_of(&self, point: &[f64]) -> f64 {
        self.job.incumbent.objective_of(point)
    }

    /// The incumbent.
    pub fn incumbent(&self) -> Option<Vec<f64>> {
        self.job.incumbent.values()
    }

    /// Makes `point` the incumbent if it is feasible and better.
    pub fn offer(&self, point: &[f64], by: &'static str) {
        self.job.incumbent.offer(point, by);
    }

    /// The nodes processed.
    pub fn nodes(&self) -> u64 {
        self.job.limits.nodes()
    }

    /// Counts nodes that were processed elsewhere.
    pub fn add_nodes(&self, count: u64) {
        self.job.limits.add_nodes(count);
    }

    /// Adds accounts from elsewhere.
    pub fn add_statistics(&self, statistics: &Statistics) {
        self.job.reporter.add_statistics(statistics);
    }

    /// The latest tree, from its first branching on.
    pub fn tree(&self) -> Option<Arc<dyn SharedTree>> {
        self.published.get()
    }

    /// Ends the solve, unless it has ended.
    pub fn end(&self, reason: Result<Status, SolveError>) {
        self.job.limits.end(reason);
    }

    /// Why the solve was ended, unless it runs or ran out of nodes to search.
    pub fn ending(&self) -> Option<Result<Status, SolveError>> {
        self.job.limits.ending()
    }

    /// Takes what another solve of the same model has found out about unbounded ranges.
    pub fn note_unbounded(&self, curve: Option<Curve>, variables_to_bound: &[VarId]) {
        let variables_to_bound = variables_to_bound.iter().copied().collect();
        self.job.note_unboundedness(Unboundedness { curve, variables_to_bound });
    }

    /// The solve as it stands, with `tree` but without regions.
    pub fn describe(&self, tree: &dyn SharedTree) -> Snapshot {
        self.snapshot_with(Some(tree.describe()))
    }

    /// The solve as it stands, with the regions that are here.
    pub fn snapshot(&self) -> Snapshot {
        let own = |tree: Arc<dyn SharedTree>| SavedTree { regions: tree.regions(), ..tree.describe() };
        self.snapshot_with(self.tree().map(own).or_else(|| self.resumed.cloned()))
    }

    fn snapshot_with(&self, tree: Option<SavedTree>) -> Snapshot {
        Snapshot::of(self.job, *self.fingerprint.get_or_init(|| fingerprint(self.job.model)), tree)
    }
}
