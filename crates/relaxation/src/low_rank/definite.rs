//! Proofs that a sparse symmetric matrix is positive definite, by a sparse or a dense factorisation.

use bilinea_dense::Matrix;
use clarabel::algebra::CscMatrix;
use clarabel::qdldl::{QDLDLFactorisation, QDLDLSettings};

/// The multiplications that make about a microsecond in either kind of factorisation.
const SPARSE_STEPS_PER_WORK: f64 = 1_200.0;
const DENSE_STEPS_PER_WORK: f64 = 10_000.0;
/// The entries of a matrix or its factors that are set up in about a microsecond.
const ENTRIES_PER_WORK: f64 = 100.0;
/// Ordering takes about this much work for each entry.
const ORDERING_WORK: f64 = 0.3;

/// Factorises matrices that differ in their diagonals, in the way that takes less work.
pub(super) struct Factoriser<'a> {
    /// The entries above the diagonal.
    entries: &'a [((usize, usize), f64)],
    /// The upper triangle and its order of elimination. Each column ends with its diagonal entry.
    sparse: Option<(CscMatrix<f64>, Vec<usize>)>,
    /// The work of one factorisation.
    pub work: u64,
}

impl<'a> Factoriser<'a> {
    pub fn new(size: usize, entries: &'a [((usize, usize), f64)]) -> Self {
        let dense_work = (size as f64).powi(3) / 6.0 / DENSE_STEPS_PER_WORK + (size as f64).powi(2) / ENTRIES_PER_WORK;
        let ordering_work = ORDERING_WORK * entries.len() as f64;
        let dense = Self { entries, sparse: None, work: dense_work as u64 };
        let sparse = (ordering_work < dense_work).then(|| Self::sparse(size, entries)).flatten();
        sparse.filter(|sparse| sparse.work < dense.work).unwrap_or(dense)
    }

    fn sparse(size: usize, entries: &'a [((usize, usize), f64)]) -> Option<Self> {
        let mut upper: Vec<_> =
            entries.iter().map(|&((i, j), value)| (i, j, value)).chain((0..size).map(|i| (i, i, 0.0))).collect();
        upper.sort_unstable_by_key(|&(row, column, _)| (column, row));
        let starts = (0..=size).map(|column| upper.partition_point(|entry| entry.1 < column)).collect();
        let (rows, values) = upper.iter().map(|&(row, _, value)| (row, value)).unzip();
        let matrix = CscMatrix::new(size, size, starts, rows, values);
        let (order, _, counts) = amd::order(size, &matrix.colptr, &matrix.rowval, &amd::Control::default()).ok()?;
        let work = counts.n_mult_subs_ldl as f64 / SPARSE_STEPS_PER_WORK
            + counts.lnz as f64 / ENTRIES_PER_WORK
            + ORDERING_WORK * entries.len() as f64;
        Some(Self { entries, sparse: Some((matrix, order)), work: work as u64 })
    }

    /// Whether the matrix with this diagonal has a factorisation with positive pivots.
    pub fn is_definite(&mut self, diagonal: &[f64]) -> bool {
        let Some((matrix, order)) = &mut self.sparse else {
            let mut matrix = Matrix::zeros(diagonal.len(), diagonal.len());
            self.entries.iter().for_each(|&((i, j), value)| matrix[i][j] = value);
            diagonal.iter().enumerate().for_each(|(i, &value)| matrix[i][i] = value);
            return matrix.cholesky().is_some();
        };
        matrix.colptr[1..].iter().zip(diagonal).for_each(|(end, &value)| matrix.nzval[end - 1] = value);
        let settings = QDLDLSettings { perm: Some(order.clone()), regularize_enable: false, ..Default::default() };
        QDLDLFactorisation::new(matrix, Some(settings)).is_ok_and(|factors| factors.D.iter().all(|&pivot| pivot > 0.0))
    }
}

#[cfg(test)]
mod tests {
    use bilinea_dense::eigenpairs;

    use super::*;

    #[test]
    fn both_factorisations_agree_with_the_least_eigenvalue() {
        let (mut rng, size) = (fastrand::Rng::with_seed(1), 12);
        for _ in 0..50 {
            let (mut matrix, mut entries) = (Matrix::zeros(size, size), Vec::new());
            for (i, j) in (0..size).flat_map(|j| (0..j).map(move |i| (i, j))) {
                if rng.u8(..4) == 0 {
                    let value = rng.f64() - 0.5;
                    (matrix[i][j], matrix[j][i]) = (value, value);
                    entries.push(((i, j), value));
                }
            }
            let least = eigenpairs(matrix.entries(), size).unwrap()[0].value;
            let dense = Factoriser { entries: &entries, sparse: None, work: 0 };
            for mut factoriser in [dense, Factoriser::sparse(size, &entries).unwrap()] {
                assert!(factoriser.is_definite(&vec![1e-9 - least; size]));
                assert!(!factoriser.is_definite(&vec![-1e-9 - least; size]));
            }
        }
    }
}
