//! Proof of unboundedness: a half-line of solutions along which the objective falls without end.

use bilinea_convex::{Lp, LpOptions, LpStatus};
use bilinea_heuristics::cover;
use bilinea_model::{ColId, Deadline, Id, Interval, LinearRow, Model, Quadratic, Row, Side, VarId, merge_terms};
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

/// The curvature and the slope of `body` along the ray. The slope is an interval, because the start is a solution
/// only within the tolerance and the exact one beside it may have another slope.
fn change(model: &Model, body: &Quadratic, point: &[f64], direction: &[f64]) -> [Interval; 2] {
    // A sum that cancels to within its rounding error counts as zero.
    let sum = |terms: &mut dyn Iterator<Item = f64>| {
        let (sum, size) = terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()));
        if f64::abs(sum) <= 1e-14 * size { 0.0 } else { sum }
    };
    let along = |x: VarId| direction[x.index()];
    let halves = || body.products.iter().flat_map(|&((x, y), q)| [(q * along(x), y), (q * along(y), x)]);
    let at = |x: VarId| if model.variables[x].integer { point[x.index()].round() } else { point[x.index()] };
    let linear = body.linear.iter().map(|&(x, c)| c * along(x));
    let slope = sum(&mut linear.chain(halves().map(|(rate, x)| rate * at(x))));
    let uncertain = halves().filter(|&(_, x)| !model.variables[x].integer);
    let doubt: f64 = uncertain.map(|(rate, x)| 1e-4 * rate.abs() * at(x).abs().max(1.0)).sum();
    let curvature = sum(&mut body.products.iter().map(|&((x, y), q)| q * along(x) * along(y)));
    [Interval::point(curvature), Interval::new(slope - doubt, slope + doubt)]
}

fn is_improving_ray(model: &Model, point: &[f64], direction: &[f64]) -> bool {
    let [curvature, slope] = change(model, &model.objective, point, direction);
    let keeps = |row: &Row| {
        let (allowed, [curvature, slope]) =
            (recession(row.sides, f64::INFINITY), change(model, &row.body, point, direction));
        // A row that curves away from its side holds far enough out, whatever its slope.
        allowed.encloses(curvature) && (curvature.magnitude() > 1e-9 || allowed.encloses(slope))
    };
    (curvature.hi < -1e-9 || (curvature.hi == 0.0 && slope.hi < -1e-9)) && model.rows.iter().all(keeps)
}
