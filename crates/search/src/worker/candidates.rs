//! The columns on which a node may branch.

use bilinea_model::tolerance::is_integral;
use bilinea_model::{ColId, Interval, merge_terms};
use bilinea_nodes::{Candidate, Kind, split_continuous, split_integer};
use bilinea_presolve::Product;

use super::{Halt, Worker};
use crate::tree::Node;

/// A product counts as violated from this error on, relative to its value.
const VIOLATION: f64 = 1e-7;

impl Worker<'_> {
    pub(super) fn is_integral(&self) -> bool {
        self.point
            .iter()
            .zip(self.stage.problem.integer.iter())
            .all(|(&value, &integer)| !integer || is_integral(value))
    }

    /// The fractional integers, or else the factors of violated products. An integral point is tried as a solution.
    pub(super) fn candidates(&mut self, node: &Node) -> Result<Vec<Candidate>, Halt> {
        let fractional = self.fractional_integers(bilinea_model::tolerance::INTEGRALITY);
        if !fractional.is_empty() {
            return Ok(fractional);
        }
        if self.stage.submit(&self.point, "relaxation") {
            self.close_if_beaten(node)?;
        }
        Ok(self.spatial_candidates(VIOLATION))
    }

    pub(super) fn fractional_integers(&self, tolerance: f64) -> Vec<Candidate> {
        let (problem, bounds) = (self.stage.problem, self.node.domain.bounds());
        let candidate = |col: ColId| {
            let value = bounds[col].clamp(self.point[col]);
            let (left, right) = split_integer(bounds[col], value)?;
            let distances = [right - value, value - left];
            let urgency = distances[0].min(distances[1])
                * (1 + problem.rows_of[col].len() + problem.products_of[col].len()) as f64;
            (distances[0].min(distances[1]) > tolerance).then_some(Candidate {
                col,
                kind: Kind::Integer,
                ends: [right, left],
                distances,
                urgency,
            })
        };
        problem.integer.ids().filter(|&col| problem.integer[col]).filter_map(candidate).collect()
    }

    /// The nonconvex products that the point violates, with their violations.
    pub(super) fn violated_products(&self, tolerance: f64) -> impl Iterator<Item = (&Product, f64)> {
        let violations = self.stage.problem.products.iter().map(|product| (product, product.violation(&self.point)));
        violations.filter(move |&(product, violation)| {
            let needs_branching = !product.is_square() || product.error(&self.point) > 0.0;
            needs_branching && violation > tolerance * self.point[product.w].abs().clamp(1.0, 1e3)
        })
    }

    pub(super) fn violated_factors(&self) -> Vec<ColId> {
        let mut factors: Vec<ColId> = self.violated_products(VIOLATION).flat_map(|(it, _)| [it.x, it.y]).collect();
        factors.sort_unstable();
        factors.dedup();
        factors
    }

    /// Each violation is shared among its factors, mostly to the one that has kept more of its global range.
    pub(super) fn spatial_candidates(&mut self, tolerance: f64) -> Vec<Candidate> {
        self.node.relaxation.column_prices(&mut self.prices);
        let (bounds, global) = (self.node.domain.bounds(), self.node.domain.global_bounds());
        let openness = |col: ColId| match bounds[col].is_bounded() {
            true => bounds[col].width() / global[col].width().min(1e3 * bounds[col].magnitude()).max(1e-9),
            false => 1e3,
        };
        let (mut costs, mut violations) = (Vec::new(), Vec::new());
        for (product, violation) in self.violated_products(tolerance) {
            for (col, other) in [(product.x, product.y), (product.y, product.x)] {
                let share = (openness(col) + 1e-12) / (openness(col) + openness(other) + 2e-12);
                let scale = global[product.w].width().min(1e3 * self.point[product.w].abs().max(1.0)).max(1e-9);
                costs.push((col, share * violation * (self.prices[product.w].abs() + 1e-30)));
                violations.push((col, share * violation / scale));
            }
        }
        merge_terms(&mut costs);
        merge_terms(&mut violations);
        let mode = crate::knob("MODE", 0.0);
        let total = |terms: &[(ColId, f64)]| terms.iter().map(|term| term.1).sum::<f64>();
        let exchange = crate::knob("MIX", 0.2) * total(&costs).max(1e-9 * self.gap().min(1e9)) / total(&violations);
        let candidate = |(&(col, cost), &(_, violation)): (&(ColId, f64), &(ColId, f64))| {
            let mut candidate = self.spatial_candidate(col, violation)?;
            let range = bounds[col];
            let removed = [candidate.ends[0] - range.lo, range.hi - candidate.ends[1]]
                .map(|it| (it / range.width() * openness(col)).min(1.0));
            candidate.distances = if mode == 0.0 {
                [cost + exchange * violation; 2]
            } else if mode == 1.0 {
                [violation; 2]
            } else if mode == 2.0 {
                removed
            } else {
                removed.map(|it| (it * (cost + exchange * violation)).sqrt())
            };
            Some(candidate)
        };
        costs.iter().zip(&violations).filter_map(candidate).collect()
    }

    /// A split of `col` near the point, if its range allows one.
    pub(super) fn spatial_candidate(&self, col: ColId, urgency: f64) -> Option<Candidate> {
        let range: Interval = self.node.domain.bounds()[col];
        let value = range.clamp(self.point[col]);
        let point = split_continuous(range, value, self.stage.session.settings.branching.midpoint_pull);
        let (left, right) = match self.stage.problem.integral[col] {
            true if range.is_bounded() && range.width() < 1e3 => split_integer(range, value.round())?,
            true => split_integer(range, point?)?,
            false => (point?, point?),
        };
        Some(Candidate { col, kind: Kind::Spatial, ends: [right, left], distances: [0.0; 2], urgency })
    }
}
