//! Cuts, and the cleanup that all of them pass. The cleanup only ever relaxes a cut.

use bilinea_convex::faults::{self, Site};
use bilinea_model::{ColId, IdVec, Interval, LinearRow, Side, merge_terms};

use crate::RelaxedPoint;

/// The greatest ratio between two coefficients of a cut.
const COEFFICIENT_RANGE: f64 = 1e7;
/// Covers the rounding of a separator's own arithmetic, relative to the magnitudes in the cut.
const MARGIN: f64 = 1e-11;

/// Where a cut holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// For every solution that beats the cutoff.
    Global,
    /// For those within the node that it was made at.
    Local,
}

/// A valid inequality. A copy from another process counts as local, since nothing would notice that it is a duplicate.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Cut {
    /// The inequality, which has an upper side only and sorted terms.
    pub row: LinearRow,
    /// Where it holds.
    #[serde(skip, default = "local")]
    pub scope: Scope,
    /// The name of the separator that made it.
    #[serde(skip, default = "received")]
    pub family: &'static str,
}

fn local() -> Scope {
    Scope::Local
}

fn received() -> &'static str {
    "cuts.received"
}

/// Receives the cuts of one round.
pub struct CutSink<'a> {
    pub(crate) point: &'a IdVec<ColId, f64>,
    pub(crate) bounds: &'a IdVec<ColId, Interval>,
    pub(crate) global_bounds: &'a IdVec<ColId, Interval>,
    pub(crate) at_root: bool,
    pub(crate) family: &'static str,
    pub(crate) least_efficacy: f64,
    /// The cuts with their efficacies.
    pub(crate) cuts: Vec<(f64, Cut)>,
}

impl<'a> CutSink<'a> {
    pub(crate) fn new(point: &RelaxedPoint<'a>, least_efficacy: f64) -> Self {
        let &RelaxedPoint { values, bounds, global_bounds, depth, .. } = point;
        Self { point: values, bounds, global_bounds, at_root: depth == 0, family: "", least_efficacy, cuts: Vec::new() }
    }

    /// Offers `terms <= limit`, whose terms may repeat columns. Returns whether it is sound and violated enough to keep.
    /// At the root a local cut is global.
    pub fn offer(&mut self, terms: Vec<(ColId, f64)>, limit: f64, scope: Scope) -> bool {
        let scope = if self.at_root { Scope::Global } else { scope };
        let bounds = if scope == Scope::Global { self.global_bounds } else { self.bounds };
        let Some(mut row) = cleaned(terms, limit, bounds, self.point) else { return false };
        if faults::strike(Site::Cut).is_some() {
            row.sides.hi -= 0.1 * (1.0 + row.sides.hi.abs());
        }
        let efficacy = self.efficacy(&row);
        let is_kept = efficacy >= self.least_efficacy;
        if is_kept {
            self.cuts.push((efficacy, Cut { row, scope, family: self.family }));
        }
        is_kept
    }

    /// The number of cuts kept so far in this round.
    pub fn count(&self) -> usize {
        self.cuts.len()
    }

    /// The length that counts as one for a column: its range, unless that is far larger than its value.
    pub(crate) fn unit(&self, col: ColId) -> f64 {
        self.bounds[col].width().min(10.0 * self.point[col].abs().max(1.0))
    }

    /// The distance by which the point is cut off, in those units. Zero if the LP would not notice.
    pub(crate) fn efficacy(&self, row: &LinearRow) -> f64 {
        let violation = row.violation(self.point);
        if violation <= 3e-8 {
            return 0.0;
        }
        let norm = row.terms.iter().map(|&(col, a)| (a * self.unit(col)).powi(2)).sum::<f64>().sqrt();
        violation / norm.max(violation)
    }
}

pub(crate) fn cleaned(
    mut terms: Vec<(ColId, f64)>,
    mut limit: f64,
    bounds: &IdVec<ColId, Interval>,
    point: &IdVec<ColId, f64>,
) -> Option<LinearRow> {
    let size = |col: ColId| bounds[col].magnitude().min(100.0 * point[col].abs().max(1.0));
    let magnitude = limit.abs() + terms.iter().map(|&(col, a)| a.abs() * size(col)).sum::<f64>();
    merge_terms(&mut terms);
    let free = terms.iter().filter(|term| !bounds[term.0].is_point());
    let largest = free.fold(0.0, |most, term| term.1.abs().max(most));
    terms.retain(|&(col, a)| {
        let least = a * bounds[col][Side::minimising(a)];
        let is_small = a.abs() * COEFFICIENT_RANGE < largest && a.abs() * bounds[col].width() < 1e-4 * largest;
        let is_dropped = bounds[col].is_point() || is_small || (a.abs() < 1e-11 * largest && least.is_finite());
        limit -= if is_dropped { least } else { 0.0 };
        !is_dropped
    });
    let scale = if largest > 0.0 { 1.0 / largest } else { 1.0 / magnitude.max(1.0) };
    terms.iter_mut().for_each(|term| term.1 *= scale);
    let limit = (limit + MARGIN * magnitude) * scale;
    let is_sound = limit.abs() < 1e11 && terms.iter().all(|term| term.1.abs() >= 1e-11);
    is_sound.then(|| LinearRow::new(terms, Interval::at_most(limit)))
}

#[cfg(test)]
mod tests {
    use bilinea_model::{Id, dot};

    use super::*;

    #[test]
    fn the_cleanup_only_relaxes() {
        let mut rng = fastrand::Rng::with_seed(5);
        let bounds: IdVec<ColId, Interval> = [(0.0, 1.0), (-7.0, 30.0), (2.0, 2.0), (-1e5, 0.0)]
            .into_iter()
            .map(|(lo, hi)| Interval::new(lo, hi))
            .collect();
        let mut dropped = 0;
        for _ in 0..5000 {
            let mut term = |_| (ColId::new(rng.usize(..4)), (rng.f64() - 0.5) * 10f64.powi(rng.i32(-12..4)));
            let terms: Vec<_> = (0..5).map(&mut term).collect();
            let point: IdVec<ColId, f64> = bounds.iter().map(|it| if rng.bool() { it.lo } else { it.hi }).collect();
            let row = cleaned(terms.clone(), dot(&terms, &point), &bounds, &point).unwrap();
            assert!(row.violation(&point) <= 0.0);
            dropped += terms.iter().filter(|term| row.terms.iter().all(|kept| kept.0 != term.0)).count();
        }
        assert!(dropped > 7000);
        assert_eq!(cleaned(vec![(ColId::new(0), f64::NAN)], 1.0, &bounds, &IdVec::filled(4, 0.0)), None);
    }
}
