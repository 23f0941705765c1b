//! Implied bound cuts: a column's bounds under the two values of a binary, joined by a line.

use bilinea_domain::Literal;
use bilinea_model::Side;

use super::variable_bounds::VariableBound;
use super::{NEAR, STEPS_PER_WORK};
use crate::{CutSink, RelaxedPoint, Separator};

pub(super) struct ImpliedBounds;

impl Separator for ImpliedBounds {
    fn name(&self) -> &'static str {
        "cuts.implied_bounds"
    }

    fn separate(&mut self, point: &RelaxedPoint<'_>, cuts: &mut CutSink<'_>) -> u64 {
        let mut steps = point.values.len() as u64;
        let binaries = point.fractional_columns().filter(|&col| point.problem.is_binary(col));
        for literal in binaries.flat_map(|col| [false, true].map(|value| Literal { col, value })) {
            for &(col, range) in point.implications.implied_by(literal) {
                steps += 1;
                let value = point.values[col];
                if range.contains(value) {
                    continue;
                }
                steps += 8;
                let side = if value < range.lo { Side::Lower } else { Side::Upper };
                let other = point.implications.implied_range(literal.negated(), col)[side];
                let ends = if literal.value { [other, range[side]] } else { [range[side], other] };
                let bound = VariableBound { binary: literal.col, side, ends }.within(point.bounds[col][side]);
                if bound.slope().abs() < 1e9 && bound.distance(point, col) < -NEAR {
                    steps += 50;
                    let terms = vec![(col, side.sign()), (literal.col, -side.sign() * bound.slope())];
                    cuts.offer(terms, side.sign() * bound.ends[0], point.scope_of([col].into_iter()));
                }
            }
        }
        steps / STEPS_PER_WORK
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::{count_valid_cuts, plain};
    use super::*;
    use crate::testing::{parsed, root_bounds};

    #[test]
    fn cuts_keep_every_solution() {
        assert!(count_valid_cuts(&plain(|| ImpliedBounds)) > 40);
    }

    #[test]
    fn an_aggregated_switch_is_taken_apart() {
        let problem = parsed("Min\n 4 b - 3 x\nst\n x + y - 2 b <= 0\nBounds\n x <= 1\n y <= 1\nBinaries\n b");
        let (before, after) = root_bounds(&problem, 2, plain(|| ImpliedBounds));
        assert!((before + 1.0).abs() < 1e-6 && after.abs() < 1e-6);
    }
}
