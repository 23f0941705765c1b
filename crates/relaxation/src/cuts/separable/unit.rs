//! Separable rows over the unit box, and the concave inequalities that are written for them.

use bilinea_form::Affine;
use bilinea_model::{ColId, Interval, dot};

use super::rows::{Kind, SeparableRow};
use crate::RelaxedPoint;

/// The greatest ratio of the weights in a tangent `sqrt(x y) <= (t x + y / t) / 2`, as a bound on `t`.
const STEEPEST: f64 = 1e3;

/// A column, scaled to lie between zero and one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Factor {
    pub term: (ColId, f64),
    pub constant: f64,
}

impl Factor {
    /// It is zero where `col` is `from`, and one where it is `to`.
    fn between(col: ColId, from: f64, to: f64) -> Self {
        Self { term: (col, 1.0 / (to - from)), constant: -from / (to - from) }
    }

    pub fn value(&self, point: &[f64]) -> f64 {
        (self.constant + dot(&[self.term], point)).clamp(0.0, 1.0)
    }

    pub fn add_to(&self, weight: f64, sum: &mut Affine) {
        sum.terms.push((self.term.0, weight * self.term.1));
        sum.constant += weight * self.constant;
    }
}

/// `sum of a * x * y >= demand` with all factors between zero and one.
#[derive(Clone, Debug, Default)]
pub(super) struct UnitRow {
    pub terms: Vec<(f64, [Factor; 2])>,
    pub demand: f64,
}

impl UnitRow {
    /// Maps the node's box to the unit box, unless it is unbounded. A positive lower bound leaves linear terms behind;
    /// with `from_zero` it is ignored instead.
    pub fn new(row: &SeparableRow, point: &RelaxedPoint<'_>, from_zero: bool) -> Option<Self> {
        let mut unit = Self { terms: Vec::new(), demand: row.demand(point.cutoff)? };
        let mut magnitude = unit.demand.abs();
        for term in &row.terms {
            let (Kind::Product { factors, shifts }, Some(set)) = (term.kind, term.product_set(point)) else {
                let range = matches!(term.kind, Kind::Linear | Kind::Pair(_)).then(|| term.range(point))??;
                unit.add_linear(term.weight, term.col, range);
                magnitude += term.weight.abs() * range.magnitude();
                continue;
            };
            let is_fixed = set.ranges.map(is_narrow);
            let starts = [0, 1].map(|at| match set.ranges[at] {
                range if from_zero && !is_fixed[at] => range.lo.min(0.0),
                range => range.lo,
            });
            // With x = start + width * X, the product is a constant, one linear term for each factor, and X * Y.
            let ranges = [0, 1].map(|at| Interval::new(starts[at] - shifts[at], point.bounds[factors[at]].hi));
            for (at, other) in [(0, 1), (1, 0)] {
                unit.add_linear(term.weight * starts[other], factors[at], ranges[at]);
                unit.demand += term.weight * starts[other] * ranges[at].lo;
            }
            unit.demand -= term.weight * starts[0] * starts[1];
            let a = term.weight * ranges[0].width() * ranges[1].width();
            match is_fixed {
                [false, false] => {
                    unit.terms.push((a, [0, 1].map(|at| Factor::between(factors[at], ranges[at].lo, ranges[at].hi))))
                }
                _ => unit.demand -= a.max(0.0),
            }
            magnitude +=
                term.weight.abs() * (0..2).map(|at| set.ranges[at].magnitude() + shifts[at].abs()).product::<f64>();
        }
        unit.demand -= 1e-11 * magnitude;
        Some(unit)
    }

    /// A linear term is a product with the constant one. It is complemented if that makes its weight positive.
    fn add_linear(&mut self, weight: f64, col: ColId, range: Interval) {
        let (from, to) = if weight > 0.0 { (range.lo, range.hi) } else { (range.hi, range.lo) };
        if weight == 0.0 || is_narrow(range) {
            self.demand -= weight * to;
            return;
        }
        self.demand -= weight * from;
        self.terms
            .push((weight * (to - from), [Factor::between(col, from, to), Factor { term: (col, 0.0), constant: 1.0 }]));
    }

    /// The values of each term's factors.
    pub fn values(&self, point: &[f64]) -> Vec<[f64; 2]> {
        self.terms.iter().map(|term| term.1.map(|factor| factor.value(point))).collect()
    }

    /// `sum of sqrt(a x y) >= sqrt(demand)` over the positive terms: the hull if there were no upper bounds
    /// (Tawarmalani, Richard and Chung, "Strong valid inequalities for orthogonal disjunctions and bilinear covering sets").
    pub fn root_sum(&self) -> Option<Concave> {
        let positive = self.terms.iter().filter(|term| term.0 > 0.0);
        let terms = positive.map(|&(a, factors)| (factors, vec![Piece { on_root: a.sqrt(), ..Piece::default() }]));
        (self.demand > 0.0).then(|| Concave { terms: terms.collect(), floor: self.demand.sqrt() })
    }
}

fn is_narrow(range: Interval) -> bool {
    range.width() <= 1e-4 * range.magnitude() + 1e-9
}

/// `on_x * x + on_y * y + on_root * sqrt(x y) + constant`, where `on_root` is not negative.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Piece {
    pub on_x: f64,
    pub on_y: f64,
    pub on_root: f64,
    pub constant: f64,
}

impl Piece {
    pub fn value(&self, [x, y]: [f64; 2]) -> f64 {
        let root = if self.on_root > 0.0 { self.on_root * (x * y).sqrt() } else { 0.0 };
        self.on_x * x + self.on_y * y + root + self.constant
    }

    /// Subtracts `weight` times a linear function above this one, which touches it where `y / x` is `ratio`.
    pub fn subtract_tangent(&self, weight: f64, factors: &[Factor; 2], ratio: f64, sum: &mut Affine) {
        let t = if ratio.is_nan() { 1.0 } else { ratio.max(0.0).sqrt().clamp(1.0 / STEEPEST, STEEPEST) };
        factors[0].add_to(-weight * (self.on_x + 0.5 * self.on_root * t), sum);
        factors[1].add_to(-weight * (self.on_y + 0.5 * self.on_root / t), sum);
        sum.constant -= weight * self.constant;
    }
}

/// The sum of the terms' least pieces is at least `floor`.
#[derive(Clone, Debug)]
pub(super) struct Concave {
    pub terms: Vec<([Factor; 2], Vec<Piece>)>,
    pub floor: f64,
}

impl Concave {
    fn least_pieces(&self, point: &[f64]) -> impl Iterator<Item = (&[Factor; 2], [f64; 2], &Piece)> {
        self.terms.iter().filter_map(move |(factors, pieces)| {
            let at = factors.map(|factor| factor.value(point));
            Some((factors, at, pieces.iter().min_by(|a, b| a.value(at).total_cmp(&b.value(at)))?))
        })
    }

    /// How far `point` falls short, as a share of the floor's size.
    pub fn violation(&self, point: &[f64]) -> f64 {
        (self.floor - self.least_pieces(point).map(|(_, at, piece)| piece.value(at)).sum::<f64>()) / self.floor.abs()
    }

    /// The expression that is at most zero wherever the inequality holds and is closest to it at `point`.
    pub fn tangent(&self, point: &[f64]) -> Affine {
        let mut cut = Affine { terms: Vec::new(), constant: self.floor };
        for (factors, [x, y], piece) in self.least_pieces(point) {
            piece.subtract_tangent(1.0, factors, y / x, &mut cut);
        }
        cut
    }
}
