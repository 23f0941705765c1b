//! Structural convexity (Fampa and Lee, "Efficient treatment of bilinear forms in global optimization"): large sets of
//! variables in which a form is convex. Their products stay whole, and only the products with the rest are lifted.

use bilinea_dense::{eigenpairs, inner};
use bilinea_form::{Affine, Problem};
use bilinea_model::{Deadline, Interval, Quadratic, VarId};

use super::blocks::{self, Block};
use super::{Lifter, column};

/// A smaller block gains less from convexity than it loses in cuts on its products.
const SMALLEST_PART: usize = 4;
/// The largest block that is searched, and the largest whose eigenvectors guide the search.
const LARGEST_BLOCK: usize = 1000;
const LARGEST_GUIDED: usize = 250;
/// Added to the unit diagonal, so that a singular block has a Cholesky factor.
const RIDGE: f64 = 1e-8;

/// A large set of variables in which `objective` is convex, or all but.
pub fn convex_variables(objective: &Quadratic, deadline: &Deadline) -> Vec<VarId> {
    blocks::split(objective).iter().flat_map(|block| largest_convex_set(block, 1.0, deadline)).collect()
}

impl Lifter<'_> {
    /// Takes the products of at most two convex parts out of `block`, and returns them as weighted squares.
    pub(super) fn convex_parts(&mut self, block: &mut Block, sides: Interval) -> Option<Vec<(f64, Affine)>> {
        let is_wanted = self.settings.convexity && self.settings.structural_convexity && !sides.is_bounded();
        if !is_wanted || block.variables.len() <= SMALLEST_PART {
            return None;
        }
        let sign = if sides.hi.is_finite() { 1.0 } else { -1.0 };
        let (mut rest, mut squares) = (restricted(block, |_| true), Vec::new());
        for is_largest in [true, false] {
            let set = largest_convex_set(&rest, sign, self.deadline);
            let is_inside = |x: VarId| set.binary_search(&x).is_ok();
            let part = restricted(&rest, is_inside);
            let is_large = set.len() >= SMALLEST_PART && 2 * set.len() >= rest.variables.len();
            let is_worthwhile = is_large && part.products.len() >= 2 * set.len();
            let Some(found) = is_worthwhile.then(|| part.squares(sign, set.len(), &self.problem.bounds)).flatten()
            else {
                break;
            };
            squares.extend(found);
            block.products.retain(|&((x, y), _)| !(is_inside(x) && is_inside(y)));
            rest = restricted(&rest, |x| !is_inside(x));
            self.problem.spared.extend(set.iter().filter(|_| is_largest).map(|&x| column(x)));
        }
        (!squares.is_empty()).then_some(squares)
    }
}

/// Branching on the other columns has to be enough to enforce every product.
pub(super) fn spare_only_if_safe(problem: &mut Problem) {
    let is_spared = |col| problem.spared.contains(&col);
    let mut nonconvex = problem.products.iter().filter(|it| (it.needs_floor || it.needs_ceiling) && !it.is_convex());
    if nonconvex.any(|it| is_spared(it.x) && is_spared(it.y)) {
        problem.spared.clear();
    }
}

fn restricted(block: &Block, is_kept: impl Fn(VarId) -> bool) -> Block {
    let (variables, linear) = block.variables.iter().zip(&block.linear).filter(|entry| is_kept(*entry.0)).unzip();
    let products = block.products.iter().copied().filter(|&((x, y), _)| is_kept(x) && is_kept(y)).collect();
    Block { variables, products, linear }
}

/// The largest of three greedy sets: in the model's order, and in two orders that eigenvectors suggest.
fn largest_convex_set(block: &Block, sign: f64, deadline: &Deadline) -> Vec<VarId> {
    let squared: Vec<VarId> = block.variables.iter().copied().filter(|&x| sign * block.square_of(x) > 0.0).collect();
    let size = squared.len();
    if size > LARGEST_BLOCK || deadline.has_passed() {
        return Vec::new();
    }
    let matrix = restricted(block, |x| squared.binary_search(&x).is_ok()).matrix(sign);
    let entry = |i: usize, j: usize| matrix[i * size + j] / (matrix[i * size + i] * matrix[j * size + j]).sqrt();
    let mut best = greedy(&entry, 0..size);
    // The second suits a convex part of low rank, whose variables have little weight outside the null space.
    let blames: [fn(f64) -> f64; 2] = [|value| (-value).max(0.0), |value| f64::from(value.abs() > RIDGE)];
    for blame in blames {
        if best.len() + 1 < size && size <= LARGEST_GUIDED {
            let guided = greedy(&entry, by_eigenvectors(&entry, size, blame, deadline).into_iter());
            best = if guided.len() > best.len() { guided } else { best };
        }
    }
    best.sort_unstable();
    best.into_iter().map(|i| squared[i]).collect()
}

/// Takes each index whose row extends the Cholesky factor of those before it.
fn greedy(entry: &impl Fn(usize, usize) -> f64, order: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut factor: Vec<(usize, Vec<f64>)> = Vec::new();
    for i in order {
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
    use bilinea_model::{Id, Model, Row, Variable};

    use super::*;
    use crate::{LiftSettings, lift};

    /// `x'Qx + y'Ry + x'Ay` with singular semidefinite `Q` and `R`, and the variables in a random order.
    fn form(seed: u64) -> (Model, Vec<VarId>) {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let variables = vec![Variable::continuous("", Interval::new(-1.0, 2.0)); 17];
        let mut model = Model { variables: variables.into(), ..Model::default() };
        let mut order: Vec<VarId> = model.variables.ids().collect();
        rng.shuffle(&mut order);
        let (x, y) = order.split_at(12);
        let mut sum = |of: &[VarId]| {
            Quadratic::from_linear(of.iter().map(|&it| (it, [-2.0, -1.0, 1.0, 3.0][rng.usize(..4)])).collect())
        };
        for side in [x, x, x, x, x, y, y, y] {
            let sum = sum(side);
            model.objective.add_product(1.0, &sum, &sum);
        }
        for _ in 0..5 {
            model.objective.add_product(1.0, &sum(x), &sum(y));
        }
        model.objective.linear = sum(&order).linear;
        let mut negated = model.objective.clone();
        negated.scale(-1.0);
        model.rows.push(Row::new("", negated, Interval::at_least(-50.0)));
        model.normalise();
        (model, x.to_vec())
    }

    #[test]
    fn the_planted_convex_set_is_found_and_lifting_keeps_all_values() {
        let (deadline, mut found) = (Deadline::default(), 0);
        for seed in 0..40 {
            let (model, planted) = form(seed);
            let set = convex_variables(&model.objective, &deadline);
            let problem = lift(&model, &LiftSettings::default(), &deadline);
            let nonconvex = problem.products.iter().filter(|product| !product.is_convex()).count();
            found +=
                usize::from(planted.iter().all(|x| set.contains(x)) && nonconvex <= 60 && problem.spared.len() >= 12);
            let point: Vec<f64> =
                model.variables.ids().map(|x| ((x.index() as u64 + seed) % 7) as f64 / 3.0 - 1.0).collect();
            let (lifted, value) = (problem.lift_point(&point), model.objective.value(&point));
            assert!((problem.objective(&lifted) - value).abs() < 1e-9);
            assert!((problem.rows.last().unwrap().violation(&lifted) - (value - 50.0)).abs() < 1e-9);
        }
        assert!(found >= 36, "{found}");
    }
}
