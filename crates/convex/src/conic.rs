//! Linear programs with second-order cones and a convex quadratic objective, solved by Clarabel.
//!
//! Nothing that comes out of here is a proof. The multipliers name linear inequalities that hold whatever their
//! accuracy; an [`Lp`](crate::Lp) with those has the same optimum and gives a safe bound.

use bilinea_model::{ColId, Deadline, Id, IdVec, Interval, LinearRow, Side};
use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultInfo, DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

use crate::cholesky::Ordering;
use crate::faults::{self, Fault, Site};

/// A solve is not begun if its budget ends before this many iterations, since those before say little.
const FEWEST_ITERATIONS: u64 = 8;
/// Setting up and finding a start cost about as much as this many iterations.
const SETUP_ITERATIONS: u64 = 3;
/// The factor of a system with fewer nonzeros is cheap in any order, so it is not measured beforehand.
const FEW_NONZEROS: usize = 5000;

/// How far a solve goes.
#[derive(Clone, Copy, Debug)]
pub struct ConicOptions {
    /// The relative gap at which it ends. The residuals are a tenth of that.
    pub tolerance: f64,
    /// The work that it may take.
    pub budget: u64,
}

impl Default for ConicOptions {
    /// Enough to place tangents, within some seconds.
    fn default() -> Self {
        Self { tolerance: 1e-6, budget: 5_000_000 }
    }
}

/// What Clarabel says of its last iterate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConicClaim {
    /// It is an optimum, or nearly one.
    Optimal,
    /// The budget is spent, or the iterations have stalled.
    Unfinished,
    /// There is no solution.
    Infeasible,
    /// The objective has no bound, if there is a solution.
    Unbounded,
}

/// A minimisation that grows between solves. Every solve starts afresh.
#[derive(Default)]
pub struct ConicProgram {
    costs: IdVec<ColId, f64>,
    /// The upper triangle of the objective's Hessian.
    hessian: Vec<(usize, usize, f64)>,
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

/// The last iterate of the interior point method.
pub struct ConicSolution {
    /// What it is.
    pub claim: ConicClaim,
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

    /// Adds `weight * x * y` to the objective, which has to be convex in the end.
    pub fn add_product_cost(&mut self, x: ColId, y: ColId, weight: f64) {
        self.hessian.push((x.min(y).index(), x.max(y).index(), if x == y { 2.0 * weight } else { weight }));
    }

    fn add_row(&mut self, terms: &[(ColId, f64)], sides: Interval) {
        if sides.is_point() {
            self.require_zero(terms, -sides.lo);
            return;
        }
        for side in Side::BOTH.into_iter().filter(|&side| sides[side].is_finite()) {
            let inwards: Vec<_> = terms.iter().map(|&(col, a)| (col, -side.sign() * a)).collect();
            self.require_non_negative(&inwards, side.sign() * sides[side]);
        }
    }

    /// Requires `terms + constant = 0`.
    pub fn require_zero(&mut self, terms: &[(ColId, f64)], constant: f64) -> ConicId {
        self.add(&[(terms, constant)], SupportedConeT::ZeroConeT(1))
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
        self.iterate(ConicOptions::default(), deadline, work).filter(|solution| solution.claim == ConicClaim::Optimal)
    }

    /// The last iterate, unless the budget is too small to begin or the deadline passes. The effort is added to `work`.
    pub fn iterate(&self, options: ConicOptions, deadline: &Deadline, work: &mut u64) -> Option<ConicSolution> {
        let (height, width, (rows, cols, values)) = (self.constants.len(), self.costs.len(), self.entries.clone());
        if deadline.has_passed() || (values.is_empty() && self.hessian.is_empty()) {
            return None;
        }
        let factor_work = self.factor_work()?;
        if (SETUP_ITERATIONS + FEWEST_ITERATIONS) * factor_work > options.budget {
            *work += (values.len() + self.hessian.len()) as u64;
            return None;
        }
        let matrix = sparse(height, width, (rows, cols, values));
        let hessian = sparse(width, width, self.hessian.iter().copied().collect());
        let settings = DefaultSettings {
            verbose: false,
            tol_gap_abs: options.tolerance,
            tol_gap_rel: options.tolerance,
            tol_feas: 0.1 * options.tolerance,
            ..DefaultSettings::default()
        };
        let mut solver =
            DefaultSolver::new(&hessian, &self.costs, &matrix, &self.constants, &self.cones, settings).ok()?;
        let iteration_work = height as u64 + factor_work.max(solver.info.linsolver.nnzL as u64 / 8).max(1);
        let work_after = move |iterations: u32| (u64::from(iterations) + SETUP_ITERATIONS) * iteration_work;
        let watched = deadline.clone();
        solver.set_termination_callback(move |info: &DefaultInfo<f64>| {
            watched.has_passed() || work_after(info.iterations) > options.budget
        });
        if deadline.has_passed() {
            return None;
        }
        solver.solve();
        let mut solution = solver.solution;
        match faults::strike(Site::Conic) {
            Some((Fault::Failure, _)) => solution.x.fill(f64::NAN),
            Some((Fault::FalseInfeasibility, _)) => solution.status = SolverStatus::PrimalInfeasible,
            Some((Fault::Nonsense, mut rng)) => {
                [&mut solution.x, &mut solution.z].into_iter().for_each(|values| faults::garble(values, &mut rng));
            }
            None => {}
        }
        *work += work_after(solution.iterations);
        let claim = match solution.status {
            SolverStatus::Solved | SolverStatus::AlmostSolved => ConicClaim::Optimal,
            SolverStatus::PrimalInfeasible | SolverStatus::AlmostPrimalInfeasible => ConicClaim::Infeasible,
            SolverStatus::DualInfeasible | SolverStatus::AlmostDualInfeasible => ConicClaim::Unbounded,
            _ => ConicClaim::Unfinished,
        };
        let is_usable = solution.x.iter().chain(&solution.z).all(|value| value.abs() < 1e20) && !deadline.has_passed();
        is_usable.then(|| ConicSolution {
            claim,
            point: solution.x.into(),
            objective: solution.obj_val,
            duals: solution.z,
        })
    }

    /// The work of factorising a system with the pattern of Clarabel's, where one more unknown links the rows of a cone.
    fn factor_work(&self) -> Option<u64> {
        if self.entries.0.len() + self.hessian.len() < FEW_NONZEROS {
            return Some(0);
        }
        let width = self.costs.len();
        let mut pattern = self.hessian.clone();
        pattern.extend(self.entries.0.iter().zip(&self.entries.1).map(|(&row, &col)| (col, width + row, 1.0)));
        let (mut first, mut size) = (width, width + self.constants.len());
        for cone in &self.cones {
            let count = if let SupportedConeT::SecondOrderConeT(count) = *cone { count } else { 1 };
            if count > 1 {
                pattern.extend((first..first + count).map(|row| (row, size, 1.0)));
                size += 1;
            }
            first += count;
        }
        Ordering::of(&sparse(size, size, pattern.into_iter().collect())).map(|ordering| ordering.work)
    }
}

fn sparse(height: usize, width: usize, (rows, cols, values): (Vec<usize>, Vec<usize>, Vec<f64>)) -> CscMatrix<f64> {
    match values.is_empty() {
        true => CscMatrix::zeros((height, width)),
        false => CscMatrix::new_from_triplets(height, width, rows, cols, values),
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
