//! A node's bound from the convex quadratic that the semidefinite relaxation of a large form has left.

use std::time::Instant;

use bilinea_model::Backoff;

use crate::region::Region;

#[derive(Default)]
pub(super) struct ShiftedBound {
    /// The minimiser on the last box.
    point: Vec<f64>,
    backoff: Backoff,
}

impl ShiftedBound {
    /// A bound for the box of `region` above the `known` one, or minus infinity.
    pub fn above(&mut self, known: f64, region: &mut Region<'_>) -> f64 {
        let Some(form) = region.stage.shifted_form().filter(|_| self.backoff.is_due()) else {
            return f64::NEG_INFINITY;
        };
        let start = Instant::now();
        let better = form.bound(region.bounds(), &mut self.point).filter(|&bound| bound > known);
        // While the LP is below the form's floor, only the form can raise a bound, though it may take some branchings.
        self.backoff.record(better.is_some() || known < form.floor());
        region.other_work += form.work();
        region.statistics.of("qp.sparse").record(start, usize::from(better.is_some()));
        better.unwrap_or(f64::NEG_INFINITY)
    }
}
