//! Runs the local solver from random points, and from the incumbent with some of its values drawn anew.

use bilinea_model::{ColId, Id, Interval};

use crate::rounding::round_and_polish;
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
        let (bounds, incumbent) = (context.global_bounds(), context.host.incumbent());
        let redrawn_share = if incumbent.is_some() { [0.1, 0.3, 1.0][context.rng.usize(..3)] } else { 1.0 };
        let centre = incumbent.as_deref().unwrap_or(context.point);
        let draw = |(range, &value): (&Interval, &f64)| {
            let reach = 10.0 * value.abs().max(1.0);
            let near = range.intersect(Interval::new(range.clamp(value) - reach, range.clamp(value) + reach));
            let range = if range.width() <= 1e4 { *range } else { near };
            if context.rng.f64() < redrawn_share { range.lo + context.rng.f64() * range.width() } else { value }
        };
        let mut start: Vec<f64> = bounds.iter().zip(centre).map(draw).collect();
        self.runs += 1;
        if self.runs == 1 && incumbent.is_none() {
            // Models are often scaled so that one is a typical value, and no gradient of a product vanishes there.
            start = bounds.iter().map(|range| range.clamp(1.0)).collect();
        }
        let integers: Vec<usize> = (0..bounds.len()).filter(|&at| context.problem.integer[ColId::new(at)]).collect();
        if integers.is_empty() || (incumbent.is_some() && context.rng.bool()) {
            integers.iter().for_each(|&at| start[at] = centre[at]);
            context.polish(&start);
        } else if let Some(relaxed) = context.solve_locally(&start, &bounds) {
            round_and_polish(context, &relaxed);
        }
        true
    }
}
