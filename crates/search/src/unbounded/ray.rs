//! Half-lines from a solution, found by linear programs.

use bilinea_convex::{Lp, LpOptions, LpStatus};
use bilinea_heuristics::cover;
use bilinea_model::tolerance::fractionality;
use bilinea_model::{ColId, Deadline, Id, Interval, LinearRow, Model, Quadratic, Side};
use fastrand::Rng;

use crate::curve::Curve;

/// Half-lines from `point` that look unbounded to first order.
pub(super) fn candidates(
    model: &Model,
    point: &[f64],
    deadline: &Deadline,
    rng: &mut Rng,
) -> impl Iterator<Item = Curve> {
    let tidy = |(variable, &value): (&bilinea_model::Variable, &f64)| match variable.integer {
        true => value.round(),
        false => variable.bounds.clamp(value),
    };
    let point: Vec<f64> = model.variables.iter().zip(point).map(tidy).collect();
    // While one factor of each product stands still, the model is linear along the direction.
    let one_side = cover(model, &[], rng);
    let other_side = cover(model, &one_side, rng);
    let rows_only = cover(&Model { objective: Quadratic::default(), ..model.clone() }, &[], rng);
    let mut downhill = vec![0.0; point.len()];
    gradient(&model.objective, &point).into_iter().for_each(|(col, slope)| downhill[col.index()] = slope);
    let random: Vec<f64> = point.iter().map(|_| rng.f64() - 0.5).collect();
    let frozen = [one_side, other_side, rows_only.clone(), Vec::new()];
    let attempts = frozen.map(|frozen| (frozen, downhill.clone())).into_iter().chain([(rows_only, random)]);
    attempts.filter_map(move |(frozen, costs)| {
        let mut bounds: Vec<Interval> = model.variables.iter().map(|it| recession(it.bounds, 1.0)).collect();
        frozen.iter().for_each(|x| bounds[x.index()] = Interval::point(0.0));
        let rows = model.rows.iter().map(|row| (gradient(&row.body, &point), recession(row.sides, f64::INFINITY)));
        let rows = rows.map(|(terms, sides)| LinearRow::new(terms, sides)).collect();
        let mut lp = Lp::new(&costs, bounds.into(), rows, deadline, 0);
        let status = lp.solve(LpOptions { tolerance: 1e-10, ..LpOptions::default() });
        let direction: Vec<f64> = lp.point().iter().map(|&step| if step.abs() < 1e-14 { 0.0 } else { step }).collect();
        (status == LpStatus::Optimal).then(|| Curve::ray(&point, &with_whole_steps(model, direction)))
    })
}

/// Stretches `direction` until the integers' steps are nearly whole, and rounds those.
pub(super) fn with_whole_steps(model: &Model, mut direction: Vec<f64>) -> Vec<f64> {
    let steps =
        || direction.iter().zip(model.variables.iter()).filter(|it| it.1.integer && *it.0 != 0.0).map(|it| it.0.abs());
    let Some(least) = steps().reduce(f64::min) else { return direction };
    let stretch = steps().fold(1.0 / least, |stretch, step| stretch * denominator(stretch * step));
    for (step, variable) in direction.iter_mut().zip(model.variables.iter()) {
        *step = if variable.integer { (stretch * *step).round() } else { stretch * *step };
    }
    direction
}

/// The denominator of a simple fraction next to `value`, by its continued fraction.
fn denominator(value: f64) -> f64 {
    let (mut rest, mut before, mut last) = (value, 0.0, 1.0);
    while last < 1e6 && fractionality(last * value) > 1e-11 * last * value {
        rest = 1.0 / rest.fract();
        (before, last) = (last, rest.floor() * last + before);
    }
    last
}

/// The steps of at most `length` that never leave `range`.
pub(super) fn recession(range: Interval, length: f64) -> Interval {
    let [lo, hi] = Side::BOTH.map(|side| if range[side].is_finite() { 0.0 } else { side.sign() * length });
    Interval::new(lo, hi)
}

pub(super) fn gradient(body: &Quadratic, point: &[f64]) -> Vec<(ColId, f64)> {
    body.gradient(point).into_iter().map(|(x, slope)| (ColId::new(x.index()), slope)).collect()
}
