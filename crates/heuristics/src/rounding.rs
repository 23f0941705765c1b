//! Rounds the relaxation's point with propagation, and hands it to the local solver.

use bilinea_model::ColId;
use bilinea_model::tolerance::fractionality;

use crate::{Context, Heuristic};

#[derive(Default)]
pub(crate) struct Rounding {
    runs: usize,
}

impl Heuristic for Rounding {
    fn name(&self) -> &'static str {
        "heuristics.rounding"
    }

    fn run(&mut self, context: &mut Context<'_, '_>) -> bool {
        let (point, mark) = (context.point, context.solver.domain().mark());
        round_and_polish(context, point);
        self.runs += 1;
        if self.runs % 4 == 1 && context.problem.integer.contains(&true) && context.solver.incumbent().is_none() {
            // Where binaries open capacities, opening all that may be opened leaves the most room.
            context.solver.domain().backtrack(mark);
            let raise =
                |(col, &value): (ColId, &f64)| if context.problem.is_binary(col) { 0.6 + 0.4 * value } else { value };
            round_and_polish(context, &point.enumerate().map(raise).collect::<Vec<_>>());
        }
        true
    }
}

/// Fixes the integers, the surest first, and optimises what remains.
pub(crate) fn round_and_polish(context: &mut Context<'_, '_>, point: &[f64]) {
    let problem = context.problem;
    let mut integers: Vec<(ColId, f64)> = problem.integer.ids().zip(point.iter().copied()).collect();
    integers.retain(|entry| problem.integer[entry.0]);
    context.rng.shuffle(&mut integers);
    integers.sort_by(|a, b| doubt(a.1).total_cmp(&doubt(b.1)));
    if integers.into_iter().all(|(col, value)| context.fix_near(col, value).is_ok()) {
        let bounds = context.solver.domain().bounds();
        let start: Vec<f64> = point.iter().zip(bounds.iter()).map(|(&value, range)| range.clamp(value)).collect();
        context.polish(&start);
    }
}

/// The order of rounding. Zeros come last: a one decides much more, and propagation then settles most of them.
pub(crate) fn doubt(value: f64) -> f64 {
    fractionality(value) + f64::from(value.round() == 0.0) * (1.0 - 2.0 * value.abs())
}
