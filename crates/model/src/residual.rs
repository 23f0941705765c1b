//! How well a point meets one row.
//!
//! A row is judged on what is left of it once the values of the integers and of the fixed variables are put in.
//! Otherwise the side of `x >= 40 - 1e8 (1 - y)`, which is near 1e8, would excuse any `x`.

use crate::tolerance::{CONSTANT_ROUNDING, FEASIBILITY, TERM_ROUNDING};
use crate::{AccurateSum, Id, Interval, Model, Row, Side, VarId};

/// The distances from a row's value to its sides, and the sizes that they are measured against.
#[derive(Clone, Copy, Debug)]
pub struct Residual {
    /// The changes of the value that put it within the sides.
    room: Interval,
    /// For each side, what a violation is divided by.
    scales: [f64; 2],
    /// The violation that rounding explains.
    rounding: f64,
}

impl Residual {
    /// The relative violation: zero if rounding explains it, and infinite if the row has no value.
    pub fn violation(&self) -> f64 {
        let past = |side: Side| match -side.sign() * self.room[side] {
            excess if excess.is_nan() || !self.rounding.is_finite() => f64::INFINITY,
            excess if excess <= self.rounding => 0.0,
            excess => excess / self.scales[side as usize],
        };
        past(Side::Lower).max(past(Side::Upper))
    }

    /// The changes of the value after which the row uses at most `share` of its tolerance.
    pub fn room_within(&self, share: f64) -> Interval {
        let [below, above] = self.scales.map(|scale| share * self.rounding.max(FEASIBILITY * scale));
        Interval::new(self.room.lo - below, self.room.hi + above)
    }
}

impl Model {
    /// How well `point` meets `row`.
    pub fn residual(&self, row: &Row, point: &[f64]) -> Residual {
        let is_given = |x: VarId| self.variables[x].integer || self.variables[x].bounds.is_point();
        let linear = row.body.linear.iter().map(|&(x, c)| (is_given(x), c, point[x.index()]));
        let products = row.body.products.iter();
        let products =
            products.map(|&((x, y), q)| (is_given(x) && is_given(y), q, point[x.index()] * point[y.index()]));
        let mut given = AccurateSum::new(row.body.constant);
        let mut rest = AccurateSum::default();
        let mut rounding = CONSTANT_ROUNDING * row.body.constant.abs();
        for (is_given, coefficient, value) in linear.chain(products) {
            let (sum, share) = if is_given { (&mut given, CONSTANT_ROUNDING) } else { (&mut rest, TERM_ROUNDING) };
            sum.add_product(coefficient, value);
            rounding += share * (coefficient * value).abs();
        }
        let left = Side::BOTH.map(|side| {
            let mut excess = given;
            excess.add(-row.sides[side]);
            -excess.value()
        });
        let scale = |side: Side| row.sides[side].abs().min(left[side as usize].abs()).clamp(1.0, f64::MAX);
        Residual {
            room: Interval::new(left[0] - rest.value(), left[1] - rest.value()),
            scales: Side::BOTH.map(scale),
            rounding,
        }
    }

    /// The relative violation of `row` at `point`.
    pub fn row_violation(&self, row: &Row, point: &[f64]) -> f64 {
        let value = row.body.value(point);
        if value.is_finite() && row.sides.contains(value) { 0.0 } else { self.residual(row, point).violation() }
    }
}

#[cfg(test)]
mod tests {
    use crate::{Interval, Model, Quadratic, Row, Variable};

    /// The violation of `on_x * x + on_y * y + on_z * z <= side`, where `y` is an integer.
    fn violation([on_x, on_y, on_z]: [f64; 3], side: f64, point: [f64; 3]) -> f64 {
        let mut model = Model::default();
        let x = model.variables.push(Variable::continuous("x", Interval::ALL));
        let y = model.variables.push(Variable::integer("y", Interval::ALL));
        let z = model.variables.push(Variable::continuous("z", Interval::ALL));
        let row = Row::new("", Quadratic::from_linear(vec![(x, on_x), (y, on_y), (z, on_z)]), Interval::at_most(side));
        model.row_violation(&row, &point)
    }

    #[test]
    fn a_big_m_widens_no_tolerance() {
        for m in [1e4, 1e8, 1e12] {
            let at = |x: f64| violation([-1.0, m, 0.0], m - 40.0, [x, 1.0, 0.0]);
            assert_eq!(at(40.0), 0.0);
            assert!((at(39.0) - 1.0 / 40.0).abs() < 1e-4, "{m}");
            assert!(violation([1.0, -m, 0.0], 0.0, [0.5, 0.0, 0.0]) > 0.499);
        }
    }

    #[test]
    fn a_row_may_miss_by_the_rounding_of_its_terms_and_by_no_more() {
        assert_eq!(violation([1e7, 0.0, -1e7], 0.0, [1e6f64.next_up(), 0.0, 1e6]), 0.0);
        assert!(violation([1e7, 0.0, -1e7], 0.0, [1e6 + 1e-4, 0.0, 1e6]) > 900.0);
    }

    #[test]
    fn a_row_without_a_value_is_violated() {
        assert_eq!(violation([1.0, 1.0, 1.0], 5.0, [f64::NAN, 0.0, 0.0]), f64::INFINITY);
        assert_eq!(violation([1.0, 1.0, 1.0], 5.0, [f64::NEG_INFINITY, 0.0, 0.0]), f64::INFINITY);
    }
}
