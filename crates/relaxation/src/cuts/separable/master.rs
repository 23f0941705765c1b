//! The distance from the origin to the convex hull of some points, by a dense primal simplex that takes one point at
//! a time. These programs are so small that a call of HiGHS would cost more than all their pivots.

const PIVOT_TOLERANCE: f64 = 1e-9;

/// Minimises the penalties for moving a convex combination of the points to the origin, coordinate by coordinate.
#[derive(Default)]
pub(super) struct Master {
    /// For each coordinate, the price of moving up and of moving down.
    penalties: Vec<[f64; 2]>,
    /// The basis inverse, column by column. The last row of the program makes the combination convex.
    inverse: Vec<f64>,
    duals: Vec<f64>,
    entering: Vec<f64>,
    pub pivots: u64,
}

impl Master {
    /// Starts with `first` as the only point.
    pub fn new(penalties: Vec<[f64; 2]>, first: &[f64]) -> Self {
        let (last, size) = (first.len(), first.len() + 1);
        let (mut inverse, mut duals) = (vec![0.0; size * size], vec![0.0; size]);
        for (row, &value) in first.iter().enumerate() {
            let (sign, penalty) = if value > 0.0 { (-1.0, penalties[row][1]) } else { (1.0, penalties[row][0]) };
            (inverse[row * size + row], inverse[last * size + row]) = (sign, value.abs());
            duals[row] = sign * penalty;
            duals[last] += penalty * value.abs();
        }
        inverse[size * size - 1] = 1.0;
        Self { penalties, inverse, duals, entering: vec![0.0; size], pivots: 0 }
    }

    /// The distance to the hull of the points so far.
    pub fn distance(&self) -> f64 {
        self.duals[self.penalties.len()]
    }

    /// The price of a coordinate. A point brings the hull nearer if it costs less than the distance.
    pub fn price(&self, coordinate: usize) -> f64 {
        -self.duals[coordinate]
    }

    /// Pivots `point` into the basis. Returns false if that fails numerically.
    pub fn add(&mut self, point: &[f64]) -> bool {
        self.enter(point.iter().copied().chain([1.0]).enumerate(), 0.0)
    }

    /// Pivots until no price exceeds its penalty. Returns false if that fails numerically.
    pub fn settle(&mut self) -> bool {
        for _ in 0..4 * self.duals.len() {
            let moves = self
                .penalties
                .iter()
                .zip(&self.duals)
                .enumerate()
                .flat_map(|(row, (&[up, down], dual))| [(up - dual, row, 1.0, up), (down + dual, row, -1.0, down)]);
            let best = moves.filter(|it| it.0 < -1e-9).min_by(|a, b| a.0.total_cmp(&b.0));
            let Some((_, row, sign, penalty)) = best else { return true };
            if !self.enter([(row, sign)].into_iter(), penalty) {
                return false;
            }
        }
        false
    }

    fn enter(&mut self, column: impl Iterator<Item = (usize, f64)>, cost: f64) -> bool {
        let (size, mut reduced_cost) = (self.duals.len(), cost);
        self.entering.fill(0.0);
        for (row, a) in column {
            reduced_cost -= a * self.duals[row];
            self.entering.iter_mut().zip(&self.inverse[row * size..]).for_each(|(sum, entry)| *sum += a * entry);
        }
        // The right side is the last unit vector, so the inverse's last column holds the basic values.
        let steps = self.inverse[size * (size - 1)..].iter().zip(&self.entering).enumerate();
        let ratios =
            steps.filter(|it| *it.1.1 > PIVOT_TOLERANCE).map(|(row, (at, a))| (row, (at.max(0.0) + 1e-12) / a));
        let Some((leaving, _)) = ratios.min_by(|a, b| a.1.total_cmp(&b.1)) else { return false };
        let scale = 1.0 / self.entering[leaving];
        for (column, dual) in self.inverse.chunks_exact_mut(size).zip(&mut self.duals) {
            let factor = column[leaving] * scale;
            if factor != 0.0 {
                column.iter_mut().zip(&self.entering).for_each(|(entry, a)| *entry -= factor * a);
                column[leaving] = factor;
                *dual += reduced_cost * factor;
            }
        }
        self.pivots += 1;
        self.distance().is_finite()
    }
}
