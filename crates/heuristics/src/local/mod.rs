//! A local solver for nonconvex quadratically constrained programs.
//!
//! A call first removes what its bounds fix. If the rest is linear, one LP solves it. Otherwise an interior-point method
//! does, unless its factors are too dense for the work allowed: then sequential linear programming takes its place.

mod barrier;
mod function;
mod kkt;
mod problem;
mod progress;
mod projection;
mod slp;
#[cfg(test)]
mod tests;

use bilinea_model::tolerance::FEASIBILITY;
use bilinea_model::{Deadline, Interval, Model};
use fastrand::Rng;

use self::barrier::Barrier;
use self::kkt::Kkt;
use self::problem::Problem;
use self::progress::{Ending, Progress};
use self::projection::{project, snap};
use self::slp::Slp;

/// The first barrier weight of successive calls. A high one finds better optima, a low one stays nearer to the start.
const FIRST_WEIGHTS: [f64; 4] = [0.1, 0.1, 1e-2, 1e-3];
/// The first barrier weight that mends a start without forgetting it.
const NEAR_WEIGHT: f64 = 1e-5;
/// The barrier weight that keeps a feasible start in its basin.
const POLISHING_WEIGHT: f64 = 1e-5;
/// The factorisations that the interior-point method typically needs.
const FACTORISATIONS: u64 = 100;
/// Factors count as dense if they cost this many evaluations.
const DENSE: u64 = 200;
/// The shares of its scale by which a start is shaken for each method. A low barrier weight lowers the first with it.
const BARRIER_SHAKE: f64 = 0.01;
const SHAKE_PER_WEIGHT: f64 = 10.0;
const SLP_SHAKE: f64 = 0.1;

/// How far a local solve may stray from its start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    /// Through the middle of the feasible set, which mostly leads to better optima.
    Wide,
    /// No further than the rows and the slopes ask for.
    Near,
}

/// What a call of [`LocalSolver::solve`] found and cost.
#[derive(Clone, Debug, PartialEq)]
pub struct LocalResult {
    /// The best point met that lies within the bounds and satisfies the rows. Its absence proves nothing.
    pub point: Option<Vec<f64>>,
    /// The effort in units of about a microsecond. It depends on sizes and counts alone, so runs repeat.
    pub work: u64,
}

/// Finds local minima of a model, ignoring integrality.
pub struct LocalSolver {
    model: Model,
    deadline: Deadline,
    rng: Rng,
    calls: usize,
}

impl LocalSolver {
    /// A solver for a normalised, minimising `model` without indicators, sets or semi variables.
    pub fn new(model: &Model, deadline: &Deadline, seed: u64) -> Self {
        Self { model: model.clone(), deadline: deadline.clone(), rng: Rng::with_seed(seed), calls: 0 }
    }

    /// Descends from `start`, which need not be feasible, within `bounds`, which replace those of the model.
    ///
    /// Once `work_limit` is spent, only a last short attempt to reach feasibility follows.
    pub fn solve(&mut self, start: &[f64], bounds: &[Interval], work_limit: u64) -> LocalResult {
        self.solve_with(Reach::Wide, start, bounds, work_limit)
    }

    /// The same, with a say in how far the path may lead from `start`.
    pub fn solve_with(&mut self, reach: Reach, start: &[f64], bounds: &[Interval], work_limit: u64) -> LocalResult {
        debug_assert_eq!(bounds.len(), self.model.variables.len());
        let mut work = 1;
        let Some(problem) = Problem::new(&self.model, bounds, &mut work) else {
            return LocalResult { point: None, work };
        };
        let mut progress = Progress::new(&problem, &self.deadline, work, work_limit);
        let weight = match reach {
            Reach::Wide => FIRST_WEIGHTS[self.calls % FIRST_WEIGHTS.len()],
            Reach::Near => NEAR_WEIGHT,
        };
        self.calls += usize::from(reach == Reach::Wide);
        descend(&problem, problem.restrict(start), weight, &mut self.rng, &mut progress);
        let point = progress.best().map(|best| problem.extend(best)).filter(|point| self.satisfies_rows(point));
        LocalResult { point, work: progress.work }
    }

    fn satisfies_rows(&self, point: &[f64]) -> bool {
        self.model.rows.iter().all(|row| self.model.row_violation(row, point) <= FEASIBILITY)
    }
}

/// Runs the method that suits `problem`.
fn descend(problem: &Problem, start: Vec<f64>, weight: f64, rng: &mut Rng, progress: &mut Progress<'_>) {
    progress.offer(&start);
    if start.is_empty() || progress.work_left() == 0 {
        return;
    }
    if problem.is_linear() {
        return Slp::new(problem, start, rng.u64(..), progress).solve_linear(progress);
    }
    let affordable = (DENSE * progress.evaluation_work).max(progress.work_left() / FACTORISATIONS);
    let Some(mut kkt) = Kkt::new(problem, affordable, progress) else {
        return Slp::new(problem, shaken(problem, start, SLP_SHAKE, rng), rng.u64(..), progress).run(progress);
    };
    let start = shaken(problem, start, BARRIER_SHAKE.min(SHAKE_PER_WEIGHT * weight), rng);
    let reached = follow_path(problem, &start, weight, &mut kkt, progress);
    // The path may lead away from a better point, such as a feasible start, which is then no local optimum yet.
    let is_unpolished = |best: &&[f64]| {
        let value = problem.objective.value(best);
        reached.is_none_or(|reached| value < reached - 1e-6 * reached.abs().max(1.0))
    };
    if let Some(best) = progress.best().filter(is_unpolished).map(<[f64]>::to_vec)
        && progress.work_left() > 0
    {
        follow_path(problem, &best, POLISHING_WEIGHT, &mut kkt, progress);
    }
}

/// Runs the interior-point method and cleans up its last point. Returns the objective if that is a local optimum.
fn follow_path(
    problem: &Problem,
    start: &[f64],
    weight: f64,
    kkt: &mut Kkt<'_>,
    progress: &mut Progress<'_>,
) -> Option<f64> {
    let mut barrier = Barrier::new(problem, start, weight);
    let ending = barrier.run(kkt, progress);
    project(problem, kkt, barrier.point().to_vec(), progress);
    (ending == Ending::Converged).then(|| {
        snap(problem, kkt, barrier.point(), progress);
        problem.objective.value(barrier.point())
    })
}

/// Moves each variable by up to `share` of its scale. A relaxation's point often is a saddle, or has no slopes at all.
fn shaken(problem: &Problem, mut point: Vec<f64>, share: f64, rng: &mut Rng) -> Vec<f64> {
    let units = problem.scales(&point).variables;
    for ((value, range), unit) in point.iter_mut().zip(&problem.bounds).zip(units) {
        let shift = share * unit * (2.0 * rng.f64() - 1.0);
        *value = range.clamp(if range.contains(*value + shift) { *value + shift } else { *value - shift });
    }
    point
}
