//! How a QP node is split: on the variable that the relaxation's error is most to be blamed on.

use bilinea_model::tolerance::{fractionality, is_integral};
use bilinea_model::{ColId, Id};
use bilinea_nodes::{Candidate, Kind, split_continuous, split_integer};

use super::worker::Worker;

/// A split is idle if it can be expected to close less than this share of the node's gap.
const IDLE: f64 = 1e-3;

impl Worker<'_> {
    /// The best split that is not idle. With `must_split` any will do, down to halving the widest range.
    pub(super) fn choose(&self, gap: f64, must_split: bool) -> Option<Candidate> {
        let solution = self.relaxation.solution();
        let mut candidates: Vec<Candidate> = self.domain.bounds().ids().filter_map(|col| self.candidate(col)).collect();
        let is_fractional = |it: &Candidate| it.kind == Kind::Integer;
        candidates.retain(|it| is_fractional(it) || it.urgency > IDLE * gap);
        let is_needed = |it: &Candidate| is_fractional(it) || !self.program.is_spared[it.col.index()];
        if candidates.iter().any(is_needed) {
            candidates.retain(is_needed);
        }
        if candidates.is_empty() && must_split {
            let (bounds, global) = (self.domain.bounds(), self.domain.global_bounds());
            let widened = |it: Candidate| {
                let urgency = (it.urgency + 1e-6 * gap) * bounds[it.col].width() / global[it.col].width();
                Candidate { urgency, ..it }
            };
            let all = bounds.ids().filter_map(|col| self.candidate(col)).map(widened);
            // Where the QP is exact, only the allowance for rounding keeps the node open, and no split removes that.
            let is_exact = solution.objective - solution.bound < 1e-7 * solution.bound.abs().max(1.0)
                && solution.objective >= self.stage.session.objective() - 1e-6 * solution.bound.abs().max(1.0)
                && bounds.ids().all(|col| !self.program.linear.integer[col] || bounds[col].is_point());
            candidates.extend(all.max_by(|a, b| a.urgency.total_cmp(&b.urgency)).filter(|_| !is_exact));
        }
        candidates.into_iter().max_by(|a, b| a.urgency.total_cmp(&b.urgency))
    }

    fn candidate(&self, col: ColId) -> Option<Candidate> {
        let (x, range, solution) = (col.index(), self.domain.bounds()[col], self.relaxation.solution());
        if range.is_point() {
            return None;
        }
        let (value, is_integer) = (range.clamp(solution.point[x]), self.program.linear.integer[col]);
        let pull = self.stage.session.settings.branching.midpoint_pull;
        let (left, right) = if self.program.is_at_an_end[x] {
            (range.lo, range.hi)
        } else if self.program.linear.integral[col] {
            let is_wide = range.width() > 4.0 && solution.blame[x] > solution.stiffness[x];
            split_integer(range, if is_wide { split_continuous(range, value, pull)? } else { value })?
        } else {
            split_continuous(range, value, pull).map(|point| (point, point))?
        };
        let kind = if is_integer && !is_integral(value) { Kind::Integer } else { Kind::Spatial };
        let rounding =
            if kind == Kind::Integer { (solution.stiffness[x] + 1e-9) * fractionality(value).powi(2) } else { 0.0 };
        let urgency = solution.blame[x] + rounding;
        Some(Candidate { col, kind, ends: [right, left], distances: [0.0; 2], urgency })
    }
}
