//! The connected blocks of a quadratic form, and semidefinite ones as sums of squares.

use bilinea_form::Affine;
use bilinea_model::{ColId, Deadline, IdVec, Interval, LinearRow, Quadratic, VarId};

use super::column;
use super::pivoting::{Pivoting, RANK_TOLERANCE, SMALL_BLOCK};
use crate::components::Partition;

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
    /// The index of `x` among the variables.
    pub fn position(&self, x: VarId) -> usize {
        self.variables.partition_point(|&other| other < x)
    }

    /// The part in the variables that are kept.
    pub fn restricted(&self, is_kept: impl Fn(VarId) -> bool) -> Block {
        let (variables, linear) = self.variables.iter().zip(&self.linear).filter(|entry| is_kept(*entry.0)).unzip();
        let products = self.products.iter().copied().filter(|&((x, y), _)| is_kept(x) && is_kept(y)).collect();
        Block { variables, products, linear }
    }

    /// The block with its squares raised by `share` of themselves.
    pub fn with_ridge(&self, share: f64) -> Block {
        let products = self.products.iter().map(|&((x, y), q)| ((x, y), if x == y { q * (1.0 + share) } else { q }));
        Block { variables: self.variables.clone(), products: products.collect(), linear: self.linear.clone() }
    }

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
            let [i, j] = [x, y].map(|x| self.position(x));
            matrix[i * size + j] += 0.5 * sign * q;
            matrix[j * size + i] += 0.5 * sign * q;
        }
        matrix
    }

    /// Weights and sums whose weighted squares have the block's products.
    /// Fails unless `sign` times the block is positive semidefinite with a rank of at most `most`.
    pub fn squares(
        &self,
        sign: f64,
        most: usize,
        bounds: &IdVec<ColId, Interval>,
        deadline: &Deadline,
    ) -> Option<Vec<(f64, Affine)>> {
        let size = self.variables.len();
        let termwise = (size > SMALL_BLOCK && most >= size).then(|| self.squares_of_pairs(sign)).flatten();
        let most_terms = termwise.iter().flatten().map(|square| square.1.terms.len()).reduce(|a, b| a + b);
        let factors = self.factorise(sign, [most, most_terms.unwrap_or(usize::MAX)], |_| true, bounds, deadline);
        factors.map(|factorisation| factorisation.squares).or(termwise)
    }

    /// A square for each product, if `sign` times the block is diagonally dominant. That needs no fill.
    fn squares_of_pairs(&self, sign: f64) -> Option<Vec<(f64, Affine)>> {
        let diagonal: Vec<f64> = self.variables.iter().map(|&x| sign * self.square_of(x)).collect();
        let (mut excess, mut squares) = (diagonal.clone(), Vec::new());
        for &((x, y), q) in self.products.iter().filter(|((x, y), _)| x != y) {
            [x, y].into_iter().for_each(|factor| excess[self.position(factor)] -= 0.5 * q.abs());
            let terms = vec![(column(x), 1.0), (column(y), sign * q.signum())];
            squares.push((0.5 * sign * q.abs(), Affine { terms, constant: 0.0 }));
        }
        for ((&x, excess), diagonal) in self.variables.iter().zip(excess).zip(diagonal) {
            if excess.abs() > RANK_TOLERANCE * diagonal {
                squares.push((
                    sign * (excess > 0.0).then_some(excess)?,
                    Affine { terms: vec![(column(x), 1.0)], constant: 0.0 },
                ));
            }
        }
        Some(squares)
    }

    /// The coefficient of the square of `x`.
    pub fn square_of(&self, x: VarId) -> f64 {
        self.products.binary_search_by_key(&(x, x), |term| term.0).map_or(0.0, |at| self.products[at].1)
    }

    /// Completes the squares of the `eliminated` variables in `sign` times the block, within the limits on the number of
    /// squares and of their terms. The sums' constants take in the linear terms where that keeps the numbers small.
    /// Fails unless no product with those variables is left.
    pub fn factorise(
        &self,
        sign: f64,
        [most_squares, most_terms]: [usize; 2],
        eliminated: impl Fn(VarId) -> bool,
        bounds: &IdVec<ColId, Interval>,
        deadline: &Deadline,
    ) -> Option<Factorisation> {
        let is_moderate =
            |shift: f64, sum: &LinearRow| shift.abs() <= (2.0 * sum.range(bounds).magnitude()).min(LARGEST_SHIFT);
        let (mut pivoting, mut squares, mut terms) = (Pivoting::new(self, sign, &eliminated, deadline), Vec::new(), 0);
        while let Some(pivot) = pivoting.next_pivot() {
            let (weight, sum) = pivoting.complete_square(pivot, is_moderate);
            terms += sum.terms.len();
            if squares.len() == most_squares || terms > most_terms || !pivoting.concave_neighbours(&sum).is_empty() {
                return None;
            }
            squares.push((weight, sum));
        }
        let rest = pivoting.rest();
        rest.iter().all(|&((x, y), _)| !eliminated(x) && !eliminated(y)).then_some(Factorisation { squares, rest })
    }
}

#[cfg(test)]
mod tests {
    use bilinea_model::Id;

    use super::*;

    fn squares_of(form: &Quadratic, size: usize) -> Option<Vec<(f64, Affine)>> {
        let (bounds, mut squares) = (IdVec::filled(size, Interval::ALL), Vec::new());
        for block in split(form) {
            squares.extend(block.squares(1.0, size, &bounds, &Deadline::default())?);
        }
        Some(squares)
    }

    fn add_square(form: &mut Quadratic, terms: impl IntoIterator<Item = (usize, f64)>) {
        let sum = Quadratic::from_linear(terms.into_iter().map(|(index, a)| (VarId::new(index), a)).collect());
        form.add_product(1.0, &sum, &sum);
    }

    fn assert_equal(form: &Quadratic, squares: &[(f64, Affine)], size: usize, rng: &mut fastrand::Rng) {
        let point: Vec<f64> = (0..size).map(|_| rng.f64() - 0.5).collect();
        let value: f64 = squares.iter().map(|(weight, sum)| weight * sum.value(&point).powi(2)).sum();
        assert!(squares.iter().all(|square| square.0 > 0.0));
        assert!((value - form.value(&point)).abs() <= 1e-9 * value, "{value} for {}", form.value(&point));
    }

    #[test]
    fn sums_of_squares_of_any_rank_are_found_and_a_negative_square_is_noticed() {
        for seed in 0..200 {
            let rng = &mut fastrand::Rng::with_seed(seed);
            let (size, mut form) = (rng.usize(3..120), Quadratic::default());
            for _ in 0..rng.usize(1..2 * size) {
                add_square(&mut form, (0..3).map(|_| (rng.usize(..size), [-2.0, 1.0, 3.0][rng.usize(..3)])));
            }
            form.normalise();
            assert_equal(&form, &squares_of(&form, size).unwrap(), size, rng);
            let Some(&((x, y), _)) = form.products.iter().find(|((x, y), _)| x != y) else { continue };
            form.products.push(((x, y), 1e4));
            form.normalise();
            assert!(squares_of(&form, size).is_none(), "{seed}");
        }
    }

    #[test]
    fn a_large_grid_stays_sparse() {
        let (side, rng) = (50, &mut fastrand::Rng::with_seed(0));
        for (stencil, most_terms) in [(&[1.0, -1.0][..], 4), (&[1.0, -2.0, 1.0][..], 80)] {
            let mut form = Quadratic::default();
            for (line, start) in (0..side).flat_map(|line| (0..=side - stencil.len()).map(move |start| (line, start))) {
                add_square(&mut form, (start..).zip(stencil).map(|(at, &a)| (line * side + at, a)));
                add_square(&mut form, (start..).zip(stencil).map(|(at, &a)| (at * side + line, a)));
            }
            add_square(&mut form, [(0, 1.0)]);
            if stencil.len() > 2 {
                (0..side * side).for_each(|index| add_square(&mut form, [(index, 0.1)]));
            }
            form.normalise();
            let squares = squares_of(&form, side * side).unwrap();
            assert_equal(&form, &squares, side * side, rng);
            assert!(squares.iter().map(|square| square.1.terms.len()).sum::<usize>() <= most_terms * side * side);
        }
    }
}
