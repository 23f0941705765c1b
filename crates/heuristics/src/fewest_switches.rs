//! Dives for a first solution with the number of raised binaries as the objective.
//!
//! Where binaries switch operations on, the true objective draws the relaxation to a little of everything, which no
//! rounding mends. Counting the switches keeps it to the few that the rows ask for. The LP has the linear rows
//! alone, since many cheap dives succeed more often than a few with the products' planes.

use bilinea_convex::{Lp, LpOptions, LpStatus};
use bilinea_model::{ColId, IdVec};

use crate::diving::{Dive, Rule};
use crate::{Context, Heuristic};

/// Each switch counts for one and a random part of this, so that no two dives take the same way.
const JITTER: f64 = 0.3;
/// Even where this succeeds most dives fail, so a run has several short ones, and this many times the usual work.
const MOST_DIVES: usize = 10;
const MOST_RETREATS: usize = 15;
const ALLOWANCES: u64 = 3;
/// The columns whose bounds one unit of work copies.
const COLUMNS_PER_WORK: u64 = 20;

#[derive(Default)]
pub(crate) struct FewestSwitches {
    lp: Option<Lp>,
}

impl Heuristic for FewestSwitches {
    fn name(&self) -> &'static str {
        "heuristics.fewest_switches"
    }

    fn patience(&self) -> u64 {
        50_000
    }

    fn run(&mut self, context: &mut Context<'_, '_>) -> bool {
        if context.solver.incumbent().is_some() {
            return false;
        }
        context.ensure_work(ALLOWANCES * context.work_left());
        let problem = context.problem;
        for _ in 0..MOST_DIVES {
            let count = |col| if problem.is_binary(col) { 1.0 + JITTER * context.rng.f64() } else { 0.0 };
            let costs: Vec<f64> = problem.bounds.ids().map(count).collect();
            let lp = self.lp.get_or_insert_with(|| {
                let bounds = context.solver.domain().global_bounds();
                Lp::new(&costs, bounds.clone(), problem.rows.clone(), context.deadline, 0)
            });
            lp.set_costs(&costs);
            let mark = context.solver.domain().mark();
            let Some(point) = solve(lp, context) else { break };
            Dive::new(Rule::Upwards, MOST_RETREATS).run(context, point, |context| solve(lp, context));
            context.solver.domain().backtrack(mark);
            if context.improvements > 0 || context.work_left() == 0 {
                break;
            }
        }
        true
    }
}

/// The optimum of `lp` on the current box, if the budget reaches it.
fn solve(lp: &mut Lp, context: &mut Context<'_, '_>) -> Option<IdVec<ColId, f64>> {
    lp.bounds_mut().clone_from(context.solver.domain().bounds());
    let before = lp.counters().work;
    let iterations = usize::try_from(context.work_left() / lp.iteration_work()).unwrap_or(usize::MAX);
    let status = lp.solve(LpOptions { iterations, ..LpOptions::default() });
    context.own_work += lp.counters().work - before + lp.bounds().len() as u64 / COLUMNS_PER_WORK;
    (status == LpStatus::Optimal).then(|| lp.point().clone())
}
