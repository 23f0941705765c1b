//! How a QP node is split: on the variable that the relaxation's error is most to be blamed on.

use bilinea_model::tolerance::{fractionality, is_integral};
use bilinea_model::{ColId, Id};
use bilinea_nodes::{Candidate, Kind, split_continuous, split_integer};

use super::QpBounding;

/// A split is idle if it can be expected to close less than this share of the node's gap.
const IDLE: f64 = 1e-3;
/// The share of the gap that every variable is blamed for when all splits are idle, so that the widest range wins.
const LEAST_BLAME: f64 = 1e-6;
/// The QP is exact if its bound is this near to its point's objective, and that the second to the incumbent's.
const EXACT: f64 = 1e-7;
const AT_THE_INCUMBENT: f64 = 1e-6;
/// An integer with more values is split like a continuous variable, if its range is more to blame than its fraction.
const WIDE_INTEGER: f64 = 4.0;
/// Ranks fractional integers by their fractions where the QP has no curvature.
const LEAST_STIFFNESS: f64 = 1e-9;

impl QpBounding<'_> {
    /// The best split that is not idle. Once the node has a shift of its own, any will do.
    pub(super) fn most_to_blame(&self, gap: f64) -> Option<Candidate> {
        let is_fractional = |it: &Candidate| it.kind == Kind::Integer;
        let mut candidates: Vec<Candidate> = self.all_candidates().collect();
        candidates.retain(|it| is_fractional(it) || it.urgency > IDLE * gap);
        let is_needed = |it: &Candidate| is_fractional(it) || !self.program.is_spared[it.col.index()];
        if candidates.iter().any(is_needed) {
            candidates.retain(is_needed);
        }
        if candidates.is_empty() && self.is_fresh && !self.is_exact() {
            let openness =
                |col: ColId| self.region.bounds()[col].width() / self.region.domain.global_bounds()[col].width();
            let by_width =
                |it: Candidate| Candidate { urgency: (it.urgency + LEAST_BLAME * gap) * openness(it.col), ..it };
            candidates.extend(self.all_candidates().map(by_width));
        }
        candidates.into_iter().max_by(|a, b| a.urgency.total_cmp(&b.urgency))
    }

    /// Then only the allowance for rounding keeps the node open, and no split removes that.
    fn is_exact(&self) -> bool {
        let solution = self.relaxation.solution();
        let size = solution.bound.abs().max(1.0);
        let bounds = self.region.bounds();
        solution.objective - solution.bound < EXACT * size
            && solution.objective >= self.region.stage.objective() - AT_THE_INCUMBENT * size
            && bounds.ids().all(|col| !self.program.linear.integer[col] || bounds[col].is_point())
    }

    fn all_candidates(&self) -> impl Iterator<Item = Candidate> {
        self.region.bounds().ids().filter_map(|col| self.candidate(col))
    }

    fn candidate(&self, col: ColId) -> Option<Candidate> {
        let range = self.region.bounds()[col];
        if range.is_point() {
            return None;
        }
        let solution = self.relaxation.solution();
        let (blame, stiffness) = (solution.blame[col.index()], solution.stiffness[col.index()]);
        let value = range.clamp(self.point[col]);
        let pulled = || split_continuous(range, value, self.settings.branching.midpoint_pull);
        let (left, right) = if self.program.is_at_an_end[col.index()] {
            (range.lo, range.hi)
        } else if self.program.linear.integral[col] {
            split_integer(range, if range.width() > WIDE_INTEGER && blame > stiffness { pulled()? } else { value })?
        } else {
            pulled().map(|point| (point, point))?
        };
        let is_fractional = self.program.linear.integer[col] && !is_integral(value);
        let rounding = if is_fractional { (stiffness + LEAST_STIFFNESS) * fractionality(value).powi(2) } else { 0.0 };
        let kind = if is_fractional { Kind::Integer } else { Kind::Spatial };
        Some(Candidate { col, kind, ends: [right, left], distances: [0.0; 2], urgency: blame + rounding })
    }
}
