//! Dives with the local solver in place of the relaxation, for models whose products the relaxation hardly sees.

use bilinea_model::tolerance::fractionality;
use bilinea_model::{ColId, Id, Interval};

use crate::multistart::random_start;
use crate::rounding::round_and_polish;
use crate::{Context, Heuristic};

/// The local solver leaves integers this far from their bounds.
const NEARLY_INTEGRAL: f64 = 1e-3;
/// With work to spare, each step rounds one of so many parts of the fractional integers.
const MOST_PARTS: usize = 3;
/// So many fractions are all candidates however small they are, or the end of a dive would take a solve for each.
const FEW: usize = 12;
/// A dive that is cut short gives nothing. Once its first solve has succeeded, a first solution is worth so many more.
const SOLVES_FOR_A_SOLUTION: u64 = 6;
/// More would keep the other heuristics and the tree waiting for seconds.
const MOST_EXTRA_WORK: u64 = 1_500_000;
/// Without a solution, a step that fails is taken back so often, and tried with this many times fewer integers.
const MOST_RETREATS: usize = 6;
const RETREAT_FACTOR: usize = 4;

#[derive(Default)]
pub(crate) struct LocalDiving {
    runs: usize,
}

impl Heuristic for LocalDiving {
    fn name(&self) -> &'static str {
        "heuristics.local_diving"
    }

    fn patience(&self) -> u64 {
        10_000
    }

    fn run(&mut self, context: &mut Context<'_, '_>) -> bool {
        let count = context.problem.variable_count;
        self.runs += 1;
        let start = if self.runs % 2 == 1 { context.point[..count].to_vec() } else { random_start(context) };
        dive(context, &start);
        true
    }
}

/// Rounds more integers up after each local solve: so many that the dive ends within its budget.
pub(crate) fn dive(context: &mut Context<'_, '_>, start: &[f64]) {
    let Some(mut step) = solve(context, start) else { return };
    let mut retreats_left = 0;
    if context.solver.incumbent().is_none() {
        context.ensure_work((SOLVES_FOR_A_SOLUTION * step.work).min(MOST_EXTRA_WORK));
        retreats_left = MOST_RETREATS;
    }
    // The integers that a step has to round for the dive to end in time.
    let mut pace = 1;
    let mut most_rounded = usize::MAX;
    while context.model.objective.value(&step.point) < context.solver.domain().cutoff() {
        let mark = context.solver.domain().mark();
        let mut chosen = candidates(context, &step.point);
        // Half of the solves are kept for retreats and for integers that turn fractional on the way.
        let steps_left = (context.work_left() / step.work / 2).max(1) as usize;
        pace = pace.max(chosen.len().div_ceil(steps_left));
        chosen.truncate(pace.max(chosen.len().div_ceil(MOST_PARTS)).min(most_rounded));
        let is_consistent = chosen.iter().all(|&col| context.fix_near(col, step.point[col.index()].ceil()).is_ok());
        if chosen.is_empty() || context.work_left() == 0 {
            break;
        }
        if let Some(next) = is_consistent.then(|| solve(context, &step.point)).flatten() {
            (step, most_rounded) = (next, most_rounded.saturating_mul(2));
            continue;
        }
        if retreats_left == 0 {
            break;
        }
        retreats_left -= 1;
        context.solver.domain().backtrack(mark);
        most_rounded = chosen.len().div_ceil(RETREAT_FACTOR);
        if let [col] = chosen[..] {
            let down = context.try_restrict(col, Interval::at_most(step.point[col.index()].floor()));
            let Some(next) = down.ok().and_then(|()| solve(context, &step.point)) else { break };
            step = next;
        }
    }
    round_and_polish(context, &step.point);
}

/// A local optimum with the work that it took.
struct Step {
    point: Vec<f64>,
    work: u64,
}

/// Solves on the current box for the integers. The others keep their global ranges, which leave more room.
fn solve(context: &mut Context<'_, '_>, start: &[f64]) -> Option<Step> {
    let mut bounds = context.global_bounds();
    let columns = (0..bounds.len()).map(ColId::new).filter(|&col| context.problem.integer[col]);
    columns.for_each(|col| bounds[col.index()] = context.solver.domain().bounds()[col]);
    let before = context.own_work;
    let point = context.solve_locally(start, &bounds)?;
    Some(Step { point, work: context.own_work - before })
}

/// The fractional integers, the nearest to their ceilings first. Many small fractions stand for few ones, so there are
/// at most twice as many as the fractions add up to.
fn candidates(context: &Context<'_, '_>, point: &[f64]) -> Vec<ColId> {
    let fraction = |col: &ColId| point[col.index()] - point[col.index()].floor();
    let is_fractional =
        |&col: &ColId| context.problem.integer[col] && fractionality(point[col.index()]) > NEARLY_INTEGRAL;
    let mut fractional: Vec<ColId> = (0..point.len()).map(ColId::new).filter(is_fractional).collect();
    fractional.sort_by(|a, b| fraction(b).total_cmp(&fraction(a)));
    let count = (2.0 * fractional.iter().map(fraction).sum::<f64>()).ceil() as usize;
    fractional.truncate(count.max(FEW));
    fractional
}
