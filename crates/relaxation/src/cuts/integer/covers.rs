//! Lifted covers of single rows. A knapsack over integers is lifted as in Letchford and Souli, "On lifted cover
//! inequalities: a new lifting procedure with unusual properties". With continuous items, which is what variable
//! bounds make of a flow row, it is lifted as in Marchand and Wolsey, "The 0-1 knapsack problem with a single
//! continuous variable", and that gives the flow covers.

use std::sync::Arc;

use super::combination::Combination;
use super::knapsack::{Item, Knapsack, Origin};
use super::variable_bounds::VariableBounds;
use super::{NEAR, STEPS_PER_WORK};
use crate::{CutSink, RelaxedPoint, Separator};

/// The rows that a [`Covers`] works on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rows {
    /// Those whose columns are all integral.
    Knapsacks,
    /// The others.
    Flows,
}

pub(super) struct Covers {
    combination: Combination,
    rows: Rows,
}

impl Covers {
    pub fn new(variable_bounds: &Arc<VariableBounds>, rows: Rows) -> Self {
        Self { combination: Combination::new(variable_bounds), rows }
    }
}

impl Separator for Covers {
    fn name(&self) -> &'static str {
        if self.rows == Rows::Knapsacks { "cuts.knapsack_covers" } else { "cuts.flow_covers" }
    }

    fn separate(&mut self, point: &RelaxedPoint<'_>, cuts: &mut CutSink<'_>) -> u64 {
        let (sum, budget) = (&mut self.combination, point.step_budget());
        sum.begin_round(point);
        for (index, row) in point.relaxation.lp().rows().iter().enumerate().filter(|entry| entry.1.terms.len() > 2) {
            let is_pure = row.terms.iter().all(|term| point.problem.integral[term.0]);
            if is_pure != (self.rows == Rows::Knapsacks) || point.relaxation.cut_at(index).is_some() {
                continue;
            }
            let state = sum.state(point, index);
            if sum.steps > budget || state.slack > 0.2 * state.norm || (is_pure && !state.has_fractional) {
                continue;
            }
            sum.clear();
            sum.add_row(point, index, state.side.sign());
            for sign in [1.0, -1.0].into_iter().take(1 + usize::from(row.sides.is_point())) {
                sum.steps += 10 * row.terms.len() as u64;
                if sum.write_knapsack(point, sign) && lift_cover(&mut sum.knapsack) {
                    sum.offer(point, usize::MAX, cuts);
                }
            }
        }
        sum.steps / STEPS_PER_WORK
    }
}

/// The least that the left side of a cover inequality with this `excess` loses when `weight` of the capacity goes.
/// `heavy` lists the weights in the cover that are above the excess, largest first.
pub(super) fn stairs(heavy: &[f64], excess: f64, weight: f64) -> f64 {
    let (mut reached, mut height) = (0.0, 0.0);
    for (position, member) in heavy.iter().enumerate() {
        reached += member;
        let rise = weight - reached + excess;
        if rise <= 0.0 {
            break;
        }
        height += if position + 1 == heavy.len() { rise } else { rise.min(excess) };
    }
    height
}

/// Replaces the inequality by a lifted cover inequality, if a violated one is found.
fn lift_cover(knapsack: &mut Knapsack) -> bool {
    for index in 0..knapsack.items.len() {
        let item = knapsack.items[index];
        if item.integral && item.weight < 0.0 && item.upper == 1.0 {
            knapsack.complement(index);
        }
    }
    knapsack.items.retain(|item| item.weight < 0.0 || (item.integral && !matches!(item.origin, Origin::Row(_))));
    let is_pure = knapsack.items.iter().all(|item| item.weight > 0.0);
    let merits: [fn(&Item) -> f64; 2] = [|item| item.value + 1e-9 * item.weight, |item| item.value * item.weight];
    let lifted = merits.into_iter().filter_map(|merit| {
        let cover = greedy_cover(knapsack, merit)?;
        let (weights, capacity) = if is_pure { lift_pure(knapsack, &cover) } else { lift_mixed(knapsack, &cover)? };
        let terms = || weights.iter().zip(&knapsack.items);
        let violation = terms().map(|(a, item)| a * item.value).sum::<f64>() - capacity;
        let norm = terms().map(|(a, item)| (a * item.unit).powi(2)).sum::<f64>().sqrt();
        (violation > 1e-4 * norm).then(|| (violation / norm, weights, capacity))
    });
    let Some((_, weights, capacity)) = lifted.max_by(|a, b| a.0.total_cmp(&b.0)) else { return false };
    knapsack.items.iter_mut().zip(weights).for_each(|(item, weight)| item.weight = weight);
    knapsack.capacity = capacity;
    true
}

/// The binaries of most merit that together clearly exceed the capacity, heaviest first.
fn greedy_cover(knapsack: &Knapsack, merit: fn(&Item) -> f64) -> Option<Vec<usize>> {
    let Knapsack { items, capacity } = knapsack;
    let may_cover = |&index: &usize| items[index].integral && items[index].upper == 1.0 && items[index].value > NEAR;
    let mut cover: Vec<usize> = (0..items.len()).filter(may_cover).collect();
    cover.sort_by(|&a, &b| merit(&items[b]).total_cmp(&merit(&items[a])));
    let mut total = 0.0;
    let last = cover.iter().position(|&index| {
        total += items[index].weight;
        total > capacity + 1e-5 * capacity.max(1.0)
    })?;
    cover.truncate(last + 1);
    cover.sort_by(|&a, &b| items[b].weight.total_cmp(&items[a].weight));
    (*capacity > 0.0).then_some(cover)
}

fn lift_pure(knapsack: &Knapsack, cover: &[usize]) -> (Vec<f64>, f64) {
    let weights = || cover.iter().map(|&index| knapsack.items[index].weight);
    // The level at which the cover's weights have to be cut off to fill the capacity exactly.
    let (mut rest, mut level) = (knapsack.capacity, 0.0);
    for (lighter, weight) in weights().rev().enumerate() {
        level = rest / (cover.len() - lighter) as f64;
        if weight >= level {
            break;
        }
        rest -= weight;
    }
    let sums = weights().scan(0.0, |sum, weight| {
        *sum += weight.min(level);
        Some(*sum + NEAR * sum.max(1.0))
    });
    let sums: Vec<f64> = sums.collect();
    let displaced = |item: &Item| sums.partition_point(|&sum| sum < item.weight) as f64;
    let mut lifted: Vec<f64> = knapsack.items.iter().map(displaced).collect();
    cover.iter().for_each(|&index| lifted[index] = lifted[index].max(1.0));
    (lifted, cover.len() as f64 - 1.0)
}

fn lift_mixed(knapsack: &Knapsack, cover: &[usize]) -> Option<(Vec<f64>, f64)> {
    let weights = || cover.iter().map(|&index| knapsack.items[index].weight);
    let excess = weights().sum::<f64>() - knapsack.capacity;
    let heavy: Vec<f64> = weights().take_while(|&weight| weight > excess).collect();
    let lift = |item: &Item| if item.weight < 0.0 { item.weight } else { stairs(&heavy, excess, item.weight) };
    let mut lifted: Vec<f64> = knapsack.items.iter().map(lift).collect();
    cover.iter().for_each(|&index| lifted[index] = knapsack.items[index].weight.min(excess));
    let rounding = 1e-14 * knapsack.capacity * cover.len() as f64;
    (!heavy.is_empty()).then(|| (lifted, weights().map(|weight| weight.min(excess)).sum::<f64>() - excess + rounding))
}

#[cfg(test)]
mod tests {
    use super::super::testing::{count_valid_cuts, variable_bounds};
    use super::*;
    use crate::testing::{Build, parsed, root_bounds};

    fn covers(rows: Rows) -> impl Build<Covers> {
        variable_bounds(move |bounds| Covers::new(bounds, rows))
    }

    #[test]
    fn cuts_keep_every_solution() {
        assert!(count_valid_cuts(&covers(Rows::Knapsacks)) > 100);
        assert!(count_valid_cuts(&covers(Rows::Flows)) > 50);
    }

    #[test]
    fn a_heavy_item_is_lifted_into_the_cover() {
        let problem = parsed("Min\n - a - b - c - 1.9 d\nst\n 5 a + 5 b + 5 c + 10 d <= 14\nBinaries\n a b c d");
        let (before, after) = root_bounds(&problem, 1, covers(Rows::Knapsacks));
        assert!((before + 2.8).abs() < 1e-6 && (after + 2.0).abs() < 1e-6);
    }

    #[test]
    fn two_arcs_that_exceed_a_capacity_give_a_flow_cover() {
        let rows = "x + y + z <= 10\n x - 7 a <= 0\n y - 7 b <= 0";
        let problem = parsed(&format!("Min\n 2 a + 2 b - x - y\nst\n {rows}\nBinaries\n a b"));
        let (before, after) = root_bounds(&problem, 1, covers(Rows::Flows));
        assert!(before < -7.0 && (after + 6.0).abs() < 1e-6);
    }
}
