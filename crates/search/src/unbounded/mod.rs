//! Proofs that a model is unbounded: a curve of solutions along which the objective improves without end.
//! They are sought and checked on the user's model.

mod curve;
mod program;
mod ray;

use bilinea_model::{Id, Interval, Model, SosKind, VarId};
use fastrand::Rng;

use crate::Status;
use crate::session::{Allowance, Session};
use crate::solve::solve_within;
pub use curve::Curve;
use program::CurveProgram;

/// The powers of the curves that are tried in turn.
const SHAPES: [std::ops::RangeInclusive<i32>; 4] = [0..=2, -1..=1, 0..=1, -2..=2];
/// The attempts after which every shape has had every size of coefficients.
pub(crate) const ALL_ATTEMPTS: usize = 3 * SHAPES.len();

/// Ends the solve if a half-line starts at the solution `point`.
pub(crate) fn try_rays(session: &Session<'_>, point: &[f64], units: &[f64], rng: &mut Rng) {
    let model = settled_like(session.model, point);
    let scaled_point: Vec<f64> = point.iter().zip(units).map(|(value, unit)| value / unit).collect();
    let scaled = in_units(&model, units);
    let rays = ray::candidates(&scaled, &scaled_point, &session.deadline, rng);
    conclude(session, &model, rays.map(|ray| ray.times(units)));
}

/// Ends the solve if a search of at most `work` finds a curve, and returns the work done.
/// Special constraints are settled as at `point`, which need not be a solution.
pub(crate) fn try_curves(session: &Session<'_>, point: &[f64], units: &[f64], attempt: usize, work: u64) -> u64 {
    let powers = SHAPES[attempt % SHAPES.len()].clone();
    let setup = (powers.clone().count().pow(2) * session.model.term_count()) as u64;
    if 4 * setup > work {
        return 0;
    }
    let (model, reach) = (settled_like(session.model, point), [4.0, 100.0, 1e4][attempt / SHAPES.len() % 3]);
    let program = CurveProgram::new(&in_units(&model, units), powers, reach);
    let mut settings = crate::Settings::default().for_solutions(attempt as u64);
    settings.heuristics.effort = 0.3;
    let (outcome, spent) = solve_within(session, &program.model, &settings, Allowance { work, ..Allowance::UNLIMITED });
    if let Some(solution) = outcome.and_then(|outcome| outcome.solution) {
        let curves = program.curves_near(&solution, &session.deadline);
        conclude(session, &model, curves.map(|curve| curve.times(units)));
    }
    setup + spent
}

fn conclude(session: &Session<'_>, model: &Model, mut candidates: impl Iterator<Item = Curve>) {
    if let Some(curve) = candidates.find(|curve| curve.proves_unbounded(model)) {
        [1.0, 10.0, 1e3].into_iter().any(|t| session.offer(curve.at(t), "unbounded_curves"));
        session.note_curve(curve);
        session.end(Ok(Status::Unbounded));
    }
}

/// `model` with its variables measured in `units`. If those differ from one, the rows are brought to size too.
fn in_units(model: &Model, units: &[f64]) -> Model {
    let mut scaled = model.clone();
    if units.iter().all(|&unit| unit == 1.0) {
        return scaled;
    }
    let divided = |range: Interval, by: f64| Interval::new(range.lo / by, range.hi / by);
    scaled
        .variables
        .iter_mut()
        .zip(units)
        .for_each(|(variable, &unit)| variable.bounds = divided(variable.bounds, unit));
    for body in scaled.rows.iter_mut().map(|row| &mut row.body).chain([&mut scaled.objective]) {
        body.linear.iter_mut().for_each(|(x, c)| *c *= units[x.index()]);
        body.products.iter_mut().for_each(|((x, y), q)| *q *= units[x.index()] * units[y.index()]);
    }
    for row in &mut scaled.rows {
        if let Some(largest) = row.body.coefficients().map(f64::abs).reduce(f64::max) {
            let size = largest.log2().floor().exp2();
            row.body.scale(1.0 / size);
            row.sides = divided(row.sides, size);
        }
    }
    scaled
}

/// The part of `model` in which semi variables, indicators and sets make the choices of `point`, as a plain minimisation.
fn settled_like(model: &Model, point: &[f64]) -> Model {
    let mut plain = Model { sense: Default::default(), indicators: Vec::new(), sets: Vec::new(), ..model.clone() };
    plain.objective.scale(model.sense.sign());
    let size = |x: VarId| point[x.index()].abs();
    for (variable, value) in plain.variables.iter_mut().zip(point) {
        if std::mem::take(&mut variable.semi) && value.abs() <= 1e-6 {
            variable.bounds = Interval::point(0.0);
        }
    }
    let mut fix = |x: VarId, value: f64| {
        plain.variables[x].bounds = plain.variables[x].bounds.intersect(Interval::point(value));
    };
    for set in &model.sets {
        let width = if set.kind == SosKind::One { 1 } else { 2 };
        let weight = |window: &&[VarId]| window.iter().map(|&x| size(x)).sum::<f64>();
        let windows = set.members.windows(width).enumerate();
        let Some((first, _)) = windows.max_by(|a, b| weight(&a.1).total_cmp(&weight(&b.1))) else { continue };
        set.members[..first].iter().chain(&set.members[first + width..]).for_each(|&x| fix(x, 0.0));
    }
    model.indicators.iter().for_each(|it| fix(it.switch, f64::from(size(it.switch) > 0.5)));
    let active = model.indicators.iter().filter(|it| (size(it.switch) > 0.5) == it.active_at);
    plain.rows.extend(active.map(|it| it.row.clone()));
    plain.normalise();
    plain
}
