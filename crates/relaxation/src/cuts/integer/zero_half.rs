//! Zero-half cuts: half the sum of some integer rows, rounded down. The rows are found by elimination modulo two
//! (Koster, Zymolka and Kutschka, "Algorithms to separate {0, 1/2}-Chvátal-Gomory cuts").

use std::sync::Arc;

use bilinea_model::{ColId, Id};
use rustc_hash::FxHashSet;

use super::combination::Combination;
use super::variable_bounds::VariableBounds;
use super::{NEAR, STEPS_PER_WORK};
use crate::{CutSink, RelaxedPoint, Separator};

/// A sum whose members cost more than this gives no cut worth having. At one it would give none at all.
const MOST_COST: f64 = 0.9;
const MOST_MEMBERS: usize = 60;

/// A sum of rows modulo two.
struct Parity {
    /// In order, the columns off their bounds that have an odd coefficient, then the rows, numbered after all columns.
    members: Vec<u32>,
    is_odd: bool,
}

impl Parity {
    fn add(&mut self, other: &Self) {
        let is_in = |list: &[u32], member: &u32| list.binary_search(member).is_ok();
        let gained: Vec<u32> = other.members.iter().filter(|it| !is_in(&self.members, it)).copied().collect();
        self.members.retain(|it| !is_in(&other.members, it));
        self.members.extend(gained);
        self.members.sort_unstable();
        self.is_odd ^= other.is_odd;
    }
}

pub(super) struct ZeroHalf {
    combination: Combination,
    /// For each column its distance from the nearer bound, then for each row its slack.
    costs: Vec<f64>,
}

impl ZeroHalf {
    pub fn new(variable_bounds: &Arc<VariableBounds>) -> Self {
        Self { combination: Combination::new(variable_bounds), costs: Vec::new() }
    }

    fn parities(&mut self, point: &RelaxedPoint<'_>) -> Vec<Parity> {
        let nearer_end = |col: ColId| {
            let (range, value) = (point.bounds[col], point.values[col]);
            if value - range.lo <= range.hi - value { range.lo } else { range.hi }
        };
        let (rows, mut parities) = (point.relaxation.lp().rows(), Vec::new());
        self.costs.clear();
        self.costs.extend(point.values.enumerate().map(|(col, value)| (value - nearer_end(col)).abs()));
        self.costs.resize(point.values.len() + rows.len(), 0.0);
        for (index, row) in rows.iter().enumerate().filter(|entry| entry.1.terms.len() <= 2 * point.longest_cut()) {
            if !row.terms.iter().all(|term| point.problem.integral[term.0]) {
                continue;
            }
            let state = self.combination.state(point, index);
            let Some(step) = state.step.filter(|step| state.slack < MOST_COST * step) else { continue };
            let (sign, is_odd) = (state.side.sign(), |value: f64| value.round() % 2.0 != 0.0);
            let mut parity =
                Parity { members: Vec::new(), is_odd: is_odd((sign * row.sides[state.side] / step + NEAR).floor()) };
            for &(col, _) in row.terms.iter().filter(|term| is_odd(term.1 / step)) {
                parity.is_odd ^= is_odd(nearer_end(col));
                parity.members.extend((self.costs[col.index()] > NEAR).then_some(col.index() as u32));
            }
            if state.has_fractional || !parity.members.is_empty() {
                self.costs[point.values.len() + index] = state.slack.max(0.0) / step;
                parity.members.push((point.values.len() + index) as u32);
                parity.members.sort_unstable();
                parities.push(parity);
            }
        }
        parities
    }

    /// The sets of rows whose sum is odd and cheap, found by eliminating the dearest columns first.
    fn eliminate(&mut self, mut parities: Vec<Parity>, columns: u32, budget: u64) -> Vec<Vec<u32>> {
        let cost = |members: &[u32]| members.iter().map(|&it| self.costs[it as usize]).sum::<f64>();
        let rows_of = |parity: &Parity| parity.members.partition_point(|&it| it < columns);
        let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
        let mut note = |parity: &Parity| {
            if parity.is_odd && cost(&parity.members) < MOST_COST && seen.insert(parity.members.clone()) {
                found.push(parity.members[rows_of(parity)..].to_vec());
            }
        };
        parities.iter().for_each(&mut note);
        let mut order: Vec<u32> = parities.iter().flat_map(|it| &it.members[..rows_of(it)]).copied().collect();
        order.sort_unstable_by(|&a, &b| self.costs[b as usize].total_cmp(&self.costs[a as usize]).then(a.cmp(&b)));
        order.dedup();
        for col in order {
            self.combination.steps += 2 * parities.len() as u64;
            let has_column = |parity: &Parity| parity.members.binary_search(&col).is_ok();
            let rank = |it: &Parity| cost(&it.members[rows_of(it)..]) + 1e-3 * it.members.len() as f64;
            let holders = parities.iter().enumerate().filter(|entry| has_column(entry.1));
            let Some((pivot, _)) = holders.min_by(|a, b| rank(a.1).total_cmp(&rank(b.1))) else { continue };
            let pivot = parities.swap_remove(pivot);
            parities.retain_mut(|parity| {
                if !has_column(parity) {
                    return true;
                }
                parity.add(&pivot);
                self.combination.steps += 20 + 4 * parity.members.len() as u64;
                note(parity);
                parity.members.len() <= MOST_MEMBERS && cost(&parity.members[rows_of(parity)..]) < MOST_COST
            });
            if self.combination.steps > budget {
                break;
            }
        }
        found.sort_by_key(Vec::len);
        found
    }
}

impl Separator for ZeroHalf {
    fn name(&self) -> &'static str {
        "cuts.zero_half"
    }

    fn separate(&mut self, point: &RelaxedPoint<'_>, cuts: &mut CutSink<'_>) -> u64 {
        let (columns, budget) = (point.values.len(), point.step_budget());
        self.combination.begin_round(point);
        let parities = self.parities(point);
        let most_tries = if point.depth == 0 { 60 } else { 10 };
        for rows in self.eliminate(parities, columns as u32, budget / 2).into_iter().take(most_tries) {
            let sum = &mut self.combination;
            sum.clear();
            for index in rows.into_iter().map(|member| member as usize - columns) {
                let state = sum.state(point, index);
                sum.add_row(point, index, state.side.sign() / state.step.unwrap_or(1.0));
            }
            if sum.steps < budget && sum.write_integer_knapsack(point) && sum.knapsack.round_by(2.0) {
                sum.offer(point, point.longest_cut(), cuts);
            }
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
        assert!(count_valid_cuts(&variable_bounds(ZeroHalf::new)) > 100);
    }

    #[test]
    fn an_odd_cycle_is_found() {
        let rows = "a + b <= 1\n b + c <= 1\n c + d <= 1\n d + e <= 1\n e + a <= 1";
        let problem = parsed(&format!("Max\n a + b + c + d + e\nst\n {rows}\nBinaries\n a b c d e"));
        let (before, after) = root_bounds(&problem, 1, variable_bounds(ZeroHalf::new));
        assert!((before + 2.5).abs() < 1e-6 && (after + 2.0).abs() < 1e-6);
    }
}
