//! The envelope of a product over a polygon: its factors' box, less what inequalities between them cut off.
//!
//! Slopes are guessed from the envelope's structure (Locatelli, "Convex envelopes of bivariate functions through the
//! solution of KKT systems"). The constant is then the exact minimum over the polygon, so a poor guess is only weak.

use bilinea_form::{Problem, ProductId};
use bilinea_model::{IdVec, Interval, Side};

use crate::{CutSink, RelaxedPoint, Scope, Separator};

/// The most inequalities that rows give one product.
const MOST_FROM_ROWS: usize = 4;

type Point = (f64, f64);

/// `on_x * x + on_y * y <= limit` for the factors of a product.
#[derive(Clone, Copy, Debug)]
pub(crate) struct HalfPlane {
    pub on_x: f64,
    pub on_y: f64,
    pub limit: f64,
}

impl HalfPlane {
    pub fn excess(&self, (x, y): Point) -> f64 {
        self.on_x * x + self.on_y * y - self.limit
    }

    fn clip(&self, polygon: &[Point]) -> Vec<Point> {
        let mut clipped = Vec::new();
        for (from, to) in edges(polygon) {
            let (before, after) = (self.excess(from), self.excess(to));
            if before <= 0.0 {
                clipped.push(from);
            }
            if before * after < 0.0 {
                clipped.push(between(from, to, before / (before - after)));
            }
        }
        clipped
    }
}

/// The rows of the model that have just the two factors of a product.
pub(crate) fn half_planes_from_rows(problem: &Problem) -> IdVec<ProductId, Vec<HalfPlane>> {
    let mut planes: IdVec<ProductId, Vec<HalfPlane>> = IdVec::filled(problem.products.len(), Vec::new());
    for row in &problem.rows {
        let [(x, a), (y, b)] = row.terms[..] else { continue };
        let Some(id) = problem.product_of(x, y).and_then(|product| problem.product_behind(product.w)) else { continue };
        let (a, b) = if x < y { (a, b) } else { (b, a) };
        for side in Side::BOTH.into_iter().filter(|&side| row.sides[side].is_finite()) {
            let (sign, limit) = (side.sign(), row.sides.widened(1e-9)[side]);
            planes[id].push(HalfPlane { on_x: sign * a, on_y: sign * b, limit: sign * limit });
        }
        planes[id].truncate(MOST_FROM_ROWS);
    }
    planes
}

pub(super) struct ProjectedEnvelopes;

impl Separator for ProjectedEnvelopes {
    fn name(&self) -> &'static str {
        "cuts.projections"
    }

    fn separate(&mut self, point: &RelaxedPoint<'_>, cuts: &mut CutSink<'_>) -> u64 {
        let mut work = point.problem.products.len() as u64 / 200;
        for (id, planes) in point.relaxation.projections.enumerate().filter(|entry| !entry.1.is_empty()) {
            let product = &point.problem.products[id];
            let (xs, ys, error) = (point.bounds[product.x], point.bounds[product.y], product.error(point.values));
            if product.violation(point.values) <= 1e-6 || xs.magnitude().max(ys.magnitude()) > 1e6 {
                continue;
            }
            let corners = vec![(xs.lo, ys.lo), (xs.hi, ys.lo), (xs.hi, ys.hi), (xs.lo, ys.hi)];
            let polygon = planes.iter().fold(corners.clone(), |polygon, plane| plane.clip(&polygon));
            if polygon == corners {
                continue;
            }
            work += 4;
            // Mirroring y turns a plane above the product into one below.
            let sign = -error.signum();
            let mirrored: Vec<Point> = polygon.iter().map(|&(x, y)| (x, sign * y)).collect();
            let at = (point.values[product.x], sign * point.values[product.y]);
            if let Some((on_x, on_y, constant)) = best_underestimator(&mirrored, at) {
                let terms = vec![(product.x, on_x), (product.y, sign * on_y), (product.w, -sign)];
                cuts.offer(terms, 1e-10 * xs.magnitude() * ys.magnitude() - constant, Scope::Local);
            }
        }
        work
    }
}

fn edges(polygon: &[Point]) -> impl Iterator<Item = (Point, Point)> + Clone {
    polygon.iter().copied().zip(polygon.iter().copied().cycle().skip(1))
}

fn between(from: Point, to: Point, share: f64) -> Point {
    (from.0 + share * (to.0 - from.0), from.1 + share * (to.1 - from.1))
}

fn minus(a: Point, b: Point) -> Point {
    (a.0 - b.0, a.1 - b.1)
}

fn cross(a: Point, b: Point) -> f64 {
    a.0 * b.1 - a.1 * b.0
}

/// The slopes and constant of a plane below `x * y` on `polygon` that is high at `at`.
fn best_underestimator(polygon: &[Point], at: Point) -> Option<(f64, f64, f64)> {
    // A guess touches the product at a vertex, and along an edge: as its tangent if the product is convex there.
    let guesses = polygon.iter().flat_map(|&vertex| edges(polygon).map(move |(from, to)| (vertex, from, to)));
    let planes = guesses.filter_map(|(vertex, from, to)| {
        let (along, ray) = (minus(to, from), minus(at, vertex));
        let share = Interval::UNIT.clamp(cross(minus(vertex, from), ray) / cross(along, ray));
        let is_convex = along.0 * along.1 > 0.0;
        let touch = if is_convex { between(from, to, share) } else { from };
        let rise = if is_convex { touch.1 * along.0 + touch.0 * along.1 } else { to.0 * to.1 - from.0 * from.1 };
        let (across, climb) = (minus(vertex, touch), vertex.0 * vertex.1 - touch.0 * touch.1);
        let area = cross(along, across);
        let slopes = ((rise * across.1 - climb * along.1) / area, (climb * along.0 - rise * across.0) / area);
        (slopes.0.abs().max(slopes.1.abs()) < 1e7 && area != 0.0).then(|| (slopes.0, slopes.1, least(polygon, slopes)))
    });
    let height = |plane: &(f64, f64, f64)| plane.0 * at.0 + plane.1 * at.1 + plane.2;
    planes.max_by(|a, b| height(a).total_cmp(&height(b)))
}

/// The minimum of `x * y - slopes . (x, y)` over `polygon`. A saddle has it on the boundary.
fn least(polygon: &[Point], slopes: Point) -> f64 {
    let on_edge = |(from, to): (Point, Point)| {
        let along = minus(to, from);
        let (curvature, slope) = (along.0 * along.1, along.0 * (from.1 - slopes.0) + along.1 * (from.0 - slopes.1));
        let inner = if curvature > 0.0 { Interval::UNIT.clamp(-0.5 * slope / curvature) } else { 0.0 };
        [from, between(from, to, inner)].map(|(x, y)| x * y - slopes.0 * x - slopes.1 * y)
    };
    edges(polygon).flat_map(on_edge).fold(f64::INFINITY, f64::min)
}

#[cfg(test)]
mod tests {
    use bilinea_domain::{Domain, Implications};

    use super::*;
    use crate::testing::{parsed, root_bounds};

    #[test]
    fn planes_stay_below_the_product_on_the_polygon() {
        let mut rng = fastrand::Rng::with_seed(2);
        let mut uniform = |scale: f64| scale * (2.0 * rng.f64() - 1.0);
        for _ in 0..2000 {
            let cuts = [0, 1].map(|_| HalfPlane { on_x: uniform(1.0), on_y: uniform(1.0), limit: 0.6 + uniform(0.5) });
            let corners = vec![(-1.0, -2.0), (3.0, -2.0), (3.0, 1.0), (-1.0, 1.0)];
            let polygon = cuts.iter().fold(corners, |polygon, cut| cut.clip(&polygon));
            let (on_x, on_y, constant) = best_underestimator(&polygon, (uniform(0.5), uniform(0.5))).unwrap();
            let samples = (0..50).map(|_| (1.0 + uniform(2.0), uniform(1.5) - 0.5)).chain(polygon);
            for (x, y) in samples.filter(|&at| cuts.iter().all(|cut| cut.excess(at) <= 1e-12)) {
                assert!(on_x * x + on_y * y + constant <= x * y + 1e-9);
            }
        }
    }

    #[test]
    fn the_envelope_over_a_triangle_is_reached() {
        let problem = parsed("Max\n [2 x * y] / 2\nst\n x + y <= 1");
        let (before, after) = root_bounds(&problem, 20, |_: &Domain, _: &Implications| ProjectedEnvelopes);
        assert!((before + 0.5).abs() < 1e-6 && (after + 0.25).abs() < 1e-3, "{after}");
    }
}
