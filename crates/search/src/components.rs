//! Independent parts of a model, solved on their own.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use bilinea_model::{Id, Interval, Model, Statistics};
use bilinea_presolve::{Component, components};

use crate::session::{Allowance, Session};
use crate::solve::solve_within;
use crate::stage::Reduction;
use crate::{Outcome, Settings, SolveError, Status};

/// The work for one independent part, and for all that stay unsolved.
const COMPONENT_WORK: u64 = 400_000;

/// Solves the small independent parts and fixes them. `None` means that one of them has no solution.
pub(crate) fn fix_small_components(
    session: &Session<'_>,
    mut reduction: Reduction,
) -> Result<Option<Reduction>, SolveError> {
    let (start, mut parts) = (Instant::now(), components(&reduction.model));
    if parts.pop().is_none() {
        return Ok(Some(reduction));
    }
    let (gap, abs_gap) = (0.05 * session.settings.gap, 0.1 * session.settings.abs_gap / parts.len() as f64);
    let mut settings = Settings { gap, abs_gap, node_limit: 0, ..session.settings.clone() };
    settings.presolve.scaling = false;
    let mut bounds: Vec<Interval> = reduction.model.variables.iter().map(|variable| variable.bounds).collect();
    let mut is_solved = vec![false; bounds.len()];
    let (mut left, mut solved) = (COMPONENT_WORK.min(session.allowance.work / 2), 0);
    for Component { model, variables } in &parts {
        let (outcome, work) = solve_within(session, model, &settings, Allowance { work: left, ..Allowance::UNLIMITED });
        session.work.fetch_add(work, Relaxed);
        match outcome {
            Some(Outcome { status: Status::Infeasible, .. }) if reduction.debug_solution.is_some() => {
                return Err(SolveError::LostDebugSolution("presolve.components".into()));
            }
            Some(Outcome { status: Status::Infeasible, .. }) => return Ok(None),
            Some(Outcome {
                status: Status::Optimal,
                solution: Some(point),
                objective: Some(value),
                bound: Some(bound),
                ..
            }) if meets_rows_closely(model, &point) => {
                for (x, &value) in variables.iter().zip(&point) {
                    (bounds[x.index()], is_solved[x.index()]) = (Interval::point(value), true);
                    reduction.debug_solution.iter_mut().for_each(|debug| debug[x.index()] = value);
                }
                (reduction.slack, solved) = (reduction.slack + value - bound, solved + 1);
                reduction.cutoff += value - bound;
            }
            _ => left = left.saturating_sub(work),
        }
        if left == 0 || session.has_ended() {
            break;
        }
    }
    let mut statistics = Statistics::default();
    statistics.of("presolve.components").record(start, solved);
    session.add_statistics(&statistics);
    if solved == 0 {
        return Ok(Some(reduction));
    }
    // A part's rows hold only within the tolerance, which presolve would not grant a second time.
    reduction.model.rows.retain(|row| !row.body.variables().any(|x| is_solved[x.index()]));
    reduction.restricted(&bounds, session)
}

/// Presolve moves constants into the sides. A tolerance that grows with a side may be more than the user's row grants,
/// and a part that is fixed beyond that would spoil every solution.
fn meets_rows_closely(model: &Model, point: &[f64]) -> bool {
    let mut activities = model.rows.iter().map(|row| (row.sides, row.body.value(point)));
    activities.all(|(sides, value)| (value - sides.clamp(value)).abs() <= bilinea_model::tolerance::FEASIBILITY)
}
