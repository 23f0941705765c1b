//! The current node's box and relaxation, which the heuristics may use too.

use bilinea_convex::LpStatus;
use bilinea_domain::Domain;
use bilinea_heuristics::Host;
use bilinea_model::{ColId, IdVec, Model};
use bilinea_relaxation::Relaxation;

use crate::session::Allowance;
use crate::solve::solve_within;
use crate::stage::Stage;

/// The feasibility tolerance of ordinary solves.
pub(super) const LP_TOLERANCE: f64 = 2e-8;

pub(super) struct Bounding<'p> {
    pub stage: &'p Stage<'p>,
    pub domain: Domain<'p>,
    pub relaxation: Relaxation<'p>,
    /// The work outside the box and the relaxation.
    pub other_work: u64,
}

impl<'p> Host<'p> for Bounding<'p> {
    fn domain(&mut self) -> &mut Domain<'p> {
        &mut self.domain
    }

    fn solve_relaxation(&mut self) -> Option<&IdVec<ColId, f64>> {
        let status = self.relaxation.solve(self.domain.bounds(), self.stage.cutoff(), LP_TOLERANCE);
        matches!(status, LpStatus::Optimal | LpStatus::Unbounded).then(|| self.relaxation.point())
    }

    fn incumbent(&self) -> Option<Vec<f64>> {
        self.stage.incumbent()
    }

    fn submit(&mut self, point: &[f64], by: &'static str) -> bool {
        self.stage.submit(point, by)
    }

    fn solve_subproblem(&mut self, model: &Model, work: u64, must_improve: bool) -> Option<Vec<f64>> {
        let settings = self.stage.session.settings.for_solutions(self.work());
        let cutoff = if must_improve { self.stage.cutoff() } else { f64::INFINITY };
        let (outcome, work) = solve_within(self.stage.session, model, &settings, Allowance { work, cutoff });
        self.other_work += work;
        outcome?.solution
    }

    fn work(&self) -> u64 {
        self.domain.work() + self.relaxation.work() + self.other_work
    }
}
