//! The sparse counterpart of the shifted QP. A proof of the low-rank bound shows that the objective is at least
//! `floor + scale * z'Sz` at every solution, where `S` is sparse and positive definite. On the whole box the second term
//! can be nearly zero. On a node's box its least value grows with every branching.

use bilinea_model::{ColId, IdVec, Interval};

use super::program::Scaled;

/// The sweeps of coordinate descent for one box. They start from the last box's point, which is seldom far.
const SWEEPS: usize = 20;
/// The entries that a sweep visits in about a microsecond.
const ENTRIES_PER_WORK: usize = 600;
/// In units of `size^2 * trace * EPSILON`: five cover the rounding of a tangent and the factorisation's blind spot.
const ROUNDING_MARGIN: f64 = 8.0;

/// A convex quadratic that is at most the objective at every solution below a cutoff.
pub struct ShiftedForm {
    floor: f64,
    scale: f64,
    /// Nothing is known of solutions beyond this.
    cutoff: f64,
    /// The model's variables that are coordinates. Any other coordinate keeps its whole range.
    variables: Vec<(ColId, Scaled)>,
    diagonal: Vec<f64>,
    /// The rows of `S` without their diagonal entries.
    rows: Vec<Vec<(u32, f64)>>,
    margin: f64,
}

/// A bound with the matrix that proves it.
pub(super) struct Certificate {
    pub bound: f64,
    /// Those above the diagonal.
    pub entries: Vec<((usize, usize), f64)>,
    pub diagonal: Vec<f64>,
}

impl ShiftedForm {
    pub(super) fn new(certificate: Certificate, scale: f64, variables: Vec<(ColId, Scaled)>, cutoff: f64) -> Self {
        let Certificate { bound, entries, diagonal } = certificate;
        let mut rows = vec![Vec::new(); diagonal.len()];
        for ((i, j), entry) in entries {
            rows[i].push((j as u32, entry));
            rows[j].push((i as u32, entry));
        }
        let size = diagonal.len() as f64 + 2.0;
        let margin = ROUNDING_MARGIN * f64::EPSILON * size * size * diagonal.iter().sum::<f64>();
        Self { floor: bound, scale, cutoff, variables, diagonal, rows, margin }
    }

    /// The bound for the whole box.
    pub fn floor(&self) -> f64 {
        self.floor.min(self.cutoff)
    }

    /// The work of [`ShiftedForm::bound`].
    pub fn work(&self) -> u64 {
        let entries: usize = self.rows.iter().map(|row| row.len() + 4).sum();
        (1 + (SWEEPS + 1) * entries / ENTRIES_PER_WORK) as u64
    }

    /// A safe bound for the solutions within `bounds`, if it is above the floor.
    /// The search for the minimum starts at `point`, which may be empty, and leaves it for the next box.
    pub fn bound(&self, bounds: &IdVec<ColId, Interval>, point: &mut Vec<f64>) -> Option<f64> {
        let ranges = self.ranges(bounds);
        point.resize(ranges.len(), 0.0);
        point.iter_mut().zip(&ranges).for_each(|(value, range)| *value = range.clamp(*value));
        for _ in 0..SWEEPS {
            for (i, range) in ranges.iter().enumerate().filter(|entry| !entry.1.is_point()) {
                point[i] = range.clamp(-self.off_diagonal(i, point) / self.diagonal[i]);
            }
        }
        let gain = self.least_of_tangent(point, &ranges) - self.margin;
        let bound = (self.floor + self.scale * gain).next_down().min(self.cutoff);
        (bound > self.floor()).then_some(bound)
    }

    /// The variables that have coordinates, with their values at a `point` that [`ShiftedForm::bound`] has left.
    pub fn values(&self, point: &[f64]) -> impl Iterator<Item = (ColId, f64)> {
        self.variables.iter().map(|&(col, scaled)| (col, scaled.centre + scaled.radius * point[scaled.index as usize]))
    }

    /// The coordinates' ranges, rounded outwards.
    fn ranges(&self, bounds: &IdVec<ColId, Interval>) -> Vec<Interval> {
        let whole = Interval::new(-1.0, 1.0);
        let mut ranges = vec![whole; self.diagonal.len()];
        ranges[0] = Interval::point(1.0);
        for &(col, Scaled { index, centre, radius }) in &self.variables {
            let [lo, hi] = [bounds[col].lo, bounds[col].hi].map(|end| (end - centre) / radius);
            let [lo, hi] = [lo - 2.0 * f64::EPSILON, hi + 2.0 * f64::EPSILON].map(|end| whole.clamp(end));
            ranges[index as usize] = Interval::new(lo, hi);
        }
        ranges
    }

    fn off_diagonal(&self, i: usize, point: &[f64]) -> f64 {
        self.rows[i].iter().map(|&(j, entry)| entry * point[j as usize]).sum()
    }

    /// The least value within `ranges` of the best tangent of `z'Sz` between the origin and `point`.
    fn least_of_tangent(&self, point: &[f64], ranges: &[Interval]) -> f64 {
        let (mut at_point, mut least) = (0.0, 0.0);
        for (i, range) in ranges.iter().enumerate() {
            let slope = self.diagonal[i] * point[i] + self.off_diagonal(i, point);
            at_point += slope * point[i];
            least += (slope * range.lo).min(slope * range.hi);
        }
        let share = if least > 0.0 && at_point > 0.0 { (least / at_point).min(1.0) } else { 0.0 };
        share * (2.0 * least - share * at_point)
    }
}
