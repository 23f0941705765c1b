//! Hands a product form that is exactly a mixed-integer linear program to HiGHS.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use bilinea_convex::{Mip, MipOptions};
use bilinea_form::Problem;
use bilinea_model::{ColId, IdVec, Interval, LinearRow, Model, Statistics, VarId};
use bilinea_presolve::{ExpansionStrategy, LiftSettings};

use crate::stage::Stage;
use crate::{Settings, SolveError, Status};

/// With a larger bound on a factor, HiGHS's integrality tolerance lets a product stray too far.
const LARGEST_BOUND: f64 = 1e6;

bilinea_model::choice! {
    /// Who solves a model that is exactly a mixed-integer linear program.
    pub enum MilpSolver {
        /// The same search as for every other model.
        Tree = "tree",
        /// HiGHS, on one thread.
        Highs = "highs",
    }
}

/// Whether HiGHS is asked for, and expanding the integer factors of `model` would leave no other product.
pub(crate) fn is_meant_for_highs(model: &Model, settings: &Settings) -> bool {
    let is_finite = |x: VarId| model.variables[x].integer && model.variables[x].bounds.is_bounded();
    let bodies = model.rows.iter().map(|row| &row.body).chain([&model.objective]);
    let becomes_linear = || bodies.flat_map(|body| &body.products).all(|&((x, y), _)| is_finite(x) || is_finite(y));
    settings.milp_solver == MilpSolver::Highs && becomes_linear()
}

/// How to lift `model`. For HiGHS, integer factors are expanded if that leaves no other product.
pub(crate) fn lifting(model: &Model, settings: &Settings) -> LiftSettings {
    let mut lifting = settings.lifting.clone();
    if lifting.expansion == ExpansionStrategy::Auto && is_meant_for_highs(model, settings) {
        lifting.expansion = ExpansionStrategy::Binary;
    }
    lifting
}

/// Runs HiGHS if it is asked for and can take the problem within `bounds`. Returns whether nothing is left to do.
pub(crate) fn is_settled_by_highs(stage: &Stage<'_>, bounds: &IdVec<ColId, Interval>) -> bool {
    let (session, problem) = (stage.session, stage.problem);
    let settings = session.settings;
    // HiGHS keeps no budget of work, which a solve inside another one has.
    let is_wanted = settings.milp_solver == MilpSolver::Highs && session.is_outermost && settings.work_limit == 0;
    let Some(rows) = is_wanted.then(|| exact_rows(problem, bounds)).flatten() else { return false };
    let mip = Mip { costs: &problem.costs, offset: problem.offset, bounds, integer: &problem.integer, rows: &rows };
    let nodes = if settings.node_limit == 0 { u64::MAX } else { settings.node_limit };
    let (gap, abs_gap) = (0.5 * settings.gap, 0.5 * settings.abs_gap);
    let options = MipOptions { cutoff: stage.cutoff(), gap, abs_gap, nodes, seed: settings.seed };
    let (start, mut statistics, mut found) = (Instant::now(), Statistics::default(), 0);
    let claim = mip.solve(options, &session.deadline, &mut |point| found += usize::from(stage.submit(point, "highs")));
    statistics.of("highs").record(start, found);
    // A bound beyond a checked solution shows that HiGHS has gone wrong. Without a solution of its own, nothing speaks
    // for it, so the tree has to confirm that there is none.
    let objective = session.objective();
    if let Some(claim) = claim.filter(|claim| found > 0 && claim.bound <= objective + session.allowed_gap(objective)) {
        statistics.count("highs.uncertified_bounds", 1);
        if stage
            .witness_to_keep()
            .is_some_and(|it| claim.bound > problem.objective(it) + session.allowed_gap(claim.bound.min(1e20)))
        {
            session.end(Err(SolveError::LostDebugSolution("highs".into())));
        }
        stage.raise_bound(claim.bound);
        if session.nodes.fetch_add(claim.nodes, Relaxed) + claim.nodes >= nodes {
            session.end(Ok(Status::NodeLimit));
        }
    }
    session.add_statistics(&statistics);
    session.has_ended() || session.status().is_ok_and(|status| status != Status::Undecided)
}

/// The rows with McCormick's planes, if those enforce every product once the integers are integral.
fn exact_rows(problem: &Problem, bounds: &IdVec<ColId, Interval>) -> Option<Vec<LinearRow>> {
    let is_two_valued = |col: ColId| problem.integer[col] && bounds[col].width() <= 1.0;
    let mut rows = problem.rows.clone();
    for product in problem.products.iter().filter(|it| it.needs_floor || it.needs_ceiling) {
        let is_moderate = bounds[product.x].magnitude().max(bounds[product.y].magnitude()) <= LARGEST_BOUND;
        let is_exact = is_two_valued(product.x) || is_two_valued(product.y) || problem.is_expanded(product);
        if !(is_moderate && is_exact) {
            return None;
        }
        rows.extend(product.mccormick_rows(bounds));
    }
    (problem.cones.is_empty() && problem.pairs.is_empty()).then_some(rows)
}
