//! Independent parts of a model, solved on their own.

use bilinea_model::tolerance::FEASIBILITY;
use bilinea_model::{Id, Interval, Model};
use bilinea_presolve::{Component, components};

use crate::job::Job;
use crate::outcome::{Outcome, SolveError, Status};
use crate::settings::Settings;
use crate::stage::{Presolved, Reduction};

/// The work for one independent part, and for all that stay unsolved.
const COMPONENT_WORK: u64 = 400_000;
/// The shares of the relative and the absolute gap that the parts may use up. The rest is for the largest one.
const GAP_SHARE: f64 = 0.05;
const ABS_GAP_SHARE: f64 = 0.1;

/// A part with a solution that is optimal but for `slack`.
struct Solved<'a> {
    part: &'a Component,
    point: Vec<f64>,
    slack: f64,
}

/// A part has no solution.
struct NoSolution;

/// Solves the small independent parts and fixes them.
pub(crate) fn fix_small_components(job: &Job<'_>, presolved: Presolved) -> Result<Presolved, SolveError> {
    let Presolved::Open(reduction) = presolved else { return Ok(presolved) };
    let mut parts = components(&reduction.model);
    // The largest is left to the search itself.
    if parts.pop().is_none() {
        return Ok(Presolved::Open(reduction));
    }
    let count = |solved: &Result<Vec<Solved<'_>>, NoSolution>| solved.as_ref().map_or(1, Vec::len);
    match job.reporter.timed("presolve.components", || solve_parts(job, &parts), count) {
        Ok(solved) if solved.is_empty() => Ok(Presolved::Open(reduction)),
        Ok(solved) => fix(job, *reduction, &solved),
        Err(NoSolution) if reduction.debug_solution.is_some() => {
            Err(SolveError::LostDebugSolution("presolve.components".into()))
        }
        Err(NoSolution) => Ok(reduction.emptied()),
    }
}

fn solve_parts<'a>(job: &Job<'_>, parts: &'a [Component]) -> Result<Vec<Solved<'a>>, NoSolution> {
    let mut settings = Settings { node_limit: 0, ..job.settings.clone() };
    settings.gap *= GAP_SHARE;
    settings.abs_gap *= ABS_GAP_SHARE / parts.len() as f64;
    settings.presolve.scaling = false;
    let mut work_left = COMPONENT_WORK.min(job.limits.most_work() / 2);
    let mut solved = Vec::new();
    for part in parts {
        let result = job.solve_within(&part.model, &settings, work_left);
        job.limits.add_work(result.work);
        match result.outcome {
            Some(Outcome { status: Status::Infeasible, .. }) => return Err(NoSolution),
            Some(Outcome {
                status: Status::Optimal,
                solution: Some(point),
                objective: Some(value),
                bound: Some(bound),
                ..
            }) if meets_rows_closely(&part.model, &point) => {
                solved.push(Solved { part, point, slack: value - bound });
            }
            _ => work_left = work_left.saturating_sub(result.work),
        }
        if work_left == 0 || job.limits.has_ended() {
            break;
        }
    }
    Ok(solved)
}

fn fix(job: &Job<'_>, mut reduction: Reduction, solved: &[Solved<'_>]) -> Result<Presolved, SolveError> {
    let mut bounds: Vec<Interval> = reduction.model.variables.iter().map(|variable| variable.bounds).collect();
    let mut is_solved = vec![false; bounds.len()];
    for Solved { part, point, slack } in solved {
        for (x, &value) in part.variables.iter().zip(point) {
            bounds[x.index()] = Interval::point(value);
            is_solved[x.index()] = true;
            reduction.debug_solution.iter_mut().for_each(|debug| debug[x.index()] = value);
        }
        reduction.slack += slack;
        reduction.cutoff += slack;
    }
    // A part's rows hold only within the tolerance, which presolve would not grant a second time.
    reduction.model.rows.retain(|row| !row.body.variables().any(|x| is_solved[x.index()]));
    reduction.restricted(job, &bounds)
}

/// Presolve moves constants into the sides. A tolerance that grows with a side may be more than the user's row grants,
/// and a part that is fixed beyond that would spoil every solution.
fn meets_rows_closely(model: &Model, point: &[f64]) -> bool {
    let mut activities = model.rows.iter().map(|row| (row.sides, row.body.value(point)));
    activities.all(|(sides, value)| (value - sides.clamp(value)).abs() <= FEASIBILITY)
}
