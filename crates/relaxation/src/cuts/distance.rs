//! The hull of a row that keeps two points apart, `a u^2 + b v^2 >= d`, over the box of `u` and `v`.
//!
//! What an ellipse leaves of a box has its extreme points on the box's edges, so the hull is a polygon of at most eight.

use bilinea_form::Problem;
use bilinea_model::{ColId, Interval, Side};

use crate::{CutSink, RelaxedPoint, Scope, Separator};

/// Covers the rounding of the roots, relative to the row's side.
const MARGIN: f64 = 1e-9;
const MOST_OTHER_TERMS: usize = 3;

/// `sum of weight * base^2 + others >= least`, where the weights are positive.
struct DistanceRow {
    squares: [(ColId, f64); 2],
    others: Vec<(ColId, f64)>,
    least: f64,
}

pub(super) struct DistanceHulls(Vec<DistanceRow>);

impl DistanceHulls {
    /// `None` if the problem has no such row.
    pub fn new(problem: &Problem) -> Option<Self> {
        let base_of =
            |col: ColId| problem.product_behind(col).map(|id| problem.products[id]).filter(|it| it.is_square());
        let short = problem.rows.iter().filter(|row| row.terms.len() <= 2 + MOST_OTHER_TERMS);
        let sides = short.flat_map(|row| Side::BOTH.map(|side| (row, -side.sign(), row.sides[side])));
        let rows = sides.filter(|entry| entry.2.is_finite()).filter_map(|(row, sign, end)| {
            let terms = row.terms.iter().map(|&(col, a)| (col, sign * a));
            let (squares, others): (Vec<_>, Vec<_>) = terms.partition(|&(col, a)| a > 0.0 && base_of(col).is_some());
            let squares: Vec<_> = squares.into_iter().filter_map(|(col, a)| Some((base_of(col)?.x, a))).collect();
            Some(DistanceRow { squares: squares.try_into().ok()?, others, least: sign * end })
        });
        Some(Self(rows.collect())).filter(|hulls| !hulls.0.is_empty())
    }
}

impl Separator for DistanceHulls {
    fn name(&self) -> &'static str {
        "cuts.distance_hulls"
    }

    fn separate(&mut self, point: &RelaxedPoint<'_>, cuts: &mut CutSink<'_>) -> u64 {
        for DistanceRow { squares, others, least } in &self.0 {
            let most_of_others =
                others.iter().fold(Interval::point(0.0), |sum, &(col, a)| sum + point.bounds[col] * a).hi;
            let level = (least - most_of_others) - MARGIN * (least.abs() + most_of_others.abs());
            let (weights, at) = (squares.map(|term| term.1), squares.map(|term| point.values[term.0]));
            let ranges = squares.map(|term| point.bounds[term.0]);
            let is_inside = weights[0] * at[0] * at[0] + weights[1] * at[1] * at[1] < level;
            if is_inside && ranges.iter().all(|range| range.magnitude() < 1e6 && !range.is_point()) {
                let corners = polygon(weights, level, ranges);
                if let Some((normal, limit)) = deepest_edge(&corners, at) {
                    cuts.offer(vec![(squares[0].0, normal[0]), (squares[1].0, normal[1])], limit, Scope::Local);
                }
            }
        }
        1 + self.0.len() as u64 / 20
    }
}

/// The ends of the parts of the box's edges that lie outside the ellipse, counter-clockwise.
fn polygon(weights: [f64; 2], level: f64, ranges: [Interval; 2]) -> Vec<[f64; 2]> {
    let mut corners = Vec::new();
    for (along, side) in [(0, Side::Lower), (1, Side::Upper), (0, Side::Upper), (1, Side::Lower)] {
        let across = ranges[1 - along][side];
        let root = ((level - weights[1 - along] * across * across).max(0.0) / weights[along]).sqrt();
        let parts =
            [Interval::at_most(-root), Interval::at_least(root)].map(|outside| outside.intersect(ranges[along]));
        let mut ends: Vec<f64> =
            parts.iter().filter(|part| !part.is_empty()).flat_map(|part| [part.lo, part.hi]).collect();
        if (along == 0) == (side == Side::Upper) {
            ends.reverse();
        }
        corners.extend(ends.into_iter().map(|end| if along == 0 { [end, across] } else { [across, end] }));
    }
    corners
}

/// The inequality `normal . x <= limit` that holds at all `corners` and that `at` violates most.
fn deepest_edge(corners: &[[f64; 2]], at: [f64; 2]) -> Option<([f64; 2], f64)> {
    let dot = |a: [f64; 2], b: [f64; 2]| a[0] * b[0] + a[1] * b[1];
    let edges = corners.iter().zip(corners.iter().cycle().skip(1)).filter(|(p, q)| p != q);
    let inequalities = edges.map(|(p, q)| {
        let length = (q[0] - p[0]).hypot(q[1] - p[1]);
        let normal = [(q[1] - p[1]) / length, (p[0] - q[0]) / length];
        (normal, corners.iter().map(|&corner| dot(normal, corner)).fold(f64::MIN, f64::max))
    });
    inequalities.max_by(|a, b| (dot(a.0, at) - a.1).total_cmp(&(dot(b.0, at) - b.1)))
}

#[cfg(test)]
mod tests {
    use bilinea_domain::{Domain, Implications};

    use super::*;
    use crate::testing::{Case, parsed, root_bounds};

    fn hulls(domain: &Domain<'_>, _: &Implications) -> DistanceHulls {
        DistanceHulls::new(domain.problem()).unwrap_or(DistanceHulls(Vec::new()))
    }

    #[test]
    fn the_polygon_keeps_every_solution() {
        let count = |seed: u64| {
            let mut rng = fastrand::Rng::with_seed(seed);
            let [p, q, a, b, d, x, y] = [-3..4, -3..4, 1..4, 1..4, 1..30, -4..3, -4..3].map(|range| rng.i32(range));
            let text = format!(
                "Min\n {p:+} x {q:+} y + z\nst\n z + [{a} x^2 + {b} y^2] >= {d}\nBounds\n {x} <= x <= {}\n {y} <= y <= {}\n z <= 1\nEnd",
                x + rng.i32(1..6),
                y + rng.i32(1..6)
            );
            let model = bilinea_formats::parse_model(text.as_bytes(), bilinea_formats::Format::Lp, "test").unwrap();
            Case::new(&model, 12, seed).map_or(0, |case| case.count_valid_cuts(&hulls))
        };
        assert!((0..400).map(count).sum::<usize>() > 50);
    }

    #[test]
    fn the_chord_closes_the_gap_that_secants_leave() {
        let problem = parsed("Min\n x + y\nst\n [x^2 + y^2] >= 1\nBounds\n x <= 5\n y <= 5");
        let (secants, chord) = root_bounds(&problem, 1, hulls);
        assert!(secants < 0.21 && (chord - 1.0).abs() < 1e-6);
    }
}
