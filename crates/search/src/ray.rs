//! Proof of unboundedness: a half-line of solutions along which the objective falls without end.

use bilinea_convex::{Lp, LpOptions, LpStatus};
use bilinea_heuristics::cover;
use bilinea_model::{ColId, Deadline, Id, Interval, LinearRow, Model, Quadratic, Side, merge_terms};
use fastrand::Rng;

/// Whether a checked half-line starts at the solution `point` of a presolved model.
///
/// Integers need no care: a direction of doubles is rational, so the half-line meets integer points again and again.
pub(crate) fn has_improving_ray(model: &Model, point: &[f64], deadline: &Deadline, rng: &mut Rng) -> bool {
    // While one factor of each product stands still, the model is linear along the direction.
    let one_side = cover(model, &[], rng);
    let other_side = cover(model, &one_side, rng);
    let rows_only = cover(&Model { objective: Quadratic::default(), ..model.clone() }, &[], rng);
    let mut downhill = vec![0.0; point.len()];
    gradient(&model.objective, point).into_iter().for_each(|(col, slope)| downhill[col.index()] = slope);
    let random: Vec<f64> = point.iter().map(|_| rng.f64() - 0.5).collect();
    let attempts = [(&one_side, &downhill), (&other_side, &downhill), (&rows_only, &downhill), (&rows_only, &random)];
    attempts.into_iter().chain([(&Vec::new(), &downhill)]).any(|(frozen, costs)| {
        let mut bounds: Vec<Interval> = model.variables.iter().map(|it| recession(it.bounds, 1.0)).collect();
        frozen.iter().for_each(|x| bounds[x.index()] = Interval::point(0.0));
        let rows = model
            .rows
            .iter()
            .map(|row| LinearRow::new(gradient(&row.body, point), recession(row.sides, f64::INFINITY)));
        let mut lp = Lp::new(costs, bounds.into(), rows.collect(), deadline, 0);
        lp.solve(LpOptions { tolerance: 1e-10, ..LpOptions::default() }) == LpStatus::Optimal
            && is_improving_ray(model, point, lp.point())
    })
}

/// The steps of at most `length` that never leave `range`.
fn recession(range: Interval, length: f64) -> Interval {
    let [lo, hi] = Side::BOTH.map(|side| if range[side].is_finite() { 0.0 } else { side.sign() * length });
    Interval::new(lo, hi)
}

fn gradient(body: &Quadratic, point: &[f64]) -> Vec<(ColId, f64)> {
    let products = body.products.iter().flat_map(|&((x, y), q)| [(x, q * point[y.index()]), (y, q * point[x.index()])]);
    let mut terms = body.linear.iter().copied().chain(products).map(|(x, a)| (ColId::new(x.index()), a)).collect();
    merge_terms(&mut terms);
    terms
}

fn is_improving_ray(model: &Model, point: &[f64], direction: &[f64]) -> bool {
    // A sum that cancels to within its rounding error counts as zero.
    let sum = |terms: &mut dyn Iterator<Item = f64>| {
        let (sum, size) = terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()));
        if f64::abs(sum) <= 1e-14 * size { 0.0 } else { sum }
    };
    let change = |body: &Quadratic| {
        let along = |x: bilinea_model::VarId| direction[x.index()];
        let slope = sum(&mut gradient(body, point).into_iter().map(|(col, a)| a * direction[col.index()]));
        [sum(&mut body.products.iter().map(|&((x, y), q)| q * along(x) * along(y))), slope]
    };
    let [curvature, slope] = change(&model.objective);
    let keeps_rows = || {
        model
            .rows
            .iter()
            .all(|row| change(&row.body).iter().all(|&it| recession(row.sides, f64::INFINITY).contains(it)))
    };
    (curvature < -1e-9 || (curvature == 0.0 && slope < -1e-9)) && keeps_rows()
}
