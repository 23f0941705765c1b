//! The columns on which a node may branch.

use bilinea_form::Product;
use bilinea_model::tolerance::{FEASIBILITY, is_integral};
use bilinea_model::{AccurateSum, ColId, Interval, merge_terms};
use bilinea_nodes::{Candidate, Kind, split_continuous, split_integer};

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
        let mut fractional = self.fractional_integers(bilinea_model::tolerance::INTEGRALITY);
        // Which factors are zero decides far more than their values do.
        if fractional.iter().any(|it| self.stage.problem.is_switch(it.col)) {
            fractional.retain(|it| self.stage.problem.is_switch(it.col));
        }
        if !fractional.is_empty() {
            fractional.extend(self.leaking_integers());
            return Ok(fractional);
        }
        if self.stage.submit(&self.point, "relaxation") {
            self.close_if_beaten(node)?;
        }
        let leaking = self.leaking_integers();
        Ok(if leaking.is_empty() { self.spatial_candidates(VIOLATION) } else { leaking })
    }

    /// The integers that look whole, but whose big M lets the point break a row once they are rounded.
    fn leaking_integers(&self) -> Vec<Candidate> {
        let (problem, bounds) = (self.stage.problem, self.node.domain.bounds());
        let looks_whole = |col: ColId| problem.integer[col] && is_integral(self.point[col]);
        let rounded = |col: ColId| if looks_whole(col) { self.point[col].round() } else { self.point[col] };
        let mut leaks: Vec<(ColId, f64)> = Vec::new();
        for row in self.stage.big_m_rows.iter().map(|&index| &problem.rows[index]) {
            let mut activity = AccurateSum::default();
            row.terms.iter().for_each(|&(col, a)| activity.add_product(a, rounded(col)));
            let violation = (activity.value() - row.sides.clamp(activity.value())).abs();
            if violation > FEASIBILITY {
                let open = row.terms.iter().filter(|&&(col, _)| looks_whole(col) && !bounds[col].is_point());
                leaks.extend(open.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())).map(|&(col, _)| (col, violation)));
            }
        }
        merge_terms(&mut leaks);
        let candidate = |(col, urgency): (ColId, f64)| {
            let (left, right) = split_integer(bounds[col], bounds[col].clamp(self.point[col]))?;
            // The fraction says nothing of the gain here.
            Some(Candidate { col, kind: Kind::Integer, ends: [right, left], distances: [0.5; 2], urgency })
        };
        leaks.into_iter().filter_map(candidate).collect()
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

    /// Each violation, relative to its product's range, is shared among the factors: mostly to the one that has kept
    /// more of its global range. Pseudocosts are gains per unit of the sum of these shares.
    pub(super) fn spatial_candidates(&self, tolerance: f64) -> Vec<Candidate> {
        let (bounds, global) = (self.node.domain.bounds(), self.node.domain.global_bounds());
        let openness = |col: ColId| match bounds[col].is_bounded() {
            true => 1e-12 + bounds[col].width() / global[col].width().min(1e3 * bounds[col].magnitude()).max(1e-9),
            false => 1e3,
        };
        let (mut violated, mut shares): (Vec<_>, Vec<_>) = (self.violated_products(tolerance).collect(), Vec::new());
        self.keep_harmful(&mut violated);
        let mut disjunctions = Vec::new();
        for (&Product { w, x, y, .. }, violation) in violated {
            if self.stage.session.settings.branching.zero_products && bounds[w] == Interval::point(0.0) && x != y {
                let distances = [x, y]
                    .map(|col| self.point[col].abs() / global[col].width().min(1e3 * self.point[col].abs().max(1.0)));
                let (kind, urgency) = (Kind::Zero([x, y]), distances[0].min(distances[1]));
                disjunctions.push(Candidate { col: w, kind, ends: [0.0; 2], distances, urgency });
                continue;
            }
            let scale = global[w].width().min(1e3 * self.point[w].abs().max(1.0)).max(1e-9);
            shares.extend([x, y].map(|col| (col, violation / scale * openness(col) / (openness(x) + openness(y)))));
        }
        shares.retain(|share| !self.stage.problem.spared.contains(&share.0) || !bounds[share.0].is_bounded());
        merge_terms(&mut shares);
        let candidate = |(col, share)| Some(Candidate { distances: [share; 2], ..self.spatial_candidate(col, share)? });
        shares.into_iter().filter_map(candidate).chain(disjunctions).chain(self.pair_candidates(tolerance)).collect()
    }

    /// Drops the products whose true values would break no row and not raise the objective, unless that is all of them.
    fn keep_harmful(&self, violated: &mut Vec<(&Product, f64)>) {
        let (problem, mut exact) = (self.stage.problem, self.point.clone());
        problem.products.iter().for_each(|product| exact[product.w] -= product.error(&self.point));
        let mut activities = vec![None; problem.rows.len()];
        let mut is_harmful = |product: &Product| {
            let rise = -product.error(&self.point);
            let mut breaks = |&(index, a): &(usize, f64)| {
                let row = &problem.rows[index];
                let activity = *activities[index].get_or_insert_with(|| row.activity(&exact));
                (activity - row.sides.widened(VIOLATION).clamp(activity)) * a * rise > 0.0
            };
            problem.costs[product.w] * rise > 0.0
                || problem.bounds[product.w].relative_excess(exact[product.w]) > VIOLATION
                || problem.rows_of[product.w].iter().any(&mut breaks)
        };
        let harmful: Vec<_> = violated.iter().copied().filter(|entry| is_harmful(entry.0)).collect();
        if !harmful.is_empty() {
            *violated = harmful;
        }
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
