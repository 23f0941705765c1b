//! The greedy search for a large set of variables in which a block is convex.

use bilinea_dense::{eigenpairs, inner};
use bilinea_model::{Deadline, VarId};

use super::blocks::Block;
use super::pivoting::Pivoting;

/// Eigenvectors cost the cube of their length, so in a larger block they rank a sample, and that starts the set.
const GUIDING_SAMPLE: usize = 250;
/// A dense search may take this many entries for each product, or as many as the sample has.
const ENTRIES_PER_PRODUCT: usize = 50;
/// The multiplications of one dense search: a fifth of a second, and for each product less than its column would cost.
const BASE_MULTIPLICATIONS: usize = 200_000_000;
const MULTIPLICATIONS_PER_PRODUCT: usize = 500;
/// Added to the unit diagonal, so that a singular block has a Cholesky factor.
const RIDGE: f64 = 1e-8;

/// In ascending order, the largest set that is found in which `sign` times the block is convex, or all but.
pub(super) fn largest_convex_set(block: &Block, sign: f64, deadline: &Deadline) -> Vec<VarId> {
    if deadline.has_passed() {
        return Vec::new();
    }
    let squared = block.restricted(|x| sign * block.square_of(x) > 0.0);
    let size = squared.variables.len();
    let is_dense = size <= GUIDING_SAMPLE || size * size <= ENTRIES_PER_PRODUCT * squared.products.len();
    let mut set = if is_dense { dense_set(&squared, sign, deadline) } else { sparse_set(&squared, sign, deadline) };
    set.sort_unstable();
    set.into_iter().map(|i| squared.variables[i]).collect()
}

/// The positive pivots, shortest row first. Variables whose squares those turn negative are left out.
fn sparse_set(block: &Block, sign: f64, deadline: &Deadline) -> Vec<usize> {
    let ridged = block.with_ridge(RIDGE);
    let (mut pivoting, mut set) = (Pivoting::new(&ridged, sign, |_| true, deadline), Vec::new());
    for position in clashing(&ridged) {
        pivoting.remove(position);
    }
    while let Some(pivot) = pivoting.next_pivot() {
        let (_, sum) = pivoting.complete_square(pivot, |_, _| false);
        for position in pivoting.concave_neighbours(&sum) {
            pivoting.remove(position);
        }
        set.push(pivot);
    }
    set
}

/// Of any two variables whose product outweighs their squares, the one that has more weight in products.
fn clashing(block: &Block) -> Vec<usize> {
    let squares: Vec<f64> = block.variables.iter().map(|&x| block.square_of(x)).collect();
    let weighed = block.products.iter().filter(|((x, y), _)| x != y).map(|&((x, y), q)| {
        let [i, j] = [x, y].map(|x| block.position(x));
        (i, j, 0.25 * q * q / (squares[i] * squares[j]))
    });
    let mut blames = vec![0.0; squares.len()];
    for (i, j, weight) in weighed.clone() {
        [i, j].into_iter().for_each(|position| blames[position] += weight);
    }
    weighed.filter(|pair| pair.2 > 1.0).map(|(i, j, _)| if blames[i] > blames[j] { i } else { j }).collect()
}

/// The largest of three greedy sets: in the model's order, and in two orders that eigenvectors suggest.
fn dense_set(block: &Block, sign: f64, deadline: &Deadline) -> Vec<usize> {
    let (size, matrix) = (block.variables.len(), block.matrix(sign));
    let entry = |i: usize, j: usize| matrix[i * size + j] / (matrix[i * size + i] * matrix[j * size + j]).sqrt();
    let budget = BASE_MULTIPLICATIONS + MULTIPLICATIONS_PER_PRODUCT * block.products.len();
    let mut best = greedy(&entry, 0..size, budget, deadline);
    let count = size.min(GUIDING_SAMPLE);
    let sample: Vec<usize> = (0..count).map(|index| index * size / count).collect();
    // The second suits a convex part of low rank, whose variables have little weight outside the null space.
    let blames: [fn(f64) -> f64; 2] = [|value| (-value).max(0.0), |value| f64::from(value.abs() > RIDGE)];
    for blame in blames {
        if best.len() + 1 < size {
            let ranked = by_eigenvectors(&|i, j| entry(sample[i], sample[j]), count, blame, deadline);
            let others = (0..size).filter(|i| sample.binary_search(i).is_err());
            let guided = greedy(&entry, ranked.into_iter().map(|i| sample[i]).chain(others), budget, deadline);
            best = if guided.len() > best.len() { guided } else { best };
        }
    }
    best
}

/// Takes each index whose row extends the Cholesky factor of those before it, until `budget` multiplications are done.
fn greedy(
    entry: &impl Fn(usize, usize) -> f64,
    order: impl Iterator<Item = usize>,
    mut budget: usize,
    deadline: &Deadline,
) -> Vec<usize> {
    let mut factor: Vec<(usize, Vec<f64>)> = Vec::new();
    for i in order {
        let Some(left) = budget.checked_sub(factor.len().pow(2) / 2).filter(|_| !deadline.has_passed()) else { break };
        budget = left;
        let mut row = Vec::with_capacity(factor.len() + 1);
        for (j, other) in &factor {
            row.push((entry(i, *j) - inner(&row, other)) / other[row.len()]);
        }
        let pivot = 1.0 + RIDGE - inner(&row, &row);
        if pivot > 0.0 {
            row.push(pivot.sqrt());
            factor.push((i, row));
        }
    }
    factor.into_iter().map(|entry| entry.0).collect()
}

/// Moves the indices with the most weight in the eigenvectors to the back, until the front is semidefinite.
/// `blame` says how much an eigenvector counts, given its eigenvalue.
fn by_eigenvectors(
    entry: &impl Fn(usize, usize) -> f64,
    size: usize,
    blame: fn(f64) -> f64,
    deadline: &Deadline,
) -> Vec<usize> {
    let (mut order, mut front): (Vec<usize>, usize) = ((0..size).collect(), size);
    while !deadline.has_passed() {
        let matrix: Vec<f64> =
            order[..front].iter().flat_map(|&i| order[..front].iter().map(move |&j| entry(i, j))).collect();
        let pairs = eigenpairs(&matrix, front).unwrap_or_default();
        let negative = pairs.iter().filter(|pair| pair.value < -RIDGE).count();
        if negative == 0 {
            break;
        }
        let mut weights = vec![0.0; size];
        for pair in &pairs {
            order.iter().zip(&pair.vector).for_each(|(&i, v)| weights[i] += blame(pair.value) * v * v);
        }
        order[..front].sort_by(|&i, &j| weights[i].total_cmp(&weights[j]));
        front -= negative.div_ceil(2);
    }
    order
}

#[cfg(test)]
mod tests {
    use bilinea_model::{Id, Quadratic};

    use super::*;
    use crate::lift::blocks::split;

    /// Convex in the variables whose index five does not divide, with as many squares of `length` terms.
    fn planted(size: usize, length: usize, rng: &mut fastrand::Rng) -> Block {
        let (mut form, inside): (_, Vec<usize>) = (Quadratic::default(), (0..size).filter(|i| i % 5 != 0).collect());
        for at in 0..inside.len() {
            let terms = (0..length).map(|k| (VarId::new(inside[(at + k * k) % inside.len()]), rng.f64() + 0.5));
            let sum = Quadratic::from_linear(terms.collect());
            form.add_product(1.0, &sum, &sum);
        }
        for outside in (0..size).step_by(5).map(VarId::new) {
            form.products.push(((outside, outside), 1.0));
            form.products
                .extend((0..2 * length).map(|_| ((outside, VarId::new(inside[rng.usize(..inside.len())])), 30.0)));
        }
        form.normalise();
        split(&form).swap_remove(0)
    }

    #[test]
    fn the_share_that_is_found_does_not_fall_with_the_size() {
        let rng = &mut fastrand::Rng::with_seed(0);
        for (size, length) in [(240, 3), (260, 3), (400, 3), (3000, 3), (300, 10), (400, 10)] {
            let block = planted(size, length, rng);
            let set = largest_convex_set(&block, 1.0, &Deadline::default());
            let part = block.restricted(|x| set.binary_search(&x).is_ok());
            assert!(10 * set.len() >= 7 * size, "{} of {size} with length {length}", set.len());
            assert!(bilinea_convex::curvatures(size, &part.products, &Deadline::default(), u64::MAX, &mut 0).is_some());
        }
    }
}
