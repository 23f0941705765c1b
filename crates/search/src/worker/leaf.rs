//! Nodes that are still open although nothing asks for a branching: convex terms, numerical trouble, unbounded ranges.

use bilinea_model::ColId;
use bilinea_nodes::Candidate;

use super::host::LP_TOLERANCE;
use super::{Halt, Worker};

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
                candidates = self.fractional_integers(0.0);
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
        let has_open_range = self.nonlinear_columns().any(|col| !self.node.domain.bounds()[col].is_bounded());
        let polish = |context: &mut bilinea_heuristics::Context<'_, '_>| {
            if has_open_range {
                context.complete_linearly(context.point);
            }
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
    pub(super) fn nonlinear_columns(&self) -> impl Iterator<Item = ColId> {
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
}
