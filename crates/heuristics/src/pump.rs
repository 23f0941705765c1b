//! The feasibility pump: alternates between rounding with propagation and the nearest point of the relaxation
//! (Fischetti and Salvagnin, "Feasibility pump 2.0"). A column that the two keep disagreeing on gets a growing weight,
//! which breaks cycles (Geissler, Morsi, Schewe and Schmidt, "Penalty alternating direction methods for mixed-integer
//! optimization").

use bilinea_convex::{Lp, LpOptions, LpStatus};
use bilinea_form::Problem;
use bilinea_model::{ColId, IdVec, Interval, LinearRow};

use crate::{Context, Heuristic};

const MOST_ROUNDS: usize = 60;
/// What remains of the objective's weight after each round.
const FADING: f64 = 0.7;

#[derive(Default)]
pub(crate) struct Pump {
    lp: Option<Lp>,
}

impl Heuristic for Pump {
    fn name(&self) -> &'static str {
        "heuristics.pump"
    }

    fn patience(&self) -> u64 {
        15_000
    }

    fn run(&mut self, context: &mut Context<'_, '_>) -> bool {
        if context.solver.incumbent().is_some() || context.fractional(context.point).is_empty() {
            return false;
        }
        let (problem, bounds) = (context.problem, context.solver.domain().global_bounds().clone());
        let lp = self.lp.get_or_insert_with(|| {
            Lp::new(&problem.costs, bounds.clone(), mccormick_rows(problem, &bounds), context.deadline, 0)
        });
        let integers: Vec<ColId> = bounds.ids().filter(|&col| problem.integer[col]).collect();
        let cost_norm = problem.costs.iter().map(|cost| cost * cost).sum::<f64>().sqrt().max(1e-9);
        let mut cost_weight = (integers.len() as f64).sqrt() / cost_norm;
        // For each column, the price of leaving its target upwards and downwards.
        let mut weights = IdVec::filled(bounds.len(), [1.0; 2]);
        let mut point = context.point.clone();
        for _ in 0..MOST_ROUNDS {
            let (targets, is_consistent) = rounded(context, &integers, &point);
            let is_close = integers.iter().all(|&col| (targets[col] - point[col]).abs() < 0.1);
            if (is_consistent && is_close && context.polish(&targets).is_some()) || context.work_left() == 0 {
                break;
            }
            cost_weight *= FADING;
            let mut costs: IdVec<ColId, f64> = problem.costs.iter().map(|cost| cost_weight * cost).collect();
            lp.bounds_mut().clone_from(&bounds);
            for &col in &integers {
                // The distance from a target inside the range is linear on the point's side of it.
                let (target, range) = (targets[col], bounds[col]);
                let is_above = target <= range.lo || (target < range.hi && point[col] > target);
                let weight = &mut weights[col][usize::from(is_above)];
                *weight *= if (point[col] - target).abs() > 1e-6 { 1.2 + context.rng.f64() } else { 1.0 };
                // An integral point that the products reject has to be left.
                let pull = if is_close && context.rng.u8(..10) == 0 { -*weight } else { weight.min(1e4) };
                costs[col] += if is_above { pull } else { -pull };
                let half = if is_above { Interval::at_least(target) } else { Interval::at_most(target) };
                if range.lo < target && target < range.hi && (point[col] - target).abs() > 1e-6 {
                    lp.bounds_mut()[col] = range.intersect(half);
                } else if range.lo < target && target < range.hi {
                    costs[col] = cost_weight * problem.costs[col];
                }
            }
            lp.set_costs(&costs);
            let before = lp.counters().work;
            let status = lp.solve(LpOptions { primal: before > 0, ..LpOptions::default() });
            context.own_work += lp.counters().work - before + bounds.len() as u64 / 20;
            if status != LpStatus::Optimal {
                break;
            }
            point.clone_from(lp.point());
        }
        true
    }
}

/// `point` with its integers rounded one after another, the surest first, and whether propagation accepted them all.
fn rounded(context: &mut Context<'_, '_>, integers: &[ColId], point: &IdVec<ColId, f64>) -> (IdVec<ColId, f64>, bool) {
    let (mark, mut targets, mut is_consistent) = (context.solver.domain().mark(), point.clone(), true);
    let mut order = integers.to_vec();
    order.sort_by(|&a, &b| crate::rounding::doubt(point[a]).total_cmp(&crate::rounding::doubt(point[b])));
    for col in order {
        is_consistent &= context.fix_near(col, point[col]).is_ok();
        targets[col] = context.solver.domain().bounds()[col].clamp(point[col].round());
    }
    context.solver.domain().backtrack(mark);
    (targets, is_consistent)
}

fn mccormick_rows(problem: &Problem, bounds: &IdVec<ColId, Interval>) -> Vec<LinearRow> {
    let mut rows = problem.rows.clone();
    problem.products.iter().for_each(|product| rows.extend(product.mccormick_rows(bounds)));
    rows
}
