//! Nodes whose relaxation has no bound: the search for a proof that the model has none, and giving up.

use std::time::Instant;

use bilinea_form::Definition;
use bilinea_heuristics::Context;
use bilinea_model::{ColId, Id, Interval, VarId};

use super::{Halt, Worker};
use crate::tree::Searcher;
use crate::unbounded::{ALL_ATTEMPTS, try_curves, try_rays};

/// The work for each attempt at a curve before an unbounded region is given up.
const LAST_ATTEMPT_WORK: u64 = 30_000;

/// What a worker has spent on curves.
#[derive(Default)]
pub(super) struct CurveSearch {
    attempts: usize,
    work: u64,
    has_tried_all: bool,
}

impl Worker<'_> {
    /// The relaxation has no bound. If a solution in this node starts a ray, or a curve exists, neither has the model.
    pub(super) fn look_for_unbounded_curve(&mut self) -> Result<(), Halt> {
        if !self.ray_backoff.is_due() {
            return Ok(());
        }
        self.ray_backoff.record(false);
        let stage = self.stage;
        let search = |context: &mut Context<'_, '_>| {
            let mut bounds = context.host.domain().bounds()[..stage.problem.variable_count].to_vec();
            for (index, range) in bounds.iter_mut().enumerate() {
                // Near the relaxation's point, so that the local solver does not run off along the ray.
                let (integer, value) = (stage.problem.integer[ColId::new(index)], context.point[ColId::new(index)]);
                let (centre, reach) =
                    if integer { (range.clamp(value.round()), 0.0) } else { (value, 100.0 * value.abs().max(1.0)) };
                *range = range.intersect(Interval::new(centre - reach, centre + reach));
            }
            let relaxed = context.point[..bounds.len()].to_vec();
            for start in [context.solve_locally(&relaxed, &bounds), Some(relaxed), stage.incumbent()].iter().flatten() {
                if let Some(restored) = stage.solution_for(start).filter(|_| !stage.session.has_ended()) {
                    context.submit(start);
                    try_rays(stage.session, &restored, &stage.reduction.units(), context.rng);
                }
            }
            true
        };
        self.heuristics.within(&mut self.node, &self.point, ("unbounded_rays", 0), &mut self.statistics, search);
        let allowance = (self.work() / 4).saturating_sub(self.curves.work);
        if allowance > 3_000 {
            self.try_curve(allowance);
        }
        if self.has_ended() { Err(Halt::Stopped) } else { Ok(()) }
    }

    fn try_curve(&mut self, allowance: u64) {
        let (session, start) = (self.stage.session, Instant::now());
        if session.is_outermost && !session.has_ended() {
            let point = self.stage.reduction.restore(&self.point);
            let work = try_curves(session, &point, &self.stage.reduction.units(), self.curves.attempts, allowance);
            self.curves.attempts += 1;
            self.curves.work += work;
            self.node.other_work += work;
            self.statistics.of("unbounded_curves").record(start, 0);
        }
    }

    /// Notes which variables would have to be bounded for the current node to be decided.
    /// For the first such node without a bound it tries every shape of curve.
    pub(super) fn try_last_means(&mut self, bound: f64) {
        let (session, bounds) = (self.stage.session, self.node.domain.bounds());
        let is_open = |col: &ColId| !bounds[*col].is_bounded();
        let mut open: Vec<ColId> = self.nonlinear_columns().filter(is_open).collect();
        if open.is_empty() && bound == f64::NEG_INFINITY {
            open.extend(bounds.ids().take(self.stage.problem.variable_count).filter(is_open));
        }
        let (is_unbounded, mut culprits) = (!open.is_empty(), Vec::new());
        while let Some(col) = open.pop() {
            match &self.stage.problem.definitions[col] {
                Definition::Sum(sum) => open.extend(sum.terms.iter().map(|term| term.0).filter(is_open)),
                _ => culprits.extend(self.stage.reduction.origin(col.index()).map(VarId::new)),
            }
        }
        let is_unbounded_as_given = |x: &VarId| !session.model.variables[*x].bounds.is_bounded();
        culprits.retain(is_unbounded_as_given);
        if is_unbounded && culprits.is_empty() {
            culprits.extend(session.model.variables.ids().filter(is_unbounded_as_given));
        }
        session.note_variables_to_bound(&culprits);
        if !culprits.is_empty()
            && bound == f64::NEG_INFINITY
            && !std::mem::replace(&mut self.curves.has_tried_all, true)
        {
            let allowance = LAST_ATTEMPT_WORK + 200 * session.model.term_count() as u64;
            (0..ALL_ATTEMPTS).for_each(|_| self.try_curve(allowance));
        }
    }
}
