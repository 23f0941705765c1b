//! Runs the local solver from random points, and from the incumbent with some of its values drawn anew.

use bilinea_model::{ColId, Id, Interval};

use crate::{Context, Heuristic};

#[derive(Default)]
pub(crate) struct Multistart {
    runs: usize,
}

impl Heuristic for Multistart {
    fn name(&self) -> &'static str {
        "heuristics.multistart"
    }

    fn run(&mut self, context: &mut Context<'_, '_>) -> bool {
        let (integer, incumbent) = (&context.problem.integer, context.solver.incumbent());
        if incumbent.is_none() && integer.contains(&true) {
            return false;
        }
        let mut start = random_start(context);
        self.runs += 1;
        match incumbent {
            Some(incumbent) => {
                (0..start.len()).filter(|&at| integer[ColId::new(at)]).for_each(|at| start[at] = incumbent[at]);
            }
            // Models are often scaled so that one is a typical value, and no gradient of a product vanishes there.
            None if self.runs == 1 => start = context.global_bounds().iter().map(|range| range.clamp(1.0)).collect(),
            None => {}
        }
        context.polish(&start);
        true
    }
}

/// A random point, or the incumbent with a share of its values drawn anew.
pub(crate) fn random_start(context: &mut Context<'_, '_>) -> Vec<f64> {
    let (bounds, incumbent) = (context.global_bounds(), context.solver.incumbent());
    let redrawn_share = if incumbent.is_some() { [0.1, 0.3, 1.0][context.rng.usize(..3)] } else { 1.0 };
    let centre = incumbent.as_deref().unwrap_or(context.point);
    let draw = |(range, &value): (&Interval, &f64)| {
        let reach = 10.0 * value.abs().max(1.0);
        let near = range.intersect(Interval::new(range.clamp(value) - reach, range.clamp(value) + reach));
        let range = if range.width() <= 1e4 { *range } else { near };
        if context.rng.f64() < redrawn_share { range.lo + context.rng.f64() * range.width() } else { value }
    };
    bounds.iter().zip(centre).map(draw).collect()
}
