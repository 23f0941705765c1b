//! Bounds on a column that depend on one binary.

use bilinea_domain::{Domain, Implications, Literal};
use bilinea_model::{ColId, IdVec, Side};

use super::NEAR;
use crate::RelaxedPoint;

/// The most variable bounds that are kept for one column.
const MOST_PER_COLUMN: usize = 24;

/// The column does not pass `ends[0]` on `side` if `binary` is zero, nor `ends[1]` if it is one.
#[derive(Clone, Copy, Debug)]
pub(super) struct VariableBound {
    pub binary: ColId,
    pub side: Side,
    pub ends: [f64; 2],
}

impl VariableBound {
    pub fn slope(&self) -> f64 {
        self.ends[1] - self.ends[0]
    }

    /// How far `col` is from this bound at the point.
    pub fn distance(&self, point: &RelaxedPoint<'_>, col: ColId) -> f64 {
        (self.ends[0] + self.slope() * point.values[self.binary] - point.values[col]) * self.side.sign()
    }

    /// The same with neither end beyond the column's own `end`.
    pub fn within(self, end: f64) -> Self {
        let inner = |own: f64| if (own - end) * self.side.sign() < 0.0 { own } else { end };
        Self { ends: self.ends.map(inner), ..self }
    }
}

/// The variable bounds of all columns but binaries, from rows with two terms, products and probing.
pub(super) struct VariableBounds(IdVec<ColId, Vec<VariableBound>>);

impl VariableBounds {
    pub fn new(domain: &Domain<'_>, implications: &Implications) -> Self {
        let (problem, bounds) = (domain.problem(), domain.global_bounds());
        let mut table: IdVec<ColId, Vec<VariableBound>> = IdVec::filled(problem.column_count(), Vec::new());
        let mut note = |col: ColId, bound: VariableBound| {
            if problem.is_binary(bound.binary) && !problem.is_binary(col) && bound.ends[0] != bound.ends[1] {
                table[col].push(bound);
            }
        };
        for row in &problem.rows {
            let [first, second] = row.terms[..] else { continue };
            for ((col, a), (binary, b)) in [(first, second), (second, first)] {
                for row_side in Side::BOTH.into_iter().filter(|&side| row.sides[side].is_finite()) {
                    let (side, limit) = (if a > 0.0 { row_side } else { row_side.opposite() }, row.sides[row_side]);
                    note(col, VariableBound { binary, side, ends: [limit / a, (limit - b) / a] });
                }
            }
        }
        for product in problem.products.iter() {
            for (binary, side) in [product.x, product.y].into_iter().flat_map(|col| Side::BOTH.map(|side| (col, side)))
            {
                note(product.w, VariableBound { binary, side, ends: [0.0, bounds[product.partner(binary)][side]] });
            }
        }
        for binary in bounds.ids().filter(|&col| problem.is_binary(col)) {
            for literal in [false, true].map(|value| Literal { col: binary, value }) {
                for &(col, range) in implications.implied_by(literal) {
                    let other = implications.implied_range(literal.negated(), col).intersect(bounds[col]);
                    for side in Side::BOTH.into_iter().filter(|&it| (other[it] - range[it]) * it.sign() > NEAR) {
                        let ends = if literal.value { [other[side], range[side]] } else { [range[side], other[side]] };
                        note(col, VariableBound { binary, side, ends });
                    }
                }
            }
        }
        for list in table.iter_mut().filter(|list| list.len() > MOST_PER_COLUMN) {
            list.sort_by(|a, b| b.slope().abs().total_cmp(&a.slope().abs()));
            list.truncate(MOST_PER_COLUMN);
        }
        Self(table)
    }

    pub fn column_count(&self) -> usize {
        self.0.len()
    }

    /// The binaries that the bounds of `col` depend on.
    pub fn switches(&self, col: ColId) -> impl Iterator<Item = ColId> {
        self.0[col].iter().map(|bound| bound.binary)
    }

    /// On each side, the variable bound of `col` that is nearest to the point, with its distance.
    pub fn nearest(&self, point: &RelaxedPoint<'_>, col: ColId) -> [Option<(f64, VariableBound)>; 2] {
        let mut nearest: [Option<(f64, VariableBound)>; 2] = [None; 2];
        for bound in self.0[col].iter().filter(|bound| point.is_open_binary(bound.binary)) {
            let bound = bound.within(point.bounds[col][bound.side]);
            let (distance, best) = (bound.distance(point, col), &mut nearest[bound.side as usize]);
            let is_better = |(least, other): (f64, VariableBound)| {
                distance < least - NEAR || (distance < least + NEAR && bound.slope().abs() > other.slope().abs())
            };
            if (NEAR..1e8).contains(&bound.slope().abs()) && best.is_none_or(is_better) {
                *best = Some((distance, bound));
            }
        }
        nearest
    }
}
