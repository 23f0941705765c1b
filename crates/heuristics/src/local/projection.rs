//! Newton steps of least length that take a nearly feasible point onto the rows.

use super::kkt::Kkt;
use super::problem::Problem;
use super::progress::{Accuracy, Progress};

const STEPS: usize = 12;
/// Steps that may fail to halve the violation.
const PATIENCE: usize = 4;
/// The scaled distance within which a variable is taken to be on its bound.
const NEAR: f64 = 1e-6;
/// The weight that takes a variable or a row out of the system.
const FROZEN: f64 = 1e20;

/// Moves the variables that an interior `point` leaves just short of a bound onto it, and mends the rows.
pub(super) fn snap(problem: &Problem, kkt: &mut Kkt<'_>, point: &[f64], progress: &mut Progress<'_>) {
    let units = problem.scales(point).variables;
    let snapped = point.iter().zip(&problem.bounds).zip(units).map(|((&value, range), unit)| {
        [range.lo, range.hi].into_iter().find(|end| (value - end).abs() <= NEAR * unit).unwrap_or(value)
    });
    project(problem, kkt, snapped.collect(), progress);
}

/// Offers each point on the way from `point` to the rows. A variable that is on a bound stays there.
pub(super) fn project(problem: &Problem, kkt: &mut Kkt<'_>, mut point: Vec<f64>, progress: &mut Progress<'_>) {
    let scales = problem.scales(&point);
    let variables = point.len();
    let mut diagonal: Vec<f64> = scales.variables.iter().map(|unit| unit.powi(-2)).collect();
    diagonal.extend(scales.rows.iter().map(|scale| FROZEN * scale * scale));
    let frozen = |x: usize| FROZEN * scales.variables[x].powi(-2);
    let mut gradient = Vec::new();
    let (mut least_violation, mut stalled) = (f64::INFINITY, 0);
    kkt.set_hessian(std::iter::empty());
    for _ in 0..STEPS {
        if progress.offer(&point) == Accuracy::Accurate || progress.deadline.has_passed() {
            return;
        }
        progress.work += 4 * progress.evaluation_work;
        for (x, range) in problem.bounds.iter().enumerate() {
            if point[x] == range.lo || point[x] == range.hi {
                diagonal[x] = frozen(x);
            }
        }
        let mut right_side = vec![0.0; diagonal.len()];
        let mut violation = 0.0;
        for (index, (row, scale)) in problem.rows.iter().zip(&scales.rows).enumerate() {
            let value = row.body.value(&point);
            let shortfall = row.sides.clamp(value) - value;
            // A row that was violated once stays in the system, or the steps would zigzag.
            if shortfall != 0.0 || row.sides.is_point() {
                diagonal[variables + index] = 1e-11 * scale * scale;
            }
            right_side[variables + index] = shortfall;
            violation += shortfall.abs() / scale;
            row.body.gradient(&point, &mut gradient);
            kkt.set_gradient(index, &gradient);
        }
        stalled += usize::from(violation > 0.5 * least_violation);
        least_violation = violation.min(least_violation);
        if stalled > PATIENCE || !kkt.factorise(&diagonal, progress) {
            return;
        }
        let step = kkt.solve(right_side, progress);
        for (x, range) in problem.bounds.iter().enumerate().filter(|&(x, _)| diagonal[x] < frozen(x)) {
            point[x] = range.clamp(point[x] + step[x]);
        }
    }
    progress.offer(&point);
}
