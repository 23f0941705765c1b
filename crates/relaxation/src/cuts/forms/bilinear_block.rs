//! The products between two sets of variables, in coordinates in which all of them lie in `[-1, 1]`.
//!
//! The scaled `x` come first, then the scaled `y`, then their products row by row. A product without a column has a
//! coordinate too, which no cut may use.

use bilinea_dense::{Matrix, eigenpairs, inner};
use bilinea_form::{Affine, Problem};
use bilinea_model::{ColId, IdVec, LinearRow, merge_terms};

use crate::RelaxedPoint;

/// Coordinates with their coefficients.
type Terms = Vec<(usize, f64)>;

/// `terms <= limit` in a block's coordinates.
#[derive(Clone)]
pub(super) struct HalfSpace {
    pub terms: Terms,
    pub limit: f64,
}

/// A set of factors with no product among them, least connected first, and the factors beside them.
pub(super) fn sides(problem: &Problem) -> [Vec<ColId>; 2] {
    let partners = |x: ColId| {
        let products = problem.products_of[x].iter().map(|&id| &problem.products[id]);
        products.filter(|it| !it.is_square() && (it.needs_floor || it.needs_ceiling)).map(move |it| it.partner(x))
    };
    let mut factors: Vec<ColId> = problem.bounds.ids().filter(|&x| partners(x).next().is_some()).collect();
    factors.sort_by_cached_key(|&x| partners(x).count());
    let mut is_beside: IdVec<ColId, bool> = IdVec::filled(problem.column_count(), false);
    for &x in &factors {
        if !is_beside[x] {
            partners(x).for_each(|y| is_beside[y] = true);
        }
    }
    let (beside, apart) = factors.into_iter().partition(|&x| is_beside[x]);
    [apart, beside]
}

pub(super) struct BilinearBlock {
    /// The number of `x`, and of `y`.
    pub shape: (usize, usize),
    /// Each coordinate in terms of columns, if it has any.
    pub coordinates: Vec<Option<Affine>>,
    /// The relaxation's point. A product without a column is exact there.
    pub point: Vec<f64>,
    /// The columns in terms of coordinates, as terms and a constant, sorted by column.
    columns: Vec<(ColId, Terms, f64)>,
}

impl BilinearBlock {
    /// The part of `sides` with the largest errors that has at most `most` products.
    pub fn new(point: &RelaxedPoint<'_>, sides: &[Vec<ColId>; 2], most: usize) -> Self {
        let (problem, bounds) = (point.problem, point.bounds);
        let is_usable =
            |x: ColId| bounds[x].magnitude() < 1e5 && bounds[x].width() > 1e-2 * bounds[x].magnitude().max(1e-2);
        let error = |x: ColId| {
            let products = problem.products_of[x].iter().map(|&id| &problem.products[id]);
            let usable = products.filter(|it| !it.is_square() && is_usable(it.x) && is_usable(it.y));
            usable.map(|it| it.error(point.values).abs() / (bounds[it.x].width() * bounds[it.y].width())).sum::<f64>()
        };
        let [mut xs, mut ys] = [0, 1].map(|side| {
            let mut ranked: Vec<(f64, ColId)> =
                sides[side].iter().filter(|&&x| is_usable(x)).map(|&x| (error(x), x)).collect();
            ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
            ranked.into_iter().map(|entry| entry.1).collect::<Vec<_>>()
        });
        while xs.len() * ys.len() > most {
            if xs.len() > ys.len() {
                xs.pop()
            } else {
                ys.pop()
            };
        }
        let scaling = |x: ColId| (bounds[x].midpoint(), 0.5 * bounds[x].width() * (1.0 + 1e-12));
        let mut block =
            Self { shape: (xs.len(), ys.len()), coordinates: Vec::new(), point: Vec::new(), columns: Vec::new() };
        for (at, &x) in xs.iter().chain(&ys).enumerate() {
            let (centre, radius) = scaling(x);
            block.push(Some(Affine { terms: vec![(x, 1.0 / radius)], constant: -centre / radius }), 0.0, point);
            block.columns.push((x, vec![(at, radius)], centre));
        }
        for (i, j) in block.pairs() {
            let (x, y, product) = (xs[i], ys[j - xs.len()], block.product(i, j));
            let ((at_x, radius_x), (at_y, radius_y)) = (scaling(x), scaling(y));
            let (w, scale) = (problem.product_of(x, y).map(|it| it.w), 1.0 / (radius_x * radius_y));
            let affine = |w| Affine {
                terms: vec![(w, scale), (x, -scale * at_y), (y, -scale * at_x)],
                constant: scale * at_x * at_y,
            };
            block.push(w.map(affine), block.point[i] * block.point[j], point);
            let terms = vec![(product, radius_x * radius_y), (i, radius_x * at_y), (j, radius_y * at_x)];
            block.columns.extend(w.map(|w| (w, terms, at_x * at_y)));
        }
        block.columns.sort_by_key(|entry| entry.0);
        block
    }

    fn push(&mut self, coordinate: Option<Affine>, otherwise: f64, point: &RelaxedPoint<'_>) {
        self.point.push(coordinate.as_ref().map_or(otherwise, |it| it.value(point.values)));
        self.coordinates.push(coordinate);
    }

    /// The coordinates of each `x` and each `y`, in the order of their products.
    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let (xs, ys) = self.shape;
        (0..xs).flat_map(move |i| (xs..xs + ys).map(move |j| (i, j)))
    }

    /// The coordinate of the product of the coordinates `i` and `j`.
    pub fn product(&self, i: usize, j: usize) -> usize {
        self.shape.1 * (i + 1) + j
    }

    /// The left and right singular vectors of `W - xy'` with the `most` largest singular values.
    pub fn singular_vectors(&self, most: usize) -> Vec<[Vec<f64>; 2]> {
        let (xs, ys) = self.shape;
        let error = |i: usize, j: usize| self.point[self.product(i, xs + j)] - self.point[i] * self.point[xs + j];
        let errors = Matrix::from_fn(xs, ys, error);
        let pairs = eigenpairs(errors.transposed().times(&errors).entries(), ys).unwrap_or_default();
        let largest = pairs.into_iter().rev().take(most).filter(|pair| pair.value > 1e-6);
        let left = |right: &[f64], value: f64| (0..xs).map(|i| inner(&errors[i], right) / value.sqrt()).collect();
        largest.map(|pair| [left(&pair.vector, pair.value), pair.vector]).collect()
    }

    /// McCormick's inequalities, and the LP's tight cuts and model rows that lie within the block.
    pub fn half_spaces(&self, point: &RelaxedPoint<'_>) -> Vec<HalfSpace> {
        let mut all = Vec::new();
        for (i, j) in self.pairs() {
            let plane = |(a, b): (f64, f64)| HalfSpace {
                terms: vec![(i, a), (j, b), (self.product(i, j), -a * b)],
                limit: 1.0,
            };
            all.extend([(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)].map(plane));
        }
        let lp = point.relaxation.lp();
        for (index, (row, &dual)) in lp.rows().iter().zip(lp.duals()).enumerate() {
            let is_linear = row.terms.iter().all(|term| point.problem.product_behind(term.0).is_none());
            if is_linear || (dual != 0.0 && point.relaxation.cut_at(index).is_some()) {
                all.extend(
                    [(1.0, row.sides.hi), (-1.0, row.sides.lo)].into_iter().filter_map(|it| self.scaled(row, it)),
                );
            }
        }
        all
    }

    fn scaled(&self, row: &LinearRow, (sign, side): (f64, f64)) -> Option<HalfSpace> {
        let (mut terms, mut limit, mut magnitude) = (Vec::new(), sign * side, side.abs());
        for &(col, a) in &row.terms {
            let (_, parts, constant) = &self.columns[self.columns.binary_search_by_key(&col, |entry| entry.0).ok()?];
            terms.extend(parts.iter().map(|&(at, b)| (at, sign * a * b)));
            limit -= sign * a * constant;
            magnitude += a.abs() * parts.iter().fold(constant.abs(), |sum, part| sum + part.1.abs());
        }
        merge_terms(&mut terms);
        side.is_finite().then_some(HalfSpace { terms, limit: limit + 1e-12 * magnitude })
    }

    /// `terms` as an expression in columns. It must not use a product that has none.
    pub fn in_columns(&self, terms: &[(usize, f64)]) -> Option<Affine> {
        let mut sum = Affine::default();
        for &(at, a) in terms {
            sum.add_scaled(a, self.coordinates[at].as_ref()?);
        }
        Some(sum)
    }
}
