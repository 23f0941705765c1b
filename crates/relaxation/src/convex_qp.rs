//! The root's relaxation as a convex QP, solved by Clarabel. Tangents at its optimum give the LP the same bound.

use std::sync::Arc;

use bilinea_convex::{ConicClaim, ConicId, ConicOptions, ConicProgram};
use bilinea_form::{Affine, Cone, Product};
use bilinea_model::{ColId, Deadline, IdVec, LinearRow};

use crate::cut::cleaned;
use crate::cuts::supporting_plane;
use crate::envelope::Plane;
use crate::{Cut, Relaxation, Scope};

/// With fewer squares and cones, rounds of tangents are quicker.
const FEWEST_SQUARES: usize = 4;
/// The budget: a base, and for each square and cone about what its rounds of tangents would take in a large LP.
const BASE_WORK: u64 = 300_000;
const WORK_PER_SQUARE: u64 = 5_000;

impl Relaxation<'_> {
    /// Solves the LP with its cones and the objective's convex squares as they are, adds their tangents at that optimum,
    /// and returns how many. The tangents hold wherever they touch, so nothing rests on Clarabel's accuracy.
    /// If the solve does not fit into `most_work`, they touch at the `incumbent`, which is usually near that optimum.
    pub fn add_tangents_at_qp_optimum(
        &mut self,
        most_work: u64,
        incumbent: impl FnOnce() -> Option<IdVec<ColId, f64>>,
        deadline: &Deadline,
    ) -> usize {
        let (problem, mut costs) = (self.problem, self.problem.costs.clone());
        let squares: Vec<&Product> = problem.products.iter().filter(|it| it.is_convex() && costs[it.w] > 0.0).collect();
        if squares.len() + problem.cones.len() < FEWEST_SQUARES {
            return 0;
        }
        let weights: Vec<f64> = squares.iter().map(|square| std::mem::take(&mut costs[square.w])).collect();
        let mut program = ConicProgram::new(&costs, self.lp.bounds(), self.lp.rows());
        squares.iter().zip(weights).for_each(|(square, weight)| program.add_product_cost(square.x, square.x, weight));
        let mut require = |cone: &Cone| {
            let expressions = [&cone.radius].into_iter().chain(&cone.entries).map(|it| (&it.terms[..], it.constant));
            program.require_cone(&Vec::from_iter(expressions))
        };
        let cones: Vec<ConicId> = problem.cones.iter().map(&mut require).collect();
        // After a restart, a cone with a fixed factor is a square in a row.
        let is_in_rows = |it: &&Product| {
            it.is_convex() && !problem.is_idle_square(it) && problem.costs[it.w] <= 0.0 && !problem.cones.is_empty()
        };
        let others: Vec<&Product> = problem.products.iter().filter(is_in_rows).collect();
        for &&Product { w, x, .. } in &others {
            program.require_cone(&[(&[(w, 1.0)], 1.0), (&[(w, 1.0)], -1.0), (&[(x, 2.0)], 0.0)]);
        }
        let budget = BASE_WORK + WORK_PER_SQUARE * (squares.len() + cones.len()) as u64;
        let options = ConicOptions { budget: budget.min(most_work), ..ConicOptions::default() };
        let is_of_use = |claim| matches!(claim, ConicClaim::Optimal | ConicClaim::Unfinished);
        let solution = program.iterate(options, deadline, &mut self.work).filter(|it| is_of_use(it.claim));
        let Some(point) = solution.as_ref().map(|it| it.point.clone()).or_else(incumbent) else { return 0 };
        let before = self.slots.len();
        for square in squares.into_iter().chain(others) {
            let Some(plane) = Plane::tangent(point[square.x], problem.integral[square.x]) else { continue };
            let slope = Some((square.x, plane.on_x)).filter(|term| term.1.abs() > 1e-9);
            if let Some(slope) = slope {
                let row =
                    LinearRow::new(vec![slope, (square.w, -1.0)], bilinea_model::Interval::at_most(-plane.constant));
                self.add_cut(Arc::new(Cut { row, scope: Scope::Global, family: "cuts.convex_qp" }));
            }
        }
        for (cone, id) in problem.cones.iter().zip(cones) {
            // At the apex the point names no tangent, but the multipliers do.
            let direction: Vec<f64> = match &solution {
                Some(solution) => solution.multipliers(id)[1..].iter().map(|multiplier| -multiplier).collect(),
                None => cone.entries.iter().map(|entry| entry.value(&point)).collect(),
            };
            let Affine { terms, constant } = supporting_plane(cone, &direction);
            let row = cleaned(terms, -constant, self.lp.bounds(), &point).filter(|row| !row.terms.is_empty());
            row.into_iter()
                .for_each(|row| self.add_cut(Arc::new(Cut { row, scope: Scope::Global, family: "cuts.convex_qp" })));
        }
        self.slots.len() - before
    }
}

#[cfg(test)]
mod tests {
    use bilinea_domain::Domain;

    use super::*;
    use crate::testing::parsed;

    #[test]
    fn one_qp_gives_the_lp_its_exact_bound() {
        let squares = "Min\n [2 a^2 + 4 b^2 + 6 c^2 + 12 d^2] / 2\nst\n a + b + c + d = 2";
        let (problem, deadline) = (parsed(squares), Deadline::default());
        let domain = Domain::new(&problem);
        let mut relaxation = Relaxation::new(&domain, &deadline, 0);
        relaxation.solve(domain.bounds(), f64::INFINITY, 1e-7);
        assert!(relaxation.bound() < 1.0);
        assert_eq!(relaxation.add_tangents_at_qp_optimum(u64::MAX, || None, &deadline), 4);
        relaxation.solve(domain.bounds(), f64::INFINITY, 1e-7);
        assert!((1.999..=2.0).contains(&relaxation.bound()));
    }

    #[test]
    fn without_the_work_for_a_large_qp_the_tangents_touch_at_the_incumbent() {
        let squares: String = (0..3000).map(|i| format!(" + 2 x{i}^2")).collect();
        let sum: String = (0..3000).map(|i| format!(" + x{i}")).collect();
        let (problem, deadline) = (parsed(&format!("Min\n [{squares}] / 2\nst\n {sum} = 3000")), Deadline::default());
        let domain = Domain::new(&problem);
        let mut relaxation = Relaxation::new(&domain, &deadline, 0);
        assert_eq!(relaxation.add_tangents_at_qp_optimum(0, || None, &deadline), 0);
        assert_eq!(
            relaxation.add_tangents_at_qp_optimum(0, || Some(problem.lift_point(&[1.0; 3000])), &deadline),
            3000
        );
        relaxation.solve(domain.bounds(), f64::INFINITY, 1e-7);
        assert!((2999.9..=3000.0).contains(&relaxation.bound()));
    }

    #[test]
    fn one_conic_program_does_the_same_for_cones() {
        let cones: String =
            (1..=4).map(|k| format!(" [x{k}^2 + y{k}^2 - t{k}^2] <= 0\n 3 x{k} + 4 y{k} >= {}\n", 5 * k)).collect();
        let problem = parsed(&format!("Min\n t1 + t2 + t3 + t4\nst\n{cones}"));
        let (domain, deadline) = (Domain::new(&problem), Deadline::default());
        let mut relaxation = Relaxation::new(&domain, &deadline, 0);
        assert_eq!(relaxation.add_tangents_at_qp_optimum(u64::MAX, || None, &deadline), 4);
        relaxation.solve(domain.bounds(), f64::INFINITY, 1e-7);
        assert!((9.99..=10.0).contains(&relaxation.bound()));
    }
}
