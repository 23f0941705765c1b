//! Mixed-integer rounding of short sums of tight rows, each added to cancel a column that lies between its bounds
//! (Marchand and Wolsey, "Aggregation and mixed integer rounding to solve MIPs").

use std::sync::Arc;

use bilinea_model::{ColId, IdVec};

use super::combination::Combination;
use super::variable_bounds::VariableBounds;
use super::{NEAR, STEPS_PER_WORK};
use crate::{CutSink, RelaxedPoint, Separator};

/// The greatest ratio between the weights of two rows in a sum, each taken at unit length.
const WEIGHT_RANGE: f64 = 1e4;
/// A row may start a sum if its slack is at most this share of its length.
const MOST_SLACK: f64 = 0.05;

pub(super) struct Mir {
    combination: Combination,
    most_rows: usize,
    /// For each column that is worth cancelling, its distance from its bounds and its tight rows with coefficients.
    cancellers: IdVec<ColId, (f64, Vec<(usize, f64)>)>,
    /// The rows that may start a sum, with their ranks.
    starts: Vec<(f64, usize)>,
    rng: fastrand::Rng,
}

impl Mir {
    pub fn new(variable_bounds: &Arc<VariableBounds>, most_rows: usize) -> Self {
        Self {
            combination: Combination::new(variable_bounds),
            most_rows,
            cancellers: IdVec::filled(variable_bounds.column_count(), (0.0, Vec::new())),
            starts: Vec::new(),
            rng: fastrand::Rng::with_seed(0),
        }
    }

    fn survey_rows(&mut self, point: &RelaxedPoint<'_>) {
        self.cancellers.iter_mut().for_each(|entry| entry.1.clear());
        self.starts.clear();
        let lp = point.relaxation.lp();
        for (index, row) in lp.rows().iter().enumerate() {
            let is_cut = point.relaxation.cut_at(index).is_some();
            if row.terms.len() > if is_cut { point.longest_cut() } else { 1000 } {
                continue;
            }
            let state = self.combination.state(point, index);
            let mut is_of_use = state.has_fractional;
            for &(col, a) in row.terms.iter().filter(|term| state.is_tight() && !point.problem.integer[term.0]) {
                let distance = self.combination.distance(point, col);
                if distance > NEAR {
                    self.cancellers[col].0 = distance;
                    self.cancellers[col].1.push((index, a));
                }
                is_of_use |= point.bounds[col].widened(-NEAR).contains(point.values[col]) || distance > NEAR;
            }
            if is_of_use && state.slack <= MOST_SLACK * state.norm {
                // Rows that hold the bound up come first, and chance lets the others have their turn.
                let is_idle = lp.duals()[index] == 0.0;
                self.starts.push((f64::from(is_cut) + f64::from(is_idle) + 1.5 * self.rng.f64(), index));
            }
        }
        self.starts.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    }

    /// Adds rows to `start` until the sum gives a cut.
    fn follow_path(&mut self, point: &RelaxedPoint<'_>, start: usize, cuts: &mut CutSink<'_>) {
        let (state, row) = (self.combination.state(point, start), &point.relaxation.lp().rows()[start]);
        self.combination.clear();
        self.combination.add_row(point, start, state.side.sign());
        let most_rows = if point.depth == 0 { self.most_rows } else { self.most_rows.div_ceil(2) };
        for count in 1..=most_rows {
            let signs: &[f64] = if count == 1 && !row.sides.is_point() { &[1.0] } else { &[1.0, -1.0] };
            let (sum, most_terms) = (&mut self.combination, point.longest_cut().max(2 * row.terms.len()));
            let gives_cut = |&sign: &f64| {
                sum.write_knapsack(point, sign)
                    && sum.knapsack.round(&mut sum.steps)
                    && sum.offer(point, most_terms, cuts)
            };
            if signs.iter().any(gives_cut) || count == most_rows {
                return;
            }
            let Some((index, weight)) = self.next_row(point, state.norm) else { return };
            self.combination.add_row(point, index, weight);
        }
    }

    /// A short row, with its weight, that cancels the column which is farthest from its bounds.
    fn next_row(&mut self, point: &RelaxedPoint<'_>, first_norm: f64) -> Option<(usize, f64)> {
        let inner = self.combination.terms().filter(|term| !self.cancellers[term.0].1.is_empty());
        let mut inner: Vec<(f64, ColId, f64)> =
            inner.map(|(col, a)| (a.abs() * self.cancellers[col].0, col, a)).collect();
        inner.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        for (_, col, a) in inner {
            let mut best: Option<(f64, usize, f64)> = None;
            for &(index, b) in &self.cancellers[col].1 {
                self.combination.steps += 4;
                let (row, state) = (&point.relaxation.lp().rows()[index], self.combination.state(point, index));
                let ratio = (a / b).abs() * state.norm / first_norm;
                let is_cut = point.relaxation.cut_at(index).is_some();
                let cost = (3 + row.terms.len()) as f64 * (0.5 + f64::from(is_cut) + self.rng.f64())
                    / if row.sides.is_point() { 4.0 } else { 1.0 };
                let is_usable = ratio < WEIGHT_RANGE && ratio * WEIGHT_RANGE > 1.0 && !self.combination.has_row(index);
                if is_usable && best.is_none_or(|best| cost < best.0) {
                    best = Some((cost, index, -a / b));
                }
            }
            if let Some((_, index, weight)) = best {
                return Some((index, weight));
            }
        }
        None
    }
}

impl Separator for Mir {
    fn name(&self) -> &'static str {
        "cuts.mir"
    }

    fn separate(&mut self, point: &RelaxedPoint<'_>, cuts: &mut CutSink<'_>) -> u64 {
        self.combination.begin_round(point);
        if point.fractional_columns().next().is_some() {
            self.survey_rows(point);
            let budget = self.combination.steps + point.step_budget();
            for position in 0..self.starts.len() {
                if self.combination.steps > budget {
                    break;
                }
                self.follow_path(point, self.starts[position].1, cuts);
            }
        }
        self.combination.steps / STEPS_PER_WORK
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::{count_valid_cuts, variable_bounds};
    use super::*;
    use crate::testing::{Build, parsed, root_bounds};

    fn mir(rows: usize) -> impl Build<Mir> {
        variable_bounds(move |bounds| Mir::new(bounds, rows))
    }

    #[test]
    fn cuts_keep_every_solution() {
        assert!(count_valid_cuts(&mir(6)) > 200);
    }

    #[test]
    fn a_flow_that_passes_an_inner_node_needs_two_rows() {
        let rows = "x + s - f = 0\n f + t - g = 3\n x - 10 b <= 0\n g >= 0";
        let problem = parsed(&format!("Min\n 10 b + 9 s + 9 t\nst\n {rows}\nBinaries\n b"));
        let (before, after) = root_bounds(&problem, 5, mir(6));
        assert!((before - 3.0).abs() < 1e-6 && (after - 10.0).abs() < 1e-6);
        assert!(root_bounds(&problem, 1, mir(1)).1 < 4.0);
    }
}
