//! Eigenvector cuts on small blocks (Qualizza, Belotti and Margot, "Linear programming relaxations of quadratically
//! constrained quadratic programs"). Where all products of some variables have columns, `(c + v'x)^2 >= 0` is linear.

use bilinea_dense::eigenpairs;
use bilinea_domain::Domain;
use bilinea_form::Problem;
use bilinea_model::ColId;
use rustc_hash::FxHashSet;

use crate::{CutSink, RelaxedPoint, Scope, Separator};

/// A cut has the square of a block's size in terms.
const LARGEST_BLOCK: usize = 6;
/// The blocks of a round in the tree. At the root every seed has one.
const MOST_BLOCKS: usize = 300;

pub(super) struct Eigenvectors {
    /// The variables that have a square and a product with another such variable.
    seeds: Vec<ColId>,
    next_seed: usize,
}

/// The column that stands for `x * y`.
fn column_of(problem: &Problem, x: ColId, y: ColId) -> Option<ColId> {
    if x == y && problem.is_binary(x) { Some(x) } else { problem.product_of(x, y).map(|product| product.w) }
}

fn partners(problem: &Problem, x: ColId) -> impl Iterator<Item = ColId> {
    let others = problem.products_of[x].iter().map(move |&id| problem.products[id].partner(x));
    others.filter(move |&y| y != x && column_of(problem, y, y).is_some())
}

impl Eigenvectors {
    /// `None` if there is no block. Binaries start none, since odd cycles serve them better.
    pub fn new(domain: &Domain<'_>) -> Option<Self> {
        let problem = domain.problem();
        let squared = problem.products.iter().filter(|it| it.is_square()).map(|it| it.x);
        let seeds: Vec<ColId> = squared.filter(|&x| partners(problem, x).next().is_some()).collect();
        (!seeds.is_empty()).then_some(Self { seeds, next_seed: 0 })
    }
}

/// The length that counts as one for `x`.
fn unit(point: &RelaxedPoint<'_>, x: ColId) -> f64 {
    point.bounds[x].width().min(10.0 * point.values[x].abs().max(1.0)).max(1e-6)
}

/// The scaled error of the product of `x` and `y`, if it has a column.
fn error(point: &RelaxedPoint<'_>, x: ColId, y: ColId) -> Option<f64> {
    let at_w = point.values[column_of(point.problem, x, y)?];
    Some((at_w - point.values[x] * point.values[y]) / (unit(point, x) * unit(point, y)))
}

/// Grows a block from `seed`, each time by the variable whose products with it are the most wrong.
fn grow(point: &RelaxedPoint<'_>, seed: ColId) -> Vec<ColId> {
    let mut candidates: Vec<(ColId, f64)> = partners(point.problem, seed).map(|y| (y, 0.0)).collect();
    let mut block = vec![seed];
    while block.len() < LARGEST_BLOCK {
        let last = block[block.len() - 1];
        candidates
            .retain_mut(|(y, score)| *y != last && error(point, last, *y).inspect(|it| *score += it * it).is_some());
        let Some(best) = candidates.iter().max_by(|a, b| a.1.total_cmp(&b.1)).filter(|it| it.1 > 1e-10) else { break };
        block.push(best.0);
    }
    block.sort_unstable();
    block
}

/// Offers `(v'x - v'x*)^2 >= 0` for the direction `v` in which the block's errors are the most negative.
fn offer(block: &[ColId], point: &RelaxedPoint<'_>, cuts: &mut CutSink<'_>) -> Option<()> {
    let errors: Option<Vec<f64>> = block.iter().flat_map(|&x| block.iter().map(move |&y| error(point, x, y))).collect();
    let least = eigenpairs(&errors?, block.len())?.into_iter().next().filter(|pair| pair.value < -1e-5)?;
    let weights = block.iter().zip(least.vector).filter(|entry| entry.1.abs() > 0.02);
    let direction: Vec<(ColId, f64)> = weights.map(|(&x, v)| (x, v / unit(point, x))).collect();
    let centre = bilinea_model::dot(&direction, point.values);
    let mut terms = Vec::new();
    for &(x, a) in &direction {
        terms.push((x, 2.0 * centre * a));
        for &(y, b) in &direction {
            terms.push((column_of(point.problem, x, y)?, -a * b));
        }
    }
    cuts.offer(terms, centre * centre, Scope::Global).then_some(())
}

impl Separator for Eigenvectors {
    fn name(&self) -> &'static str {
        "cuts.eigenvectors"
    }

    fn separate(&mut self, point: &RelaxedPoint<'_>, cuts: &mut CutSink<'_>) -> u64 {
        let (mut seen, mut work) = (FxHashSet::default(), 0);
        let blocks = if point.depth == 0 { self.seeds.len() } else { self.seeds.len().min(MOST_BLOCKS) };
        for _ in (0..blocks).take_while(|_| !point.deadline.has_passed()) {
            self.next_seed = (self.next_seed + 1) % self.seeds.len();
            let seed = self.seeds[self.next_seed];
            let block = grow(point, seed);
            work += 1 + point.problem.products_of[seed].len() / 8;
            if block.len() > 1 && seen.insert(block.clone()) {
                offer(&block, point, cuts);
                work += 2 * block.len();
            }
        }
        work as u64
    }
}

#[cfg(test)]
mod tests {
    use bilinea_domain::Implications;

    use super::super::testing::form_cases;
    use super::*;
    use crate::testing::{parsed, root_bounds};

    fn eigenvectors(domain: &Domain<'_>, _: &Implications) -> Eigenvectors {
        Eigenvectors::new(domain).unwrap()
    }

    #[test]
    fn eigenvector_cuts_keep_every_solution() {
        assert!(form_cases(100, true).map(|case| case.count_valid_cuts(&eigenvectors)).sum::<usize>() > 200);
    }

    #[test]
    fn eigenvector_cuts_close_the_gap_of_a_nearly_convex_form() {
        let problem = parsed("Min\n [2 x^2 + 4.2 x * y + 2 y^2] / 2\nBounds\n -1 <= x <= 1\n -1 <= y <= 1");
        let (before, after) = root_bounds(&problem, 30, eigenvectors);
        assert!(before < -1.0 && (after + 0.1).abs() < 0.01);
    }
}
