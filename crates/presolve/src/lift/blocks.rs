//! The connected blocks of a quadratic form, and semidefinite ones as sums of squares.

use bilinea_form::Affine;
use bilinea_model::{ColId, IdVec, Interval, LinearRow, Quadratic, VarId};

use super::column;
use crate::components::Partition;

/// The largest block that is factorised as a dense matrix.
const LARGEST_BLOCK: usize = 1000;
/// What is left of an entry after elimination counts as zero below this share of its diagonals.
const RANK_TOLERANCE: f64 = 1e-11;
/// An entry of a pivot's row below this share of its diagonals is left out of the sum.
const FAINT_ENTRY: f64 = 1e-14;
/// The square of a larger constant in a sum would cancel away the digits of the row.
const LARGEST_SHIFT: f64 = 1e5;

/// A block as weighted squares of sums, and the products that are left.
pub(super) struct Factorisation {
    pub squares: Vec<(f64, Affine)>,
    pub rest: Vec<((VarId, VarId), f64)>,
}

/// Products that share variables, with those variables' linear terms.
#[derive(Default)]
pub(super) struct Block {
    /// In ascending order.
    pub variables: Vec<VarId>,
    pub products: Vec<((VarId, VarId), f64)>,
    /// One coefficient for each of `variables`.
    pub linear: Vec<f64>,
}

/// The blocks of a normalised expression.
pub(super) fn split(body: &Quadratic) -> Vec<Block> {
    let mut factors: Vec<VarId> = body.products.iter().flat_map(|&((x, y), _)| [x, y]).collect();
    factors.sort_unstable();
    factors.dedup();
    let position = |x| factors.partition_point(|&other| other < x);
    let mut partition = Partition::new(factors.len());
    body.products.iter().for_each(|&((x, y), _)| partition.join(position(x), position(y)));
    let mut blocks: Vec<Block> = factors.iter().map(|_| Block::default()).collect();
    for (index, &x) in factors.iter().enumerate() {
        let block = &mut blocks[partition.find(index)];
        block.variables.push(x);
        block.linear.push(body.linear.binary_search_by_key(&x, |term| term.0).map_or(0.0, |at| body.linear[at].1));
    }
    body.products.iter().for_each(|&term| blocks[partition.find(position(term.0.0))].products.push(term));
    blocks.retain(|block| !block.variables.is_empty());
    blocks
}

impl Block {
    /// The sign of the squares' coefficients, if every variable has a square and all agree.
    pub fn diagonal_sign(&self) -> Option<f64> {
        let squares = || self.products.iter().filter(|((x, y), _)| x == y);
        [1.0, -1.0]
            .into_iter()
            .find(|sign| squares().filter(|term| term.1 * sign > 0.0).count() == self.variables.len())
    }

    /// The symmetric matrix of `sign` times the products.
    pub fn matrix(&self, sign: f64) -> Vec<f64> {
        let size = self.variables.len();
        let mut matrix = vec![0.0; size * size];
        for &((x, y), q) in &self.products {
            let [i, j] = [x, y].map(|x| self.variables.partition_point(|&other| other < x));
            matrix[i * size + j] += 0.5 * sign * q;
            matrix[j * size + i] += 0.5 * sign * q;
        }
        matrix
    }

    /// Weights and sums whose weighted squares have the block's products.
    /// Fails unless `sign` times the block is positive semidefinite with a rank of at most `most`.
    pub fn squares(&self, sign: f64, most: usize, bounds: &IdVec<ColId, Interval>) -> Option<Vec<(f64, Affine)>> {
        self.factorise(sign, most, |_| true, bounds).map(|factorisation| factorisation.squares)
    }

    /// The coefficient of the square of `x`.
    pub fn square_of(&self, x: VarId) -> f64 {
        self.products.binary_search_by_key(&(x, x), |term| term.0).map_or(0.0, |at| self.products[at].1)
    }

    /// A pivoted LDL factorisation of `sign` times the block, with at most `most` pivots among the `eliminated` variables.
    /// The sums' constants take in the linear terms where that keeps the numbers small.
    /// Fails unless all pivots are positive and no product with those variables is left.
    pub fn factorise(
        &self,
        sign: f64,
        most: usize,
        eliminated: impl Fn(VarId) -> bool,
        bounds: &IdVec<ColId, Interval>,
    ) -> Option<Factorisation> {
        let size = self.variables.len();
        if size > LARGEST_BLOCK {
            return None;
        }
        let mut matrix = self.matrix(sign);
        let (mut open, others): (Vec<usize>, Vec<usize>) = (0..size).partition(|&i| eliminated(self.variables[i]));
        let mut scale: Vec<f64> = (0..size).map(|i| matrix[i * size + i].abs().sqrt()).collect();
        for &j in &others {
            scale[j] = open.iter().map(|&i| matrix[i * size + j].abs() / scale[i]).fold(0.0, f64::max);
        }
        let mut linear: Vec<f64> = self.linear.iter().map(|c| sign * c).collect();
        let mut squares = Vec::new();
        loop {
            let is_zero = |i: usize, j: usize| matrix[i * size + j].abs() <= RANK_TOLERANCE * scale[i] * scale[j];
            let diagonal = |i: usize| matrix[i * size + i];
            let candidates = open.iter().rev().copied().filter(|&i| !is_zero(i, i));
            let Some(pivot) = candidates.max_by(|&i, &j| diagonal(i).total_cmp(&diagonal(j))) else {
                let is_complete = open.iter().all(|&i| open.iter().chain(&others).all(|&j| is_zero(i, j)));
                let pairs = others.iter().flat_map(|&i| others.iter().filter(move |&&j| i <= j).map(move |&j| (i, j)));
                let product = |(i, j): (usize, usize)| {
                    let coefficient = sign * matrix[i * size + j] * if i == j { 1.0 } else { 2.0 };
                    ((self.variables[i], self.variables[j]), coefficient)
                };
                let rest = pairs.filter(|&(i, j)| !is_zero(i, j)).map(product);
                return is_complete.then(|| Factorisation { squares, rest: rest.collect() });
            };
            let weight = diagonal(pivot);
            if weight < 0.0 || squares.len() == most {
                return None;
            }
            let is_kept = |j: usize| matrix[pivot * size + j].abs() > FAINT_ENTRY * scale[pivot] * scale[j];
            let entries = open.iter().chain(&others).filter(|&&j| is_kept(j));
            let mut row: Vec<(usize, f64)> = entries.map(|&j| (j, matrix[pivot * size + j] / weight)).collect();
            row.sort_by_key(|entry| entry.0);
            let terms = row.iter().map(|&(j, a)| (column(self.variables[j]), a)).collect();
            let sum = LinearRow::new(terms, Interval::ALL);
            let shift = 0.5 * linear[pivot] / weight;
            let is_moderate = shift.abs() <= (2.0 * sum.range(bounds).magnitude()).min(LARGEST_SHIFT);
            let constant = if is_moderate { shift } else { 0.0 };
            for &(i, a) in &row {
                linear[i] -= 2.0 * weight * constant * a;
                row.iter().for_each(|&(j, b)| matrix[i * size + j] -= weight * a * b);
            }
            open.retain(|&i| i != pivot);
            squares.push((sign * weight, Affine { terms: sum.terms, constant }));
        }
    }
}
