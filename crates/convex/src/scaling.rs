//! Scale factors for the LP. All are powers of two, so scaling changes no digit.

use bilinea_model::{ColId, IdVec, Interval, LinearRow};

/// The greatest power of two that is at most `value`, kept within `[1 / limit, limit]`.
pub(crate) fn power_of_two(value: f64, limit: f64) -> f64 {
    let clamped = if value.is_nan() { 1.0 } else { value.clamp(1.0 / limit, limit) };
    f64::from_bits(clamped.to_bits() & (0x7ff << 52))
}

/// The factor that centres these magnitudes on one, but leaves none above a hundred.
fn centring(magnitudes: impl Iterator<Item = f64>) -> f64 {
    let (least, most) = magnitudes.fold((f64::INFINITY, 0.0f64), |(lo, hi), a| (lo.min(a), hi.max(a)));
    if most == 0.0 { 1.0 } else { 1.4 / (least.max(1e-4 * most) * most).sqrt() }
}

/// The factor that a row is multiplied by.
pub(crate) fn row_factor(terms: &[(ColId, f64)], units: &IdVec<ColId, f64>) -> f64 {
    power_of_two(centring(terms.iter().map(|&(col, a)| a.abs() * units[col])), 1e18)
}

/// The unit in which each column is measured: geometric equilibration, started from the size of its bounds.
pub(crate) fn column_units(bounds: &IdVec<ColId, Interval>, rows: &[LinearRow]) -> IdVec<ColId, f64> {
    let size = |range: &Interval| if range.is_bounded() && range.magnitude() > 0.0 { range.magnitude() } else { 1.0 };
    let mut units: IdVec<ColId, f64> = bounds.iter().map(|range| power_of_two(size(range).sqrt(), 1e3)).collect();
    for _ in 0..2 {
        let mut spans = IdVec::filled(bounds.len(), Interval::EMPTY);
        for row in rows {
            let factor = row_factor(&row.terms, &units);
            for &(col, a) in &row.terms {
                spans[col] = Interval::hull(spans[col], Interval::point(a.abs() * factor));
            }
        }
        for (col, span) in spans.enumerate().filter(|pair| !pair.1.is_empty()) {
            // A unit above the column's size would let the tolerance swallow its whole range.
            let limit = if bounds[col].is_bounded() { size(&bounds[col]) } else { f64::INFINITY };
            units[col] = power_of_two(centring([span.lo, span.hi].into_iter()).min(limit), 1e5);
        }
    }
    units
}
