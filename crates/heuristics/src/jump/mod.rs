//! Feasibility jump (Luteberget and Sartor, "Feasibility Jump: an LP-free Lagrangian MIP heuristic"): one variable at a
//! time jumps to where the weighted violation is least, and a row that no jump helps gains weight.
//! With all other variables fixed a quadratic row is a parabola, so its jumps are roots.

mod rows;

use bilinea_model::{ColId, Id, Interval, Model, VarId};
use fastrand::Rng;

use self::rows::{Rows, Section};
use crate::{Context, Heuristic};

/// The variables of a violated row that compete for one jump. Trying all would make a long row slow.
const SAMPLED_VARIABLES: usize = 25;
/// The further rows of a variable whose sides it may jump to. Trying all would cost their number squared.
const SAMPLED_ROWS: usize = 3;
const OPERATIONS_PER_WORK: u64 = 100;
/// The operations of looking at a row or a variable, besides those for its terms.
const OVERHEAD: u64 = 10;
/// The search gives up after this work for each term in which the violated rows have not fallen by a tenth.
const PATIENCE_PER_TERM: u64 = 3;
const PROGRESS: f64 = 0.9;
const BASE_PATIENCE: u64 = 1_000;
/// A jump along a nearly flat row would end so far out that the activities lose their digits.
const FARTHEST: f64 = 1e9;
/// Gains below this are rounding errors.
const LEAST_GAIN: f64 = 1e-12;
/// Steps between two looks at the clock.
const STEPS_PER_CHECK: usize = 32;

pub(crate) struct FeasibilityJump;

impl Heuristic for FeasibilityJump {
    fn name(&self) -> &'static str {
        "heuristics.jump"
    }

    fn run(&mut self, context: &mut Context<'_, '_>) -> bool {
        if context.solver.incumbent().is_some() {
            return false;
        }
        let (bounds, budget, deadline) = (context.global_bounds(), context.work_left(), context.deadline);
        let mut start = context.point[..bounds.len()].to_vec();
        // A product of two zeros follows neither factor.
        for &((x, y), _) in context.model.rows.iter().flat_map(|row| &row.body.products) {
            if context.point[ColId::new(x.index())] == 0.0 && context.point[ColId::new(y.index())] == 0.0 {
                (start[x.index()], start[y.index()]) = (1.0, 1.0);
            }
        }
        let mut search = Search::new(context.model, &bounds, &start);
        search.run(context.rng, |work| work < budget && !deadline.has_passed());
        context.own_work += search.work();
        if search.rows.violated.is_empty() {
            context.submit(&search.rows.point);
        }
        true
    }
}

#[derive(Clone, Copy)]
struct Jump {
    variable: usize,
    value: f64,
    gain: f64,
}

struct Search<'a> {
    model: &'a Model,
    bounds: &'a [Interval],
    rows: Rows,
    sections: Vec<Section>,
}

impl<'a> Search<'a> {
    fn new(model: &'a Model, bounds: &'a [Interval], start: &[f64]) -> Self {
        let values = model.variables.iter().zip(bounds).zip(start);
        let point = values.map(|((it, range), &value)| range.clamp(if it.integer { value.round() } else { value }));
        Self { model, bounds, rows: Rows::new(model, point.collect()), sections: Vec::new() }
    }

    fn work(&self) -> u64 {
        self.rows.operations / OPERATIONS_PER_WORK
    }

    /// Jumps until no row is violated or progress has ceased.
    fn run(&mut self, rng: &mut Rng, may_go_on: impl Fn(u64) -> bool) {
        let patience = BASE_PATIENCE + PATIENCE_PER_TERM * self.model.term_count() as u64;
        let (mut fewest_violated, mut last_record) = (f64::INFINITY, 0);
        while self.work() < last_record + patience && may_go_on(self.work()) {
            for _ in 0..STEPS_PER_CHECK {
                let Some(&row) = rng.choice(&self.rows.violated) else { return };
                self.mend(row, rng);
                let violated = self.rows.violated.len() as f64;
                if violated < PROGRESS * fewest_violated {
                    (fewest_violated, last_record) = (violated, self.work());
                }
            }
        }
    }

    /// Takes the best jump among some variables of `row`, or makes the row dearer if none gains.
    fn mend(&mut self, row: usize, rng: &mut Rng) {
        let count = self.rows.members[row].len();
        let first = rng.usize(..count.max(1));
        let mut best: Option<Jump> = None;
        self.rows.operations += OVERHEAD;
        for offset in 0..count.min(SAMPLED_VARIABLES) {
            let jump = self.best_jump(self.rows.members[row][(first + offset) % count], row, rng);
            if jump.gain > best.map_or(LEAST_GAIN, |best| best.gain) {
                best = Some(jump);
            }
        }
        if let Some(Jump { variable, value, .. }) = best {
            self.rows.sections(variable, &mut self.sections);
            self.rows.set(variable, value, &self.sections);
        }
        if self.rows.shortfall(row) != 0.0 {
            self.rows.raise_weight(row);
        }
    }

    /// The best of the values of `variable` at which `row`, or one of a few others, reaches a side, and the bounds beyond.
    fn best_jump(&mut self, variable: usize, row: usize, rng: &mut Rng) -> Jump {
        let (at, range) = (self.rows.point[variable], self.bounds[variable]);
        let is_integer = self.model.variables[VarId::new(variable)].integer;
        self.rows.sections(variable, &mut self.sections);
        self.rows.operations += OVERHEAD;
        if is_integer && range.width() == 1.0 {
            let value = range.lo + range.hi - at;
            return Jump { variable, value, gain: self.rows.gain(&self.sections, value - at) };
        }
        let mut best = Jump { variable, value: at, gain: 0.0 };
        let own = self.sections.partition_point(|section| section.row < row);
        let count = self.sections.len();
        let others = (0..SAMPLED_ROWS.min(count - 1)).map(|_| (own + rng.usize(1..count)) % count);
        for section in std::iter::once(own).chain(others).map(|index| self.sections[index]) {
            let (sides, activity) = (self.rows.sides[section.row], self.rows.activities[section.row]);
            let side = if (sides.lo - activity).abs() < (sides.hi - activity).abs() { sides.lo } else { sides.hi };
            for step in section.steps_to(side - activity).into_iter().filter(|step| step.is_finite()) {
                let target = range.clamp(at + step);
                let end = if step > 0.0 { range.hi } else { range.lo };
                let values = if is_integer { [target.floor(), target.ceil()] } else { [target, end] };
                for value in values.into_iter().filter(|&it| it != at && range.contains(it) && it.abs() < FARTHEST) {
                    let gain = self.rows.gain(&self.sections, value - at);
                    if gain > best.gain {
                        best = Jump { variable, value, gain };
                    }
                }
            }
        }
        best
    }
}

#[cfg(test)]
mod tests {
    use bilinea_model::testing::{feasible_grid, random_model};

    use super::*;

    #[test]
    fn jumps_keep_the_activities_and_mostly_end_at_a_solution() {
        let (mut feasible, mut found) = (0, 0);
        for seed in 0..300 {
            let model = random_model(seed, 0.3);
            let bounds: Vec<Interval> = model.variables.iter().map(|it| it.bounds).collect();
            let mut search = Search::new(&model, &bounds, &vec![0.3; bounds.len()]);
            search.run(&mut Rng::with_seed(seed), |_| true);
            let Rows { point, activities, violated, .. } = &search.rows;
            for (row, activity) in model.rows.iter().zip(activities) {
                assert!((row.body.value(point) - activity).abs() < 1e-8, "seed {seed}");
            }
            assert!(!violated.is_empty() || model.is_feasible(point), "seed {seed}");
            if !feasible_grid(&model, 2).is_empty() {
                feasible += 1;
                found += usize::from(violated.is_empty());
            }
        }
        assert!(10 * found > 8 * feasible, "{found} of {feasible}");
    }
}
