//! The root's relaxation as a convex QP, solved by Clarabel. Tangents at its optimum give the LP the same bound.

use std::sync::Arc;

use bilinea_convex::ConicProgram;
use bilinea_model::{Deadline, LinearRow};
use bilinea_presolve::Product;

use crate::envelope::Plane;
use crate::{Cut, Relaxation, Scope};

/// With fewer squares, rounds of tangents are quicker.
const FEWEST_SQUARES: usize = 4;
/// With more nonzeros, one factorisation could take longer than all those rounds.
const MOST_NONZEROS: usize = 30_000;

impl Relaxation<'_> {
    /// Solves the LP with the objective's convex squares as true squares, adds their tangents at that optimum,
    /// and returns how many. The tangents hold wherever they touch, so nothing rests on Clarabel's accuracy.
    pub fn add_tangents_at_qp_optimum(&mut self, deadline: &Deadline) -> usize {
        let (problem, mut costs) = (self.problem, self.problem.costs.clone());
        let squares: Vec<&Product> = problem.products.iter().filter(|it| it.is_convex() && costs[it.w] > 0.0).collect();
        if squares.len() < FEWEST_SQUARES || self.lp.nonzeros() > MOST_NONZEROS {
            return 0;
        }
        let weights: Vec<f64> = squares.iter().map(|square| std::mem::take(&mut costs[square.w])).collect();
        let mut program = ConicProgram::new(&costs, self.lp.bounds(), self.lp.rows());
        squares.iter().zip(weights).for_each(|(square, weight)| program.add_square_cost(square.x, weight));
        let Some(solution) = program.solve(deadline, &mut self.work) else { return 0 };
        let before = self.slots.len();
        for square in squares {
            let Some(plane) = Plane::tangent(solution.point[square.x], problem.integral[square.x]) else { continue };
            let slope = Some((square.x, plane.on_x)).filter(|term| term.1.abs() > 1e-9);
            if let Some(slope) = slope {
                let row =
                    LinearRow::new(vec![slope, (square.w, -1.0)], bilinea_model::Interval::at_most(-plane.constant));
                self.add_cut(Arc::new(Cut { row, scope: Scope::Global, family: "cuts.convex_qp" }));
            }
        }
        self.slots.len() - before
    }
}

#[cfg(test)]
mod tests {
    use bilinea_presolve::Domain;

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
        assert_eq!(relaxation.add_tangents_at_qp_optimum(&deadline), 4);
        relaxation.solve(domain.bounds(), f64::INFINITY, 1e-7);
        assert!((1.999..=2.0).contains(&relaxation.bound()));
    }
}
