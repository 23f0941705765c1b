//! How a running solve is saved, or spread over processes, from outside the search.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use std::time::Duration;

use bilinea_model::{Statistics, VarId, locked};

use crate::session::Session;
use crate::{Curve, SharedTree, Snapshot, SolveError, Status};

/// Saves or distributes a solve. All its calls come from the thread that called the solve.
pub trait Supervisor {
    /// Called again and again while the solve runs. Returns the time until the next call.
    fn attend(&mut self, solve: &Running<'_>) -> Duration;
    /// Called once at the end.
    fn conclude(&mut self, solve: &Running<'_>);
}

/// A solve as its supervisor sees it. Values are those of a minimisation.
pub struct Running<'a>(pub(crate) &'a Session<'a>);

impl Running<'_> {
    /// The incumbent's objective; infinite without one.
    pub fn objective(&self) -> f64 {
        self.0.objective()
    }

    /// The objective at `point`.
    pub fn objective_of(&self, point: &[f64]) -> f64 {
        self.0.model.sense.sign() * self.0.model.objective.value(point)
    }

    /// The incumbent.
    pub fn incumbent(&self) -> Option<Vec<f64>> {
        self.0.incumbent()
    }

    /// Makes `point` the incumbent if it is feasible and better.
    pub fn offer(&self, point: Vec<f64>, by: &'static str) {
        self.0.offer(point, by);
    }

    /// The nodes processed.
    pub fn nodes(&self) -> u64 {
        self.0.nodes.load(Relaxed)
    }

    /// Counts nodes that were processed elsewhere.
    pub fn add_nodes(&self, count: u64) {
        self.0.nodes.fetch_add(count, Relaxed);
    }

    /// Adds accounts from elsewhere.
    pub fn add_statistics(&self, statistics: &Statistics) {
        self.0.add_statistics(statistics);
    }

    /// The latest tree, from its first branching on.
    pub fn tree(&self) -> Option<Arc<dyn SharedTree>> {
        locked(&self.0.tree).clone()
    }

    /// Ends the solve, unless it has ended.
    pub fn end(&self, reason: Result<Status, SolveError>) {
        self.0.end(reason);
    }

    /// Why the solve was ended, unless it runs or ran out of nodes to search.
    pub fn ending(&self) -> Option<Result<Status, SolveError>> {
        self.0.ending()
    }

    /// Takes what another solve of the same model has found out about unbounded ranges.
    pub fn note_unbounded(&self, curve: Option<Curve>, variables_to_bound: &[VarId]) {
        curve.into_iter().for_each(|curve| self.0.note_curve(curve));
        self.0.note_variables_to_bound(variables_to_bound);
    }

    /// The solve as it stands, with `tree` but without regions.
    pub fn describe(&self, tree: &dyn SharedTree) -> Snapshot {
        self.0.snapshot(Some(tree.describe()))
    }

    /// The solve as it stands, with the regions that are here.
    pub fn snapshot(&self) -> Snapshot {
        let resumed = || self.0.control.resume.as_ref().and_then(|snapshot| snapshot.search.clone());
        let own = |tree: Arc<dyn SharedTree>| crate::snapshot::Search { regions: tree.regions(), ..tree.describe() };
        // The incumbent is read last, since the regions that are missing were dropped against it.
        self.0.snapshot(self.tree().map(own).or_else(resumed))
    }
}
