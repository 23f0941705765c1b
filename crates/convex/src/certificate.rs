//! Bounds that hold whatever the multipliers are (Neumaier and Shcherbina, "Safe bounds in linear and
//! mixed-integer linear programming"), with a running bound on the rounding error.

use bilinea_model::tolerance::SLACK;
use bilinea_model::{ColId, IdVec, Interval, LinearRow, Side};

/// What a cancellation may leave of its terms. No absolute size is noise: on an unbounded column it can hide any gain.
const NOISE: f64 = 1e-13;

/// The inequality `costs . x >= offset + reduced_costs . x`, which the rows imply.
#[derive(Clone, Debug, Default)]
pub struct Certificate {
    reduced_costs: IdVec<ColId, f64>,
    /// For each reduced cost, the magnitudes that were rounded on the way to it.
    rounded: IdVec<ColId, f64>,
    offset: f64,
    offset_rounded: f64,
}

/// A lower bound on the objective.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SafeBound {
    /// The bound, which may be minus infinity.
    pub value: f64,
    /// The sum of the magnitudes that make it up.
    pub magnitude: f64,
    /// False if it takes a negligible reduced cost of an unbounded column for zero.
    pub certified: bool,
}

impl SafeBound {
    /// Whether this bound on the zero objective shows that the rows have no solution in the box.
    pub fn proves_infeasibility(self) -> bool {
        self.value > 1e-3 * SLACK * self.magnitude
    }
}

impl Certificate {
    /// Combines `rows` with `multipliers`, setting those to zero that point to an infinite side.
    pub fn build<'a>(
        &mut self,
        costs: impl Iterator<Item = f64>,
        rows: impl IntoIterator<Item = &'a LinearRow>,
        multipliers: &mut [f64],
    ) {
        self.reduced_costs.refill(costs);
        self.rounded.refill(std::iter::repeat_n(0.0, self.reduced_costs.len()));
        (self.offset, self.offset_rounded) = (0.0, 0.0);
        for (row, multiplier) in rows.into_iter().zip(multipliers).filter(|pair| *pair.1 != 0.0) {
            let share = *multiplier * row.sides[Side::minimising(*multiplier)];
            if !share.is_finite() {
                *multiplier = 0.0;
                continue;
            }
            self.offset += share;
            self.offset_rounded += share.abs() + self.offset.abs();
            for &(col, a) in &row.terms {
                self.reduced_costs[col] -= *multiplier * a;
                self.rounded[col] += (*multiplier * a).abs() + self.reduced_costs[col].abs();
            }
        }
    }

    /// The costs that remain after the rows are subtracted.
    pub fn reduced_costs(&self) -> &IdVec<ColId, f64> {
        &self.reduced_costs
    }

    /// Takes their rounding errors off the reduced costs, after [`Certificate::bound`] has paid for them at one end.
    /// The objective then rises at least this fast from there, however wide the range is.
    pub fn keep_sure_slopes(&mut self, bounds: &IdVec<ColId, Interval>) {
        for ((cost, rounded), range) in self.reduced_costs.iter_mut().zip(self.rounded.iter()).zip(bounds.iter()) {
            let sure = (cost.abs() - f64::EPSILON * rounded).max(0.0).copysign(*cost);
            *cost = if range[Side::minimising(*cost)].is_finite() { sure } else { 0.0 };
        }
    }

    /// The least objective over `bounds`. A reduced cost that points to an infinite bound gives minus infinity,
    /// unless it is the noise of a cancellation and at most `negligible` for its column.
    pub fn bound(&self, bounds: &IdVec<ColId, Interval>, negligible: impl Fn(ColId) -> f64) -> SafeBound {
        let (mut value, mut rounded, mut magnitude) = (self.offset, self.offset_rounded, self.offset.abs());
        let mut certified = true;
        for (col, &cost) in self.reduced_costs.enumerate() {
            if cost == 0.0 && self.rounded[col] == 0.0 {
                continue;
            }
            let end = bounds[col][Side::minimising(cost)];
            let sign_is_sure = cost.abs() > f64::EPSILON * self.rounded[col];
            let reach = if sign_is_sure { end.abs() } else { bounds[col].magnitude() };
            if reach.is_finite() {
                value += cost * end;
                magnitude += (cost * end).abs();
                rounded += self.rounded[col] * reach + (cost * end).abs() + value.abs();
            } else if cost.abs() <= negligible(col).min(NOISE * self.rounded[col]) {
                certified = false;
                let nearest = bounds[col].clamp(0.0);
                value += cost * nearest;
                rounded += self.rounded[col] * nearest.abs();
            } else {
                value = f64::NEG_INFINITY;
            }
        }
        let value = value - f64::EPSILON * rounded;
        SafeBound { value: if value.is_finite() { value } else { f64::NEG_INFINITY }, magnitude, certified }
    }
}
