//! Linear programs with second-order cones and squares in the objective, solved by Clarabel.
//!
//! Nothing that comes out of here is a proof. The multipliers name linear inequalities that hold whatever their
//! accuracy; an [`Lp`](crate::Lp) with those has the same optimum and gives a safe bound.

use bilinea_model::{ColId, Deadline, Id, IdVec, Interval, LinearRow, Side};
use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultInfo, DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

use crate::faults::{self, Fault, Site};

/// Clarabel reads the deadline only between factorisations, and one with more nonzeros could take a second.
const LARGEST_FACTOR: usize = 1_000_000;

/// A minimisation that grows between solves. Every solve starts afresh.
#[derive(Default)]
pub struct ConicProgram {
    costs: IdVec<ColId, f64>,
    /// The diagonal of the objective's Hessian.
    curvatures: Vec<(usize, f64)>,
    /// Each slack is `constant - sum of entries`, and runs of slacks lie in the cones.
    entries: (Vec<usize>, Vec<usize>, Vec<f64>),
    constants: Vec<f64>,
    cones: Vec<SupportedConeT<f64>>,
}

/// A constraint of a [`ConicProgram`].
#[derive(Clone, Copy, Debug)]
pub struct ConicId {
    first: usize,
    count: usize,
}

/// An optimum, to the accuracy of an interior point method.
pub struct ConicSolution {
    /// The value of each column.
    pub point: IdVec<ColId, f64>,
    /// The objective there, which is no bound.
    pub objective: f64,

    duals: Vec<f64>,
}

impl ConicSolution {
    /// The multipliers of a constraint's expressions. They lie in its cone, so the weighted sum is never negative.
    pub fn multipliers(&self, id: ConicId) -> &[f64] {
        &self.duals[id.first..id.first + id.count]
    }
}

impl ConicProgram {
    /// The linear program with these parts.
    pub fn new(costs: &[f64], bounds: &[Interval], rows: &[LinearRow]) -> Self {
        let mut program = Self::default();
        for (&cost, &range) in costs.iter().zip(bounds) {
            let col = program.costs.push(cost);
            program.add_row(&[(col, 1.0)], range);
        }
        rows.iter().for_each(|row| program.add_row(&row.terms, row.sides));
        program
    }

    /// Appends a column without bounds or cost.
    pub fn add_free_column(&mut self) -> ColId {
        self.costs.push(0.0)
    }

    /// Adds `weight` times the square of `col` to the objective. The weight must not be negative.
    pub fn add_square_cost(&mut self, col: ColId, weight: f64) {
        self.curvatures.push((col.index(), 2.0 * weight));
    }

    fn add_row(&mut self, terms: &[(ColId, f64)], sides: Interval) {
        if sides.is_point() {
            self.add(&[(terms, -sides.lo)], SupportedConeT::ZeroConeT(1));
            return;
        }
        for side in Side::BOTH.into_iter().filter(|&side| sides[side].is_finite()) {
            let inwards: Vec<_> = terms.iter().map(|&(col, a)| (col, -side.sign() * a)).collect();
            self.require_non_negative(&inwards, side.sign() * sides[side]);
        }
    }

    /// Requires `terms + constant >= 0`. Terms may repeat columns.
    pub fn require_non_negative(&mut self, terms: &[(ColId, f64)], constant: f64) -> ConicId {
        self.add(&[(terms, constant)], SupportedConeT::NonnegativeConeT(1))
    }

    /// Requires the first expression, given as terms and a constant, to be at least the norm of the others.
    pub fn require_cone(&mut self, expressions: &[(&[(ColId, f64)], f64)]) -> ConicId {
        self.add(expressions, SupportedConeT::SecondOrderConeT(expressions.len()))
    }

    fn add(&mut self, expressions: &[(&[(ColId, f64)], f64)], cone: SupportedConeT<f64>) -> ConicId {
        let id = ConicId { first: self.constants.len(), count: expressions.len() };
        for &(terms, constant) in expressions {
            for &(col, a) in terms.iter().filter(|term| term.1 != 0.0) {
                self.entries.0.push(self.constants.len());
                self.entries.1.push(col.index());
                self.entries.2.push(-a);
            }
            self.constants.push(constant);
        }
        self.cones.push(cone);
        id
    }

    /// The optimum, unless there is none, Clarabel fails or the deadline comes first. The effort is added to `work`.
    pub fn solve(&self, deadline: &Deadline, work: &mut u64) -> Option<ConicSolution> {
        let (height, width, (rows, cols, values)) = (self.constants.len(), self.costs.len(), self.entries.clone());
        if deadline.has_passed() || values.is_empty() {
            return None;
        }
        let matrix = CscMatrix::new_from_triplets(height, width, rows, cols, values);
        let (diagonal, curvatures): (Vec<usize>, Vec<f64>) = self.curvatures.iter().copied().unzip();
        let squares = match diagonal.is_empty() {
            true => CscMatrix::zeros((width, width)),
            false => CscMatrix::new_from_triplets(width, width, diagonal.clone(), diagonal, curvatures),
        };
        let settings = DefaultSettings {
            verbose: false,
            tol_gap_abs: 1e-6,
            tol_gap_rel: 1e-6,
            tol_feas: 1e-7,
            ..DefaultSettings::default()
        };
        let mut solver =
            DefaultSolver::new(&squares, &self.costs, &matrix, &self.constants, &self.cones, settings).ok()?;
        if solver.info.linsolver.nnzL > LARGEST_FACTOR || deadline.has_passed() {
            return None;
        }
        let watched = deadline.clone();
        solver.set_termination_callback(move |_: &DefaultInfo<f64>| watched.has_passed());
        solver.solve();
        let (mut solution, factor_size) = (solver.solution, solver.info.linsolver.nnzL as u64);
        match faults::strike(Site::Conic) {
            Some((Fault::Failure, _)) => solution.status = SolverStatus::NumericalError,
            Some((Fault::FalseInfeasibility, _)) => solution.status = SolverStatus::PrimalInfeasible,
            Some((Fault::Nonsense, mut rng)) => {
                [&mut solution.x, &mut solution.z].into_iter().for_each(|values| faults::garble(values, &mut rng));
            }
            None => {}
        }
        *work += u64::from(solution.iterations + 3) * (height as u64 + factor_size / 8);
        let is_usable = solution.x.iter().chain(&solution.z).all(|value| value.abs() < 1e20);
        (is_usable && matches!(solution.status, SolverStatus::Solved | SolverStatus::AlmostSolved))
            .then(|| ConicSolution { point: solution.x.into(), objective: solution.obj_val, duals: solution.z })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Lp, LpOptions};

    #[test]
    fn the_multipliers_of_a_cone_give_an_lp_with_the_same_safe_bound() {
        let ([x, y], costs, bounds) = ([0, 1].map(ColId::new), [3.0, 4.0], vec![Interval::new(-9.0, 9.0); 2]);
        let mut program = ConicProgram::new(&costs, &bounds, &[]);
        let disc = program.require_cone(&[(&[], 2.0), (&[(x, 1.0)], 0.0), (&[(y, 0.5), (y, 0.5)], 0.0)]);
        let solution = program.solve(&Deadline::default(), &mut 0).unwrap();
        assert!((solution.objective + 10.0).abs() < 1e-4 && (solution.point[x] + 1.2).abs() < 1e-3);
        let &[on_radius, on_x, on_y] = solution.multipliers(disc) else { panic!("a cone of three has three") };
        let tangent = LinearRow::new(vec![(x, on_x), (y, on_y)], Interval::at_least(-2.0 * on_radius));
        let mut lp = Lp::new(&costs, bounds.into(), vec![tangent], &Deadline::default(), 0);
        lp.solve(LpOptions::default());
        assert!((-10.01..=-10.0).contains(&lp.bound()));
        assert!(program.solve(&Deadline::new(std::time::Instant::now(), 0.0, Default::default()), &mut 0).is_none());
    }
}
