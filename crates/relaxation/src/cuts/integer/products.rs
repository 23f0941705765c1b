//! The hull of one product with an integral factor, where the product's own bounds cut into its factors' box.
//! It has finitely many vertices, two for each value of that factor.

use bilinea_domain::product_segments;
use bilinea_form::{Problem, Product, ProductId};
use bilinea_model::{ColId, Interval};

use super::STEPS_PER_WORK;
use crate::{CutSink, RelaxedPoint, Separator};

/// The most values of the integral factor that are listed.
const MOST_VALUES: f64 = 200.0;
/// The height of the three corners that the search starts from. One that stays makes the facet a vertical one.
const HIGH: f64 = 1e6;
const MOST_PIVOTS: usize = 30;

type Vertex = [f64; 3];

pub(super) struct ProductHulls {
    products: Vec<ProductId>,
    /// In coordinates that map the box to the unit cube.
    vertices: Vec<Vertex>,
    steps: u64,
}

impl ProductHulls {
    /// `None` if no product has a use for it. With a binary factor, McCormick's planes and the implied bounds suffice.
    pub fn new(problem: &Problem) -> Option<Self> {
        let is_general = |it: &Product| !it.is_square() && !problem.is_binary(it.x) && !problem.is_binary(it.y);
        let suits = |it: &Product| is_general(it) && (problem.integral[it.x] || problem.integral[it.y]);
        let products: Vec<ProductId> = problem.products.ids().filter(|&id| suits(&problem.products[id])).collect();
        (!products.is_empty()).then_some(Self { products, vertices: Vec::new(), steps: 0 })
    }

    fn try_product(&mut self, point: &RelaxedPoint<'_>, product: &Product, cuts: &mut CutSink<'_>) {
        let width = |col: ColId| if point.problem.integral[col] { point.bounds[col].width() } else { f64::INFINITY };
        let listed = if width(product.x) <= width(product.y) { product.x } else { product.y };
        let columns = [listed, product.partner(listed), product.w];
        let ranges @ [x, y, w] = columns.map(|col| point.bounds[col]);
        let is_usable = |range: Interval| range.width() > 1e-4 * range.magnitude().max(1.0) && range.magnitude() < 1e7;
        if width(listed) > MOST_VALUES || !ranges.into_iter().all(is_usable) || w.widened(1e-6).encloses(x * y) {
            return;
        }
        let scaled = |at: Vertex| [0, 1, 2].map(|axis| (at[axis] - ranges[axis].lo) / ranges[axis].width());
        let segments = product_segments(x, y, point.problem.integral[columns[1]], w);
        self.vertices.clear();
        self.vertices.extend(segments.flat_map(|(x, ys)| [ys.lo, ys.hi].map(|y| scaled([x, y, x * y]))));
        let target = scaled(columns.map(|col| point.values[col]));
        for up in [1.0, -1.0] {
            let normal = self.facet(target, up);
            let along = |at: &Vertex| (0..3).map(|axis| normal[axis] * at[axis]).sum::<f64>();
            let limit = self.vertices.iter().map(along).fold(f64::NEG_INFINITY, f64::max);
            if limit.is_finite() && along(&target) > limit + 1e-5 {
                let terms = [0, 1, 2].map(|axis| (columns[axis], normal[axis] / ranges[axis].width()));
                let shift: f64 = terms.iter().zip(ranges).map(|(term, range)| term.1 * range.lo).sum();
                cuts.offer(terms.to_vec(), limit + shift + 1e-10, point.scope_of(columns.into_iter()));
            }
        }
    }

    /// The outer normal of the facet below `target`, or above it if `up` is negative, by the simplex method on
    /// triangles. Any normal gives a valid cut, so this may end early.
    fn facet(&mut self, target: Vertex, up: f64) -> Vertex {
        let mut corners: [Vertex; 3] = [[-1.0, -1.0, HIGH], [4.0, -1.0, HIGH], [-1.0, 4.0, HIGH]];
        let mut slopes = [0.0; 2];
        for _ in 0..MOST_PIVOTS {
            self.steps += 40 + self.vertices.len() as u64;
            let height = |at: Vertex| shares(&corners, at).iter().zip(&corners).map(|(s, it)| s * it[2]).sum::<f64>();
            let base = height([0.0; 3]);
            slopes = [height([1.0, 0.0, 0.0]) - base, height([0.0, 1.0, 0.0]) - base];
            let room = |at: &Vertex| at[2] - base - slopes[0] * at[0] - slopes[1] * at[1];
            let vertices = self.vertices.iter().map(|&[x, y, w]| [x, y, up * w]);
            let lowest = vertices.min_by(|a, b| room(a).total_cmp(&room(b)));
            let Some(entering) = lowest.filter(|at| room(at) < -1e-8) else { break };
            let (held, taken) = (shares(&corners, target), shares(&corners, entering));
            let ratio = |corner: usize| held[corner].max(1e-12) / taken[corner];
            let leaving = (0..3).filter(|&corner| taken[corner] > 1e-7).min_by(|&a, &b| ratio(a).total_cmp(&ratio(b)));
            let Some(leaving) = leaving else { break };
            corners[leaving] = entering;
        }
        let size = slopes[0].abs().max(slopes[1].abs()).max(1.0);
        [slopes[0], slopes[1], -up].map(|a| if a.abs() < 1e-5 * size { 0.0 } else { a / size })
    }
}

/// The barycentric coordinates of `at` in the plane of the first two axes.
fn shares([a, b, c]: &[Vertex; 3], at: Vertex) -> [f64; 3] {
    let area = |p: &Vertex, q: &Vertex, r: &Vertex| (q[0] - p[0]) * (r[1] - p[1]) - (r[0] - p[0]) * (q[1] - p[1]);
    [area(&at, b, c), area(a, &at, c), area(a, b, &at)].map(|part| part / area(a, b, c))
}

impl Separator for ProductHulls {
    fn name(&self) -> &'static str {
        "cuts.integer_products"
    }

    fn separate(&mut self, point: &RelaxedPoint<'_>, cuts: &mut CutSink<'_>) -> u64 {
        let budget = 4 * point.step_budget();
        self.steps = 4 * self.products.len() as u64;
        for position in 0..self.products.len() {
            let product = &point.problem.products[self.products[position]];
            let is_fractional = point.is_fractional(product.x) || point.is_fractional(product.y);
            if self.steps < budget && (is_fractional || product.error(point.values).abs() > 1e-6) {
                self.try_product(point, product, cuts);
            }
        }
        self.steps / STEPS_PER_WORK
    }
}

#[cfg(test)]
mod tests {
    use bilinea_domain::{Domain, Implications};
    use bilinea_model::testing::random_model;
    use bilinea_model::{Id, Quadratic, Row, VarId};

    use super::*;
    use crate::testing::{Case, parsed, root_bounds};

    fn build(domain: &Domain<'_>, _: &Implications) -> ProductHulls {
        ProductHulls::new(domain.problem()).unwrap()
    }

    #[test]
    fn cuts_keep_every_solution() {
        let bounded_product = |seed: u64| {
            let (mut model, mut rng) = (random_model(seed, 0.3), fastrand::Rng::with_seed(seed));
            model.rows.clear();
            for variable in model.variables.iter_mut().take(2) {
                variable.bounds = Interval::new(rng.i32(-4..=1).into(), rng.i32(3..=7).into());
            }
            let body = Quadratic { products: vec![((VarId::new(0), VarId::new(1)), 1.0)], ..Quadratic::default() };
            model.rows.push(Row::new("r", body, Interval::new(rng.i32(-9..=5).into(), rng.i32(5..=20).into())));
            Case::new(&model, 5, seed).filter(|case| ProductHulls::new(&case.problem).is_some())
        };
        assert!((0..400).filter_map(bounded_product).map(|case| case.count_valid_cuts(&build)).sum::<usize>() > 100);
    }

    #[test]
    fn both_sides_of_an_integer_hyperbola_get_their_hull() {
        for (objective, row, optimum) in [("x + y", ">= 13", 8.0), ("- 2 x - 3 y", "<= 13", -32.0)] {
            let bounds = "Bounds\n 1 <= x <= 10\n 1 <= y <= 10\nGenerals\n x y";
            let problem = parsed(&format!("Min\n {objective}\nst\n [x * y] {row}\n{bounds}"));
            let (before, after) = root_bounds(&problem, 10, build);
            assert!(before < optimum - 0.3 && (after - optimum).abs() < 1e-4, "{before} {after}");
        }
    }
}
