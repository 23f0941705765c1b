//! Linear rows over the columns of the product form.

use crate::{ColId, Id, Interval};

/// The constraint `sides.lo <= sum of terms <= sides.hi`.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct LinearRow {
    /// Columns with their coefficients, each column at most once.
    pub terms: Vec<(ColId, f64)>,
    /// The values that the sum may take.
    pub sides: Interval,
}

impl LinearRow {
    /// A row with these parts.
    pub fn new(terms: Vec<(ColId, f64)>, sides: Interval) -> Self {
        Self { terms, sides }
    }

    /// The sum at `point`.
    #[inline]
    pub fn activity(&self, point: &[f64]) -> f64 {
        dot(&self.terms, point)
    }

    /// How far the sum at `point` lies outside the sides; negative inside.
    #[inline]
    pub fn violation(&self, point: &[f64]) -> f64 {
        let activity = self.activity(point);
        (self.sides.lo - activity).max(activity - self.sides.hi)
    }

    /// The range of the sum over the box `bounds`, rounded outwards.
    pub fn range(&self, bounds: &[Interval]) -> Interval {
        self.terms.iter().fold(Interval::point(0.0), |sum, &(col, a)| sum + bounds[col.index()] * a)
    }
}

/// The sum of `terms` at `point`.
pub fn dot<I: Id>(terms: &[(I, f64)], point: &[f64]) -> f64 {
    terms.iter().map(|&(id, a)| a * point[id.index()]).sum()
}
