//! What goes into the simplex method and comes out of it. All of it is scaled.

/// Where a column's value or a row's activity sits in a basis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Place {
    /// At the lower end, or at zero if there is no end.
    Lower,
    /// Determined by the others.
    Basic,
    /// At the upper end.
    Upper,
}

/// What HiGHS says of a solve. Nothing has been checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Claim {
    Optimal,
    Infeasible,
    Unbounded,
    Cutoff,
    Limit,
    Failed,
}

impl Claim {
    /// All but [`Claim::Failed`], in the order of `Outcome` in `request.h`.
    pub const ANSWERS: [Self; 5] = [Self::Optimal, Self::Infeasible, Self::Unbounded, Self::Cutoff, Self::Limit];
}

/// A matrix by columns.
#[derive(Default)]
pub(crate) struct Columns {
    pub start: Vec<i32>,
    pub index: Vec<i32>,
    pub value: Vec<f64>,
}

impl Columns {
    /// The number of columns. Panics unless the arrays fit together and there is a row and a column.
    pub(super) fn checked_cols(&self, rows: usize) -> usize {
        let cols = self.start.len() - 1;
        let count = self.start[cols] as usize;
        assert!(cols > 0 && rows > 0 && self.index.len() == count && self.value.len() == count);
        debug_assert!(self.start.is_sorted() && self.index.iter().all(|&row| (row as usize) < rows));
        cols
    }
}

/// What a solve reads and writes. All but `cost` and `dual` list the columns, then the rows.
#[derive(Default)]
pub(crate) struct Vectors {
    pub cost: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub place: Vec<Place>,
    /// Steepest-edge weights. Stale ones price well enough and save computing them after every edit.
    pub weight: Vec<f32>,
    /// The point. The entries of the rows mean nothing.
    pub value: Vec<f64>,
    /// The row duals, or the ray after [`Claim::Infeasible`].
    pub dual: Vec<f64>,
}

impl Vectors {
    /// Makes room for the answer. Panics unless the rest has this size and the basis one member for each row.
    pub(super) fn fit(&mut self, cols: usize, rows: usize) {
        let total = cols + rows;
        self.value.resize(total, 0.0);
        self.dual.resize(rows, 0.0);
        assert!(total > 0 && self.cost.len() == cols);
        assert!([self.lower.len(), self.upper.len(), self.place.len(), self.weight.len()] == [total; 4]);
        assert!(self.place.iter().filter(|&&place| place == Place::Basic).count() == rows);
    }
}

/// How to solve.
#[derive(Clone, Copy)]
pub(crate) struct Options {
    pub cutoff: f64,
    pub tolerance: f64,
    pub iterations: usize,
    pub new_basis: bool,
    pub is_warm: bool,
    pub primal: bool,
}
