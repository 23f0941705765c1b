//! The separator for lifted covers and sums of roots: as tangents at any node, or as true cones at the root.

use std::time::Instant;

use bilinea_form::Affine;
use fastrand::Rng;

use super::conic::ConicRelaxation;
use super::rows::SeparableRow;
use super::unit::{Concave, UnitRow};
use super::{CoverSettings, SeparableSettings, cover};
use crate::{CutSink, RelaxedPoint, Scope, Separator};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Family {
    LiftedCovers,
    RootSums,
}

pub(super) struct ConcaveCuts {
    family: Family,
    rows: Vec<SeparableRow>,
    settings: CoverSettings,
    uses_cones: bool,
    /// The root's inequalities, whose tangents are taken again in later rounds.
    kept: Vec<Concave>,
    /// The cuts that carry the conic optimum into the LP, once the cones have been solved.
    carried: Option<Vec<Affine>>,
    rng: Rng,
    work: u64,
}

impl ConcaveCuts {
    pub fn new(family: Family, rows: Vec<SeparableRow>, all: &SeparableSettings) -> Self {
        let (settings, rng) = (all.covers.clone(), Rng::with_seed(0));
        Self { family, rows, settings, uses_cones: all.cones, kept: Vec::new(), carried: None, rng, work: 0 }
    }

    /// The inequality of one row on the node's box that `values` violate most, of at most two that are tried.
    fn find(&mut self, row: usize, node: &RelaxedPoint<'_>, values: &[f64]) -> Option<Concave> {
        let row = &self.rows[row];
        let has_raised_factor =
            row.terms.iter().filter_map(|it| it.product_set(node)).any(|set| set.ranges.iter().any(|it| it.lo > 0.0));
        self.work += 1;
        let units = [false, true].into_iter().take(1 + usize::from(has_raised_factor));
        let found =
            units.filter_map(|from_zero| UnitRow::new(row, node, from_zero)).filter_map(|unit| match self.family {
                Family::LiftedCovers => cover::separate(&unit, values, &self.settings, (&mut self.rng, &mut self.work)),
                Family::RootSums => unit.root_sum().filter(|sum| sum.violation(values) > 1e-5),
            });
        found.max_by(|a, b| a.violation(values).total_cmp(&b.violation(values)))
    }

    /// Algorithm 1 of Gu, Dey and Richard: separates and solves the conic relaxation in turn until it gains little.
    fn solve_with_cones(&mut self, node: &RelaxedPoint<'_>) -> Vec<Affine> {
        let (start, lp) = (Instant::now(), node.relaxation.lp());
        let (mut relaxation, mut tangents) = (ConicRelaxation::new(lp), Vec::new());
        let (mut values, mut objective) = (node.values.clone(), lp.objective());
        let terms: usize = self.rows.iter().map(|row| row.terms.len()).sum();
        for _ in 0..self.settings.rounds_per_term * terms.div_ceil(self.rows.len().max(1)) {
            let found: Vec<_> = (0..self.rows.len()).filter_map(|row| self.find(row, node, &values)).collect();
            if found.is_empty() || start.elapsed().as_secs_f64() > self.settings.seconds {
                break;
            }
            found.into_iter().for_each(|inequality| relaxation.add(inequality));
            let Some(solution) = relaxation.solve(node.deadline, &mut self.work) else { break };
            log::debug!("cones: {} inequalities, value {}", relaxation.len(), solution.objective + node.problem.offset);
            tangents = relaxation.tangents(&solution);
            let least_gain = self.settings.least_gain * (objective + node.problem.offset).abs();
            let has_stalled = self.family == Family::LiftedCovers && solution.objective - objective < least_gain;
            (values, objective) = (solution.point, solution.objective);
            if has_stalled {
                break;
            }
        }
        self.kept.extend(relaxation.into_inequalities());
        tangents
    }
}

impl Separator for ConcaveCuts {
    fn name(&self) -> &'static str {
        match self.family {
            Family::LiftedCovers => "cuts.lifted_bilinear_covers",
            Family::RootSums => "cuts.root_sums",
        }
    }

    fn separate(&mut self, point: &RelaxedPoint<'_>, cuts: &mut CutSink<'_>) -> u64 {
        let (before, at_root) = (cuts.count(), point.depth == 0);
        if at_root && self.uses_cones && self.carried.is_none() {
            self.carried = Some(self.solve_with_cones(point));
        }
        for cut in self.carried.iter().flatten().filter(|cut| at_root && cut.value(point.values) > 0.0) {
            cuts.offer(cut.terms.clone(), -cut.constant, Scope::Global);
        }
        if at_root && cuts.count() == before {
            for inequality in self.kept.iter().filter(|it| it.violation(point.values) > 1e-5) {
                let cut = inequality.tangent(point.values);
                cuts.offer(cut.terms, -cut.constant, Scope::Global);
            }
            self.work += self.kept.len() as u64 / 2;
        }
        let rows = if at_root && self.uses_cones { 0 } else { self.rows.len() };
        for row in (0..rows).take_while(|_| !point.deadline.has_passed()) {
            let Some(inequality) = self.find(row, point, point.values) else { continue };
            let cut = inequality.tangent(point.values);
            let is_taken = cuts.offer(cut.terms, -cut.constant, self.rows[row].scope(point));
            self.kept.extend((is_taken && at_root && self.family == Family::LiftedCovers).then_some(inequality));
        }
        std::mem::take(&mut self.work)
    }
}
