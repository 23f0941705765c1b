//! The ranges of variables and rows.

use std::ops::{RangeFrom, RangeFull, RangeInclusive, RangeToInclusive};

use bilinea_model::Interval;

use crate::Error;

/// A closed range, written `1.0..=2.0`, `1.0..`, `..=2.0`, `..`, or `1.0` for a single value.
///
/// Magnitudes of 1e20 or more count as infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds(Interval);

impl Bounds {
    /// The interval, unless an end is not a number. `kind` and `name` say what it belongs to.
    pub(crate) fn checked(self, kind: &str, name: &str) -> Result<Interval, Error> {
        if self.0.lo.is_nan() || self.0.hi.is_nan() {
            return Err(Error::input(format!("{kind} {name}: a bound is not a number")));
        }
        Ok(self.0.with_huge_as_infinite())
    }
}

impl From<f64> for Bounds {
    fn from(value: f64) -> Self {
        Self(Interval::point(value))
    }
}

impl From<RangeInclusive<f64>> for Bounds {
    fn from(range: RangeInclusive<f64>) -> Self {
        Self(Interval::new(*range.start(), *range.end()))
    }
}

impl From<RangeFrom<f64>> for Bounds {
    fn from(range: RangeFrom<f64>) -> Self {
        Self(Interval::at_least(range.start))
    }
}

impl From<RangeToInclusive<f64>> for Bounds {
    fn from(range: RangeToInclusive<f64>) -> Self {
        Self(Interval::at_most(range.end))
    }
}

impl From<RangeFull> for Bounds {
    fn from(_: RangeFull) -> Self {
        Self(Interval::ALL)
    }
}
