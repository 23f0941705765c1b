//! Probing on the objective. A trial cutoff below the real one shrinks the factors' ranges, and with them the envelopes.
//! The LP of that box bounds the solutions below the trial cutoff, and all others are bounded by the cutoff itself.

use std::time::Instant;

use bilinea_model::{ColId, Side};

use super::pace::Pace;
use crate::bounding::Bounding;
use crate::bounding::lp::{LpBounding, Node};
use crate::node::Worker;
use crate::region::Halt;

const NAME: &str = "root.shaving";
/// A trial cutoff lies this share of the way from the bound to the last one that was too bold, or to the real one.
const BOLDNESS: f64 = 0.5;
/// A trial has to close this share of the gap. So many in a row that do not end the search.
const LEAST_GAIN: f64 = 0.02;
const MOST_FAILURES: usize = 2;
const MOST_TRIALS: usize = 12;
/// No trial begins once they have taken this share of the root's work before them.
const EFFORT: f64 = 0.5;
/// The LP is solved only if propagation has cut this share off the range of some factor.
const LEAST_SHRINKAGE: f64 = 0.1;

impl<'p> Worker<'p, LpBounding<'p>> {
    /// Raises the stage's bound by trial cutoffs. `factors` are those of the nonconvex products.
    pub(super) fn shave_objective(&mut self, root: &mut Node, factors: &[ColId], pace: Pace) -> Result<(), Halt> {
        let first = self.bounding.value().max(self.stage.first_bound());
        let is_wanted = self.settings.obbt.enabled && self.settings.obbt.shaving;
        if !is_wanted || factors.is_empty() || !(self.stage.cutoff() - first).is_finite() {
            return Ok(());
        }
        let (start, basis, solves) = (Instant::now(), self.bounding.relaxation.warm_start(), self.bounding.solves());
        let work_limit =
            self.bounding.work() + pace.most_for_one_step().min((EFFORT * self.bounding.work() as f64) as u64);
        let (mut bound, mut too_bold, mut failures) = (first, self.stage.cutoff(), 0);
        for _ in 0..MOST_TRIALS {
            if failures == MOST_FAILURES || self.bounding.work() > work_limit || self.bounding.has_ended() {
                break;
            }
            let trial_cutoff = bound + BOLDNESS * (too_bold - bound);
            let proved = self.bound_below(trial_cutoff, factors).min(trial_cutoff);
            log::debug!("shaving: trial {trial_cutoff}, proved {proved}");
            failures = if proved - bound > LEAST_GAIN * self.stage.gap_above(bound) { 0 } else { failures + 1 };
            too_bold = if proved < trial_cutoff { trial_cutoff } else { too_bold };
            bound = bound.max(proved);
        }
        self.bounding.region.statistics.of(NAME).record(start, usize::from(bound > first));
        if bound > first {
            self.keep_shaved_bound(bound)?;
        }
        if self.bounding.solves() == solves && self.bounding.region.domain.mark() == 0 {
            return Ok(());
        }
        self.bounding.region.domain.commit();
        self.bounding.restore(&basis);
        self.solve(root).map(|_| ())
    }

    /// A bound for the solutions below `cutoff`.
    fn bound_below(&mut self, cutoff: f64, factors: &[ColId]) -> f64 {
        let region = &mut self.bounding.region;
        let mut trial = region.domain.clone();
        trial.set_cutoff(cutoff);
        let is_empty = trial.propagate().is_err();
        region.other_work += trial.work() - region.domain.work();
        let has_shrunk =
            |&col: &ColId| trial.bounds()[col].width() < (1.0 - LEAST_SHRINKAGE) * region.bounds()[col].width();
        match is_empty {
            true => f64::INFINITY,
            false if factors.iter().any(has_shrunk) => self.bounding.bound_on(trial.bounds(), cutoff),
            false => f64::NEG_INFINITY,
        }
    }

    /// Nodes do not inherit the bound, since their own would then no longer rank them. But an objective that is a single
    /// factor takes it as its own, which tightens that factor's envelopes.
    fn keep_shaved_bound(&mut self, bound: f64) -> Result<(), Halt> {
        let problem = self.stage.problem;
        if self.stage.reduction.is_debug_solution_below(bound) {
            return Err(Halt::Pruned("shaving"));
        }
        self.stage.raise_bound(bound);
        let mut costs = problem.costs.enumerate().filter(|term| *term.1 != 0.0);
        let (Some((col, &cost)), None) = (costs.next(), costs.next()) else { return Ok(()) };
        if problem.is_factor(col) {
            let (side, margin) = (Side::minimising(cost), 4.0 * f64::EPSILON * (bound.abs() + problem.offset.abs()));
            let end = (bound - problem.offset - margin) / cost;
            self.bounding.region.domain.tighten(col, side, end).map_err(|_| Halt::Pruned("shaving"))?;
            self.bounding.region.propagate("shaving")?;
        }
        Ok(())
    }
}
