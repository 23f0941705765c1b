//! Proofs that a quadratic form is at least a weighted sum of the squares of its variables.

use bilinea_model::{Deadline, Id, VarId};

use crate::cholesky::UnitMatrix;

/// The shares of its diagonal that a block is tried without, in turn. A singular block needs a negative one.
const SHARES: [f64; 4] = [1e-6, 1e-10, -1e-13, -1e-11];
/// Data that differ in the thirteenth digit make a block semidefinite if it passes with this share.
const SHARE_OF_ROUNDING: f64 = SHARES[2];

/// The weight of a variable's square in a sum that is nowhere above the form.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Curvature {
    /// The weight, with a margin for rounding. It is a little below zero in a singular block.
    pub least: f64,
    /// Whether the variable's block is semidefinite but for the rounding of its data.
    pub is_convex: bool,
}

/// A connected part of a form, in units that make its diagonal one.
#[derive(Default)]
struct Block {
    variables: Vec<usize>,
    above: Vec<(usize, usize, f64)>,
}

/// The curvatures of `size` variables in the sum of `products`, which may repeat and may each be off by a rounding.
/// There are none if the form is not convex or nearly so, or if finding out would take `work` beyond `most_work`.
pub fn curvatures(
    size: usize,
    products: &[((VarId, VarId), f64)],
    deadline: &Deadline,
    most_work: u64,
    work: &mut u64,
) -> Option<Vec<Curvature>> {
    *work += (size + products.len()) as u64 / 10;
    let (mut diagonal, mut terms) = (vec![0.0; size], vec![0usize; size]);
    for &((x, y), q) in products {
        [x, y].into_iter().for_each(|factor| terms[factor.index()] += 1);
        if x == y {
            diagonal[x.index()] += (q >= 0.0).then_some(q)?;
        }
    }
    let roots: Vec<f64> = diagonal.iter().map(|entry| entry.sqrt()).collect();
    let (mut cross, mut row_sums) = (Vec::new(), vec![1.0; size]);
    for &((x, y), q) in products.iter().filter(|&&((x, y), q)| x != y && q != 0.0) {
        let (i, j) = (x.index().min(y.index()), x.index().max(y.index()));
        let entry = Some(0.5 * q / (roots[i] * roots[j])).filter(|entry| entry.is_finite())?;
        [i, j].into_iter().for_each(|index| row_sums[index] += entry.abs());
        cross.push((i, j, entry));
    }
    let curvature = |index: usize, share: f64, rounding: f64| {
        let forming = (terms[index] + 8) as f64 * f64::EPSILON * row_sums[index];
        Curvature { least: diagonal[index] * (share - rounding - forming), is_convex: share >= SHARE_OF_ROUNDING }
    };
    let mut curvatures: Vec<Curvature> = (0..size).map(|index| curvature(index, 1.0, 0.0)).collect();
    for Block { variables, above } in blocks(size, &cross) {
        let mut matrix = UnitMatrix::new(variables.len(), above.into_iter())?;
        let (share, factor) = SHARES.into_iter().find_map(|share| {
            (work.saturating_add(matrix.factor_work()) <= most_work && !deadline.has_passed()).then_some(())?;
            *work += matrix.factor_work();
            Some((share, matrix.factorise(1.0 - share)?))
        })?;
        for (index, rounding) in variables.into_iter().zip(factor.rounding()) {
            curvatures[index] = curvature(index, share, rounding);
        }
    }
    Some(curvatures)
}

fn blocks(size: usize, cross: &[(usize, usize, f64)]) -> Vec<Block> {
    let mut parents: Vec<usize> = (0..size).collect();
    let mut is_linked = vec![false; size];
    for &(i, j, _) in cross {
        let (first, second) = (root(&mut parents, i), root(&mut parents, j));
        parents[first] = second;
        (is_linked[i], is_linked[j]) = (true, true);
    }
    let mut blocks: Vec<Block> = (0..size).map(|_| Block::default()).collect();
    let mut places = vec![0; size];
    for index in (0..size).filter(|&index| is_linked[index]) {
        let variables = &mut blocks[root(&mut parents, index)].variables;
        places[index] = variables.len();
        variables.push(index);
    }
    cross.iter().for_each(|&(i, j, entry)| blocks[root(&mut parents, i)].above.push((places[i], places[j], entry)));
    blocks.retain(|block| !block.variables.is_empty());
    blocks
}

fn root(parents: &mut [usize], mut index: usize) -> usize {
    while parents[index] != index {
        parents[index] = parents[parents[index]];
        index = parents[index];
    }
    index
}

#[cfg(test)]
mod tests {
    use bilinea_model::Quadratic;

    use super::*;

    fn of(size: usize, form: &Quadratic) -> Option<Vec<Curvature>> {
        curvatures(size, &form.products, &Deadline::default(), u64::MAX, &mut 0)
    }

    /// The squared differences along a path, which vanish where all variables are equal, plus `ridge` times each square.
    fn path(size: usize, ridge: f64) -> Quadratic {
        let mut form = Quadratic::default();
        for index in 1..size {
            let difference = Quadratic::from_linear(vec![(VarId::new(index - 1), 1.0), (VarId::new(index), -1.0)]);
            form.add_product(1.0 + (index % 3) as f64, &difference, &difference);
        }
        form.products.extend((0..size).map(|index| ((VarId::new(index), VarId::new(index)), ridge)));
        form.normalise();
        form
    }

    #[test]
    fn the_squares_stay_below_the_form_in_its_flattest_direction() {
        let rng = &mut fastrand::Rng::with_seed(0);
        for _ in 0..200 {
            let (size, ridge) = (rng.usize(2..60), [1.0, 1e-4, 1e-8, 0.0, -1e-12][rng.usize(..5)]);
            let found = of(size, &path(size, ridge)).unwrap();
            assert!(found.iter().map(|it| it.least).sum::<f64>() <= ridge * size as f64);
            assert!(found.iter().all(|it| (it.least > 0.0) == (ridge > 0.0)));
            assert!(ridge < 0.0 || found.iter().all(|it| it.is_convex));
        }
    }

    #[test]
    fn a_slightly_concave_form_and_one_beyond_the_budget_have_none() {
        assert!(of(5000, &path(5000, 0.0)).is_some() && of(5000, &path(5000, -1e-9)).is_none());
        assert!(curvatures(5000, &path(5000, 1.0).products, &Deadline::default(), 10, &mut 0).is_none());
    }
}
