//! Closes the last of the gap that the low-rank bound has left, by a short depth-first search on its shifted form.
//! Near the optimum that form is flat in a few directions only, so a few fixed integers lift it over the cutoff.

use bilinea_domain::Domain;
use bilinea_model::tolerance::fractionality;
use bilinea_model::{ColId, Interval};
use bilinea_nodes::split_integer;
use bilinea_relaxation::ShiftedForm;

use crate::limits::Limits;
use crate::stage::Stage;

/// A tree that gets this deep is beyond any budget.
const MOST_DEPTH: i32 = 30;
/// The work beside that of the low-rank bound: a base, and more in proportion to the share of the tree that is closed.
const BASE_SHARE: f64 = 0.25;
const SHARE_WHEN_CLOSED: f64 = 2.0;

/// The search has run out of budget, or met a box that it can neither close nor split.
pub(super) struct GivenUp;

pub(super) struct Enumeration<'a, 'p> {
    stage: &'a Stage<'a>,
    limits: &'a Limits,
    form: &'a ShiftedForm,
    domain: &'a mut Domain<'p>,
    /// The work that the low-rank bound has taken, and that the domain had done before.
    earlier_work: u64,
    domain_work: u64,
    pub nodes: u64,
    closed: f64,
}

impl<'a, 'p> Enumeration<'a, 'p> {
    /// `domain` is the box that `form` was made for.
    pub fn new(
        stage: &'a Stage<'a>,
        limits: &'a Limits,
        form: &'a ShiftedForm,
        domain: &'a mut Domain<'p>,
        earlier_work: u64,
    ) -> Self {
        Self { stage, limits, form, domain_work: domain.work(), domain, earlier_work, nodes: 0, closed: 0.0 }
    }

    pub fn work(&self) -> u64 {
        self.nodes * self.form.work() + self.domain.work() - self.domain_work
    }

    /// Returns a cutoff below which there is no solution.
    pub fn run(&mut self) -> Result<f64, GivenUp> {
        self.close(0, Vec::new())?;
        Ok(self.domain.cutoff())
    }

    /// Shows that the current box has no solution below the cutoff. The form's minimiser is looked for from `point`.
    fn close(&mut self, depth: i32, mut point: Vec<f64>) -> Result<(), GivenUp> {
        let budget = (BASE_SHARE + SHARE_WHEN_CLOSED * self.closed) * self.earlier_work as f64;
        if depth > MOST_DEPTH || self.work() as f64 > budget || !self.limits.may_go_on(self.work()) {
            return Err(GivenUp);
        }
        self.nodes += 1;
        if self.is_pruned(&mut point) {
            self.closed += 0.5f64.powi(depth);
            return Ok(());
        }
        let Some((col, parts)) = self.branching(&point) else { return self.close_leaf(depth) };
        for part in parts {
            let mark = self.domain.mark();
            match self.domain.restrict(col, part) {
                Ok(()) => self.close(depth + 1, point.clone())?,
                Err(_) => self.closed += 0.5f64.powi(depth + 1),
            }
            self.domain.backtrack(mark);
        }
        Ok(())
    }

    fn is_pruned(&mut self, point: &mut Vec<f64>) -> bool {
        if self.stage.cutoff() < self.domain.cutoff() {
            self.domain.set_cutoff(self.stage.cutoff());
        }
        self.domain.propagate().is_err()
            || self.form.bound(self.domain.bounds(), point).is_some_and(|bound| bound >= self.domain.cutoff())
    }

    /// The most fractional integer at the form's minimiser, with the parts of its range. The upper part comes first.
    fn branching(&self, point: &[f64]) -> Option<(ColId, [Interval; 2])> {
        let (problem, bounds) = (self.domain.problem(), self.domain.bounds());
        let open = self.form.values(point).filter(|&(col, _)| problem.integer[col] && !bounds[col].is_point());
        let (col, value) = open.max_by(|a, b| fractionality(a.1).total_cmp(&fractionality(b.1)))?;
        let (left, right) = split_integer(bounds[col], bounds[col].clamp(value))?;
        Some((col, [Interval::at_least(right), Interval::at_most(left)]))
    }

    /// All integers are fixed. If nothing else is left to vary, the box is a solution that lowers the cutoff.
    fn close_leaf(&mut self, depth: i32) -> Result<(), GivenUp> {
        let corner: Vec<f64> = self.domain.bounds().iter().map(|range| range.clamp(0.0)).collect();
        self.stage.submit(&corner, "relaxation");
        self.domain.set_cutoff(self.stage.cutoff());
        self.closed += 0.5f64.powi(depth);
        let bound = self.domain.problem().box_bound(self.domain.bounds());
        if bound >= self.domain.cutoff() { Ok(()) } else { Err(GivenUp) }
    }
}
