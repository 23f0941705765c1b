//! Newton steps that make an interior point method's last iterate meet the rows, whose tolerance is absolute.

use bilinea_convex::{Equation, least_change};
use bilinea_model::tolerance::FEASIBILITY;
use bilinea_model::{Id, Model, Row};

use super::{Budget, MOST_CORRECTIONS};

/// The steps aim for this violation, so that postsolve has room to magnify it.
const AIM: f64 = 1e-3 * FEASIBILITY;

/// A solution near `start`, which lies in the box.
pub(super) fn corrected(model: &Model, start: &[f64], budget: &mut Budget) -> Option<Vec<f64>> {
    let violation = |point: &[f64]| model.violations(point, AIM).map(|it| it.amount).fold(0.0, f64::max);
    let mut point = start.to_vec();
    let (mut best, mut least) = (point.clone(), violation(&point));
    for _ in 0..MOST_CORRECTIONS {
        if least == 0.0 {
            break;
        }
        let equations: Vec<Equation> = model.rows.iter().map(|row| equation(model, row, &point)).collect();
        let room = model.variables.iter().zip(&point).map(|(it, &at)| (at - it.bounds.lo).min(it.bounds.hi - at));
        let units: Vec<f64> = room.zip(&point).map(|(room, at)| room.min(at.abs().max(1.0))).collect();
        let Some(steps) = least_change(&equations, &units, budget.deadline, budget.most, &mut budget.spent) else {
            break;
        };
        for ((value, step), variable) in point.iter_mut().zip(steps).zip(model.variables.iter()) {
            *value = variable.bounds.clamp(*value + step);
        }
        let now = violation(&point);
        if now < least {
            (best, least) = (point.clone(), now);
        } else if least <= FEASIBILITY {
            break;
        }
    }
    (least <= FEASIBILITY).then_some(best)
}

/// A violated row has to reach its side, and any other may move by about its slack.
fn equation(model: &Model, row: &Row, point: &[f64]) -> Equation {
    let room = model.residual(row, point).room_within(0.0);
    let terms = row.body.gradient(point).into_iter().map(|(x, slope)| (x.index(), slope)).collect();
    Equation { terms, change: room.clamp(0.0), leeway: (-room.lo).min(room.hi).max(0.0) }
}
