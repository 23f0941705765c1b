//! The Cholesky factorisation, on one thread or by panels on several.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::{factor, inverse, solve};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatMut, MatRef, Par};
use rayon::prelude::*;

use crate::Matrix;

/// The columns that are factorised between two updates of the rest.
const PANEL: usize = 96;
/// The rows or columns of an update that a thread takes at a time.
const STRIP: usize = 48;
/// One thread has factorised a smaller matrix before another is awake.
const LEAST_SHARED_SIZE: usize = 256;

/// The factor of a positive definite matrix. What lies above its diagonal means nothing.
pub struct Cholesky(Mat<f64>);

impl Cholesky {
    /// Reads the lower triangle of `matrix`.
    pub(crate) fn new(matrix: MatRef<'_, f64>, threads: usize) -> Option<Self> {
        let mut lower = Mat::zeros(matrix.nrows(), matrix.ncols());
        lower.copy_from_triangular_lower(matrix);
        let mut rest = lower.as_mut();
        while threads > 1 && rest.nrows() >= LEAST_SHARED_SIZE {
            rest = eliminate_panel(rest)?;
        }
        factorise(rest)?;
        Some(Self(lower))
    }

    /// Replaces `vector` by the matrix's inverse times it.
    pub fn solve(&self, vector: &mut [f64]) {
        let size = vector.len();
        let column = MatMut::from_column_major_slice_mut(vector, size, 1);
        solve::solve_in_place(self.0.as_ref(), column, Par::Seq, MemStack::new(&mut []));
    }

    /// The matrix's inverse.
    pub fn inverse(&self) -> Matrix {
        let size = self.0.nrows();
        let mut scratch = MemBuffer::new(inverse::inverse_scratch::<f64>(size, Par::Seq));
        let mut lower = Mat::zeros(size, size);
        inverse::inverse(lower.as_mut(), self.0.as_ref(), Par::Seq, MemStack::new(&mut scratch));
        let mut matrix = Matrix::zeros(size, size);
        for j in 0..size {
            let column = &lower.col_as_slice(j)[j..];
            matrix[j][j..].copy_from_slice(column);
            (j..).zip(column).for_each(|(i, &entry)| matrix[i][j] = entry);
        }
        matrix
    }
}

fn factorise(matrix: MatMut<'_, f64>) -> Option<()> {
    let size = matrix.nrows();
    let mut scratch = MemBuffer::new(factor::cholesky_in_place_scratch::<f64>(size, Par::Seq, Default::default()));
    let stack = MemStack::new(&mut scratch);
    factor::cholesky_in_place(matrix, Default::default(), Par::Seq, stack, Default::default()).ok().map(|_| ())
}

/// Factorises the first columns, and returns what is left to factorise.
fn eliminate_panel(matrix: MatMut<'_, f64>) -> Option<MatMut<'_, f64>> {
    let (mut corner, _, mut below, mut rest) = matrix.split_at_mut(PANEL, PANEL);
    factorise(corner.rb_mut())?;
    strips(below.rb_mut().transpose_mut())
        .for_each(|(_, strip)| solve_lower_triangular_in_place(corner.rb(), strip, Par::Seq));
    let below = below.rb();
    strips(rest.rb_mut()).for_each(|(first, strip)| {
        let (height, width) = (strip.nrows() - first, strip.ncols());
        let (left, right) = (below.subrows(first, height), below.subrows(first, width).transpose());
        matmul(strip.subrows_mut(first, height), Accum::Add, left, right, -1.0, Par::Seq);
    });
    Some(rest)
}

/// Strips of columns, each with the index of its first one.
fn strips(mut matrix: MatMut<'_, f64>) -> impl ParallelIterator<Item = (usize, MatMut<'_, f64>)> {
    let mut strips = Vec::new();
    while matrix.ncols() > 0 {
        let width = STRIP.min(matrix.ncols());
        let (strip, rest) = matrix.split_at_col_mut(width);
        strips.push((STRIP * strips.len(), strip));
        matrix = rest;
    }
    strips.into_par_iter().with_max_len(1)
}
