//! Gomory's mixed-integer cuts: the rounding of the tableau rows of fractional columns.

use std::sync::Arc;

use bilinea_convex::Place;
use bilinea_model::tolerance::fractionality;
use bilinea_model::{ColId, Id};

use super::STEPS_PER_WORK;
use super::combination::Combination;
use super::variable_bounds::VariableBounds;
use crate::{CutSink, RelaxedPoint, Separator};

const LEAST_FRACTIONALITY: f64 = 0.02;

pub(super) struct Gomory {
    combination: Combination,
    multipliers: Vec<f64>,
    single: Vec<f64>,
    rng: fastrand::Rng,
}

impl Gomory {
    pub fn new(variable_bounds: &Arc<VariableBounds>) -> Self {
        Self {
            combination: Combination::new(variable_bounds),
            multipliers: Vec::new(),
            single: Vec::new(),
            rng: fastrand::Rng::with_seed(0),
        }
    }

    /// Rounds the sum of the tableau rows of those of `columns` that are basic.
    fn try_sum(&mut self, point: &RelaxedPoint<'_>, columns: &[ColId], most_terms: usize, cuts: &mut CutSink<'_>) {
        let (sum, lp) = (&mut self.combination, point.relaxation.lp());
        self.multipliers.clear();
        self.multipliers.resize(lp.rows().len(), 0.0);
        for &col in columns.iter().filter(|col| lp.basis()[col.index()] == Place::Basic) {
            if !lp.tableau_multipliers(col, &mut self.single) {
                return;
            }
            self.multipliers.iter_mut().zip(&self.single).for_each(|(total, weight)| *total += weight);
            sum.steps += 100 + 2 * self.single.len() as u64;
        }
        let used = || self.multipliers.iter().enumerate().filter(|entry| entry.1.abs() > 1e-11);
        let count = used().count();
        sum.steps += 10 * count as u64;
        if count > 4 * most_terms {
            return;
        }
        sum.clear();
        used().for_each(|(index, &weight)| sum.add_row(point, index, weight));
        if sum.write_knapsack(point, 1.0) && sum.knapsack.round(&mut sum.steps) {
            sum.offer(point, most_terms, cuts);
        }
    }

    /// Integers of one cost often count the same thing, and rounding their sum raises the bound at once.
    fn try_equal_costs(&mut self, point: &RelaxedPoint<'_>, cuts: &mut CutSink<'_>) {
        let problem = point.problem;
        let mut priced: Vec<ColId> =
            problem.costs.ids().filter(|&it| problem.integral[it] && problem.costs[it] != 0.0).collect();
        priced.sort_by(|&a, &b| problem.costs[a].total_cmp(&problem.costs[b]));
        let budget = point.step_budget() / 3;
        for group in priced.chunk_by(|&a, &b| problem.costs[a] == problem.costs[b]) {
            let total: f64 = group.iter().map(|&col| point.values[col]).sum();
            let is_shared = group.iter().filter(|&&col| point.is_fractional(col)).count() > 1;
            if is_shared && fractionality(total) > LEAST_FRACTIONALITY && self.combination.steps < budget {
                self.try_sum(point, group, 2 * point.longest_cut(), cuts);
            }
        }
    }
}

impl Separator for Gomory {
    fn name(&self) -> &'static str {
        "cuts.gomory"
    }

    fn separate(&mut self, point: &RelaxedPoint<'_>, cuts: &mut CutSink<'_>) -> u64 {
        self.combination.begin_round(point);
        if point.depth == 0 {
            self.try_equal_costs(point, cuts);
        }
        let mut ranked: Vec<(f64, ColId)> = Vec::new();
        for col in point.fractional_columns().filter(|&col| fractionality(point.values[col]) > LEAST_FRACTIONALITY) {
            let preference = if point.problem.integer[col] { 1.0 } else { 0.3 };
            ranked.push((preference * fractionality(point.values[col]) * (1.0 + self.rng.f64()), col));
        }
        ranked.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let (budget, most_cuts) = (point.step_budget(), cuts.count() + if point.depth == 0 { 100 } else { 10 });
        for (_, col) in ranked {
            if self.combination.steps > budget || cuts.count() >= most_cuts {
                break;
            }
            self.try_sum(point, &[col], point.longest_cut(), cuts);
        }
        self.combination.steps / STEPS_PER_WORK
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::{count_valid_cuts, variable_bounds};
    use super::*;
    use crate::testing::{parsed, root_bounds};

    #[test]
    fn cuts_keep_every_solution() {
        assert!(count_valid_cuts(&variable_bounds(Gomory::new)) > 200);
    }

    #[test]
    fn a_vertex_of_two_rows_is_cut_off() {
        let problem = parsed("Min\n - 5 x - 8 y\nst\n x + y <= 6\n 5 x + 9 y <= 45\nGenerals\n x y");
        let (before, after) = root_bounds(&problem, 5, variable_bounds(Gomory::new));
        assert!((before + 41.25).abs() < 1e-6 && (after + 40.0).abs() < 1e-6);
    }
}
