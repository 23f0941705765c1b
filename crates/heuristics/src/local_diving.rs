//! Dives with the local solver in place of the relaxation, for models whose products the relaxation hardly sees.

use bilinea_model::tolerance::fractionality;
use bilinea_model::{ColId, Id, Interval};

use crate::multistart::random_start;
use crate::rounding::round_and_polish;
use crate::{Context, Heuristic};

/// The local solver leaves integers this far from their bounds.
const NEARLY_INTEGRAL: f64 = 1e-3;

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
        let mut point = if self.runs % 2 == 1 { context.point[..count].to_vec() } else { random_start(context) };
        let mut has_point = false;
        while context.work_left() > 0 {
            let bounds = local_bounds(context);
            let Some(next) = context.solve_locally(&point, &bounds) else { break };
            (point, has_point) = (next, true);
            let is_hopeless = context.model.objective.value(&point) >= context.solver.domain().cutoff();
            if is_hopeless || !round_some_up(context, &point) {
                break;
            }
        }
        if has_point {
            round_and_polish(context, &point);
        }
        true
    }
}

/// The current box for the integers. The others keep their global ranges, in which the local solver has more room.
fn local_bounds(context: &mut Context<'_, '_>) -> Vec<Interval> {
    let mut bounds = context.global_bounds();
    let columns = (0..bounds.len()).map(ColId::new).filter(|&col| context.problem.integer[col]);
    columns.for_each(|col| bounds[col.index()] = context.solver.domain().bounds()[col]);
    bounds
}

/// Rounds up the third of the fractional integers that are nearest to their ceilings. Returns whether it could.
fn round_some_up(context: &mut Context<'_, '_>, point: &[f64]) -> bool {
    let is_fractional =
        |&at: &usize| context.problem.integer[ColId::new(at)] && fractionality(point[at]) > NEARLY_INTEGRAL;
    let mut fractional: Vec<usize> = (0..point.len()).filter(is_fractional).collect();
    fractional.sort_by(|&a, &b| (point[a].ceil() - point[a]).total_cmp(&(point[b].ceil() - point[b])));
    fractional.truncate(fractional.len().div_ceil(3));
    !fractional.is_empty()
        && fractional.into_iter().all(|at| context.fix_near(ColId::new(at), point[at].ceil()).is_ok())
}
