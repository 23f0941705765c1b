//! Nodes that are still open although nothing asks for a branching: convex terms, numerical trouble, unbounded ranges.

use bilinea_model::{ColId, Id};
use bilinea_nodes::Candidate;

use super::host::LP_TOLERANCE;
use super::{Halt, Worker};
use crate::Status;
use crate::ray::has_improving_ray;
use crate::tree::Node;

/// The rounds of tangents after which a node is split instead.
const MOST_TANGENT_ROUNDS: usize = 300;
const FINE_TOLERANCE: f64 = 1e-9;

impl Worker<'_> {
    /// Closes the node or finds something to branch on, trying ever finer means.
    pub(super) fn resolve_leaf(&mut self, node: &mut Node, mut has_point: bool) -> Result<Vec<Candidate>, Halt> {
        for round in 1..=MOST_TANGENT_ROUNDS {
            if !has_point
                || !self.separators.enforce(&mut self.node.relaxation, &self.node.domain, &mut self.statistics)
            {
                break;
            }
            // Tangents reach a feasible point only in the limit, and the local solver gets there at once.
            if round % 16 == 3 && self.repair_backoff.is_due() {
                self.repair(node)?;
            }
            has_point = self.solve(node, LP_TOLERANCE)?;
            let candidates = if has_point { self.candidates(node)? } else { Vec::new() };
            if !candidates.is_empty() {
                return Ok(candidates);
            }
            self.node.relaxation.shed_idle_rows();
            if node.depth == 0 {
                self.stage.raise_bound(node.bound);
            }
        }
        if has_point && self.solve(node, FINE_TOLERANCE)? {
            let mut candidates = self.candidates(node)?;
            self.repair(node)?;
            if candidates.is_empty() {
                candidates = self.fractional_integers(1e-13);
            }
            if candidates.is_empty() {
                candidates = self.spatial_candidates(1e-12);
            }
            if !candidates.is_empty() {
                return Ok(candidates);
            }
        }
        self.statistics.count("nodes.split_blindly", 1);
        self.widest_range().map(|candidate| vec![candidate]).ok_or(Halt::Undecided)
    }

    fn repair(&mut self, node: &Node) -> Result<(), Halt> {
        let allowance = 5_000 + 200 * self.stage.reduction.model.term_count() as u64;
        let polish = |context: &mut bilinea_heuristics::Context<'_, '_>| {
            context.polish(context.point);
            true
        };
        let result = self.heuristics.within(
            &mut self.node,
            &self.point,
            ("heuristics.repair", allowance),
            &mut self.statistics,
            polish,
        );
        self.repair_backoff.record(result.is_some_and(|(_, improvements)| improvements > 0));
        self.close_if_beaten(node)
    }

    /// The columns whose ranges keep the relaxation from being exact.
    fn nonlinear_columns(&self) -> impl Iterator<Item = ColId> {
        let problem = self.stage.problem;
        let cones = problem.cones.iter().flat_map(|cone| cone.entries.iter().chain([&cone.radius]));
        let needed = problem.products.iter().filter(|product| product.needs_floor || product.needs_ceiling);
        let factors = needed.flat_map(|product| [product.x, product.y]);
        factors.chain(problem.pairs.iter().map(|pair| pair.w)).chain(cones.flat_map(|it| &it.terms).map(|term| term.0))
    }

    fn widest_range(&self) -> Option<Candidate> {
        let (problem, bounds) = (self.stage.problem, self.node.domain.bounds());
        let integers = problem.integer.ids().filter(|&col| problem.integer[col] && bounds[col].is_bounded());
        // Among unbounded ranges the nearest comes first, so that all of them get their turn.
        let width = |col: ColId| match bounds[col].is_bounded() {
            true => bounds[col].width() / bounds[col].magnitude().max(1.0),
            false => 2.0 + 1.0 / (1.0 + bounds[col].clamp(0.0).abs()),
        };
        let columns = self.nonlinear_columns().chain(integers).filter(|&col| problem.integer[col] || width(col) > 1e-7);
        let candidates = columns.filter_map(|col| self.spatial_candidate(col, width(col)));
        let is_hopeless = |col: ColId| !bounds[col].is_bounded() && self.spatial_candidate(col, 0.0).is_none();
        let widest = candidates.max_by(|a, b| a.urgency.total_cmp(&b.urgency));
        widest.filter(|_| !self.nonlinear_columns().any(is_hopeless))
    }

    /// The relaxation has no bound. If a solution in this node starts an improving ray, neither has the model.
    pub(super) fn look_for_ray(&mut self) -> Result<(), Halt> {
        if !self.ray_backoff.is_due() {
            return Ok(());
        }
        self.ray_backoff.record(false);
        let (stage, mut is_unbounded) = (self.stage, false);
        let search = |context: &mut bilinea_heuristics::Context<'_, '_>| {
            let mut bounds = context.host.domain().bounds()[..stage.problem.variable_count].to_vec();
            for (index, range) in bounds.iter_mut().enumerate() {
                // Near the relaxation's point, so that the local solver does not run off along the ray.
                let (integer, value) = (stage.problem.integer[ColId::new(index)], context.point[ColId::new(index)]);
                let (centre, reach) =
                    if integer { (range.clamp(value.round()), 0.0) } else { (value, 100.0 * value.abs().max(1.0)) };
                *range = range.intersect(bilinea_model::Interval::new(centre - reach, centre + reach));
            }
            let relaxed = context.point[..bounds.len()].to_vec();
            let starts = [context.solve_locally(&relaxed, &bounds), Some(relaxed), stage.incumbent()];
            for start in starts.iter().flatten().filter(|it| {
                stage.reduction.model.is_feasible(it) && stage.session.model.is_feasible(&stage.reduction.restore(it))
            }) {
                context.submit(start);
                is_unbounded |= has_improving_ray(&stage.reduction.model, start, &stage.session.deadline, context.rng);
            }
            true
        };
        self.heuristics.within(&mut self.node, &self.point, ("unbounded_rays", 0), &mut self.statistics, search);
        if is_unbounded {
            stage.session.end(Ok(Status::Unbounded));
            return Err(Halt::Stopped);
        }
        Ok(())
    }

    pub(super) fn why_undecided(&self) -> String {
        let mut open: Vec<ColId> =
            self.nonlinear_columns().filter(|&col| !self.node.domain.bounds()[col].is_bounded()).collect();
        open.sort_unstable();
        open.dedup();
        let origins = open.iter().filter_map(|col| self.stage.reduction.origin(col.index()));
        let names: Vec<&str> = origins
            .take(10)
            .map(|index| &*self.stage.session.model.variables[bilinea_model::VarId::new(index)].name)
            .collect();
        match names.is_empty() {
            true => "a region is too small to split, yet its gap stays open: the model may be badly scaled".into(),
            false => format!("an unbounded region cannot be decided: give finite bounds to {}", names.join(", ")),
        }
    }
}
