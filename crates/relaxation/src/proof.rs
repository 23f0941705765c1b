//! Why the relaxation closed a node, as one globally valid row (Witzig, Berthold and Heinz, "Experiments with conflict
//! analysis in mixed integer programming").

use bilinea_domain::Domain;
use bilinea_model::{ColId, IdVec, Interval, LinearRow, Side};

use crate::{Relaxation, Scope};

/// Covers the rounding of the sums, relative to their magnitudes.
const MARGIN: f64 = 1e-12;

impl Relaxation<'_> {
    /// The global rows summed with the last solve's multipliers, if the box of `domain` violates that sum.
    /// It comes with the weight of `cutoff` in its upper side, which is zero after an infeasible solve.
    pub fn dual_proof(&mut self, domain: &Domain<'_>, cutoff: f64) -> Option<(LinearRow, f64)> {
        let (global, weight) = (domain.global_bounds(), f64::from(self.lp.bound().is_finite()));
        let mut sums: IdVec<ColId, (f64, f64)> =
            self.problem.costs.iter().map(|cost| (weight * cost, weight * cost.abs())).collect();
        let (mut limit, mut magnitude) = (-weight * self.problem.offset, weight * self.problem.offset.abs());
        for (index, (row, &dual)) in self.lp.rows().iter().zip(self.lp.duals()).enumerate() {
            let share = dual * row.sides[Side::minimising(dual)];
            if dual != 0.0 && share.is_finite() && self.row_scope(index, global) == Scope::Global {
                (limit, magnitude) = (limit - share, magnitude + share.abs());
                for &(col, a) in &row.terms {
                    sums[col] = (sums[col].0 - dual * a, sums[col].1 + (dual * a).abs());
                }
            }
        }
        self.work += 2 + (sums.len() + self.lp.nonzeros() / 2) as u64 / 150;
        let (mut terms, mut least) = (Vec::new(), 0.0);
        for (col, &(a, size)) in sums.enumerate().filter(|entry| entry.1.1 > 0.0) {
            let (side, range) = (Side::minimising(a), global[col]);
            let (end, is_noise) = (domain.bounds()[col][side], a.abs() <= 0.1 * MARGIN * size);
            magnitude +=
                size * if range.is_bounded() { range.magnitude() } else { 1e3 * range.clamp(0.0).abs().max(1.0) };
            if is_noise {
                continue;
            }
            // A continuous column that has not moved would only make the row longer.
            if range.is_point() || (end == range[side] && !self.problem.integer[col]) {
                limit -= a * end;
            } else {
                terms.push((col, a));
                least += a * end;
            }
        }
        limit += MARGIN * magnitude;
        let is_violated = limit.is_finite() && least > limit + if weight > 0.0 { cutoff } else { 0.0 };
        let scale = 1.0 / terms.iter().map(|term| term.1.abs()).reduce(f64::max)?;
        terms.iter_mut().for_each(|term| term.1 *= scale);
        is_violated.then(|| (LinearRow::new(terms, Interval::at_most(limit * scale)), weight * scale))
    }
}

#[cfg(test)]
mod tests {
    use bilinea_convex::LpStatus;
    use bilinea_model::{Deadline, Id};

    use super::*;
    use crate::testing::{cases, root};

    #[test]
    fn proofs_hold_for_all_solutions_outside_their_node_too() {
        let (mut rng, mut counts) = (fastrand::Rng::with_seed(1), [0; 2]);
        for case in cases(1500, 0.3) {
            let ((mut domain, _), problem) = (root(&case.problem), &case.problem);
            let mut relaxation = Relaxation::new(&domain, &Deadline::default(), 0);
            let cutoff = problem.objective(&case.solutions[rng.usize(..case.solutions.len())]);
            for col in (0..problem.variable_count).map(ColId::new) {
                let (side, middle) = (Side::BOTH[rng.usize(..2)], domain.bounds()[col].midpoint());
                domain.tighten(col, side, middle).unwrap();
                if matches!(relaxation.solve(domain.bounds(), cutoff, 1e-7), LpStatus::Infeasible | LpStatus::Cutoff)
                    && let Some((row, weight)) = relaxation.dual_proof(&domain, cutoff)
                {
                    let holds = |point: &[f64]| row.violation(point) <= weight * problem.objective(point) + 1e-9;
                    assert!(case.solutions.iter().all(|point| holds(point)), "seed {}", case.seed);
                    counts[usize::from(weight > 0.0)] += 1;
                }
            }
        }
        assert!(counts.iter().all(|&count| count > 50), "{counts:?}");
    }
}
