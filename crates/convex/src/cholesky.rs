//! Sparse Cholesky factors, with a bound on their rounding errors (Rump, "Verification of positive definiteness").

use clarabel::algebra::CscMatrix;
use clarabel::qdldl::{QDLDLFactorisation, QDLDLSettings};

/// The multiplications of a factorisation in a unit of work.
const PRODUCTS_PER_WORK: u64 = 1250;
/// The nonzeros of a factor that a unit of work allocates and solves with.
const FILL_PER_WORK: u64 = 50;

/// An order that keeps the factor of a symmetric matrix sparse, found before any memory is spent on that factor.
pub(crate) struct Ordering {
    order: Vec<usize>,
    /// The work of one factorisation.
    pub work: u64,
}

impl Ordering {
    pub fn of(matrix: &CscMatrix<f64>) -> Option<Self> {
        let (order, _, counts) = amd::order(matrix.n, &matrix.colptr, &matrix.rowval, &amd::Control::default()).ok()?;
        let fill = (counts.lnz + matrix.nnz()) as u64;
        Some(Self { order, work: 1 + fill / FILL_PER_WORK + counts.n_mult_subs_ldl as u64 / PRODUCTS_PER_WORK })
    }
}

/// A symmetric matrix with ones on its diagonal.
pub(crate) struct UnitMatrix {
    /// The upper triangle. Each column ends with its diagonal entry.
    upper: CscMatrix<f64>,
    ordering: Ordering,
}

impl UnitMatrix {
    /// The matrix with these entries above its diagonal, each a row, a column and a value. Repeated ones are added.
    pub fn new(size: usize, above: impl Iterator<Item = (usize, usize, f64)>) -> Option<Self> {
        let entries = above.chain((0..size).map(|i| (i, i, 1.0)));
        let (rows, columns, values) = entries.collect();
        let upper = CscMatrix::new_from_triplets(size, size, rows, columns, values);
        Some(Self { ordering: Ordering::of(&upper)?, upper })
    }

    pub fn factor_work(&self) -> u64 {
        self.ordering.work
    }

    /// The factor of the matrix with `diagonal` in place of its ones, if that is positive definite in floating point.
    pub fn factorise(&mut self, diagonal: f64) -> Option<Cholesky> {
        self.upper.colptr[1..].iter().for_each(|end| self.upper.nzval[end - 1] = diagonal);
        let perm = Some(self.ordering.order.clone());
        let settings = QDLDLSettings { perm, regularize_enable: false, ..QDLDLSettings::default() };
        let factors = QDLDLFactorisation::new(&self.upper, Some(settings)).ok()?;
        factors.D.iter().all(|&pivot| pivot > 0.0 && pivot.is_finite()).then_some(Cholesky(factors))
    }
}

/// `L D L'` with positive `D`.
pub(crate) struct Cholesky(QDLDLFactorisation<f64>);

impl Cholesky {
    /// Multiplies `vector` by the inverse of the matrix.
    pub fn solve(&mut self, vector: &mut [f64]) {
        self.0.solve(vector);
    }

    /// What has to be added to each diagonal entry to make the matrix semidefinite in exact arithmetic.
    ///
    /// The factors are exact for a matrix that is off by at most `k eps |L| D |L'|` in a row whose sums have `k` terms.
    /// Adding the row sums of that to the diagonal outweighs it.
    pub fn rounding(&self) -> Vec<f64> {
        let QDLDLFactorisation { L: lower, D: pivots, perm, .. } = &self.0;
        let (mut sums, mut terms) = (vec![0.0; pivots.len()], vec![0usize; pivots.len()]);
        for (column, (ends, pivot)) in lower.colptr.windows(2).zip(pivots).enumerate() {
            let (rows, values) = (&lower.rowval[ends[0]..ends[1]], &lower.nzval[ends[0]..ends[1]]);
            let weight = pivot * (1.0 + values.iter().map(|value| value.abs()).sum::<f64>());
            sums[column] += weight;
            for (&row, value) in rows.iter().zip(values) {
                sums[row] += weight * value.abs();
                terms[row] += 1;
            }
        }
        let mut rounding = vec![0.0; pivots.len()];
        for ((&index, sum), terms) in perm.iter().zip(sums).zip(terms) {
            rounding[index] = (terms + 4) as f64 * f64::EPSILON * sum;
        }
        rounding
    }
}
