//! Rows in which an integer's coefficient dwarfs the others, as M does in `x <= M y`.

use crate::{Model, Row, VarId};

/// The largest coefficient of an integer, divided by the largest of a continuous term or else by the smallest of all.
/// `terms` are coefficients, each with whether it belongs to an integer.
pub fn big_m_ratio(terms: impl Iterator<Item = (f64, bool)>) -> f64 {
    let (mut on_integers, mut on_continuous, mut smallest) = (0.0f64, 0.0f64, f64::INFINITY);
    for (coefficient, is_integer) in terms.filter(|term| term.0 != 0.0) {
        let largest = if is_integer { &mut on_integers } else { &mut on_continuous };
        *largest = largest.max(coefficient.abs());
        smallest = smallest.min(coefficient.abs());
    }
    on_integers / if on_continuous > 0.0 { on_continuous } else { smallest }
}

impl Model {
    /// The [`big_m_ratio`] of `row`.
    pub fn big_m_ratio(&self, row: &Row) -> f64 {
        let is_integer = |x: VarId| self.variables[x].integer;
        let linear = row.body.linear.iter().map(|&(x, c)| (c, is_integer(x)));
        let products = row.body.products.iter().map(|&((x, y), q)| (q, is_integer(x) && is_integer(y)));
        big_m_ratio(linear.chain(products))
    }
}
