//! Lifted covers and cliques of rows whose terms binaries switch off: products with a binary factor, and fixed-charge
//! flows. Each side of such a row is read as arcs that have to meet a demand.

mod lifting;
mod search;

use bilinea_domain::Literal;
use bilinea_form::Affine;
use bilinea_model::tolerance::SLACK;
use bilinea_model::{ColId, LinearRow, Side};

use super::variable_bounds::VariableBounds;
use super::{NEAR, STEPS_PER_WORK};
use crate::{CutSink, RelaxedPoint, Separator};
use lifting::{Arc, Inequality};

/// A non-negative part of a row, which is zero unless its switch, if it has one, holds.
struct Flow {
    switch: Option<Literal>,
    capacity: f64,
    amount: Affine,
}

/// The flows add up to at least the demand.
struct Covering {
    flows: Vec<Flow>,
    demand: f64,
    /// The magnitudes that went into the demand.
    magnitude: f64,
}

impl Covering {
    /// Adds `terms + constant` as a flow, and the constant to the demand as well.
    fn push(&mut self, switch: Option<Literal>, capacity: f64, terms: Vec<(ColId, f64)>, constant: f64) {
        self.raise_demand(constant);
        self.flows.push(Flow { switch, capacity, amount: Affine { terms, constant } });
    }

    fn raise_demand(&mut self, amount: f64) {
        (self.demand, self.magnitude) = (self.demand + amount, self.magnitude + amount.abs());
    }

    fn push_binary(&mut self, col: ColId, a: f64) {
        self.push(Some(Literal { col, value: a > 0.0 }), a.abs(), vec![(col, a)], (-a).max(0.0));
    }

    /// Adds the term `a * col`, and says whether a variable bound took part.
    fn push_term(&mut self, point: &RelaxedPoint<'_>, bounds: &VariableBounds, (col, a): (ColId, f64)) -> bool {
        let (range, low) = (point.bounds[col], Side::minimising(a));
        if point.is_open_binary(col) {
            self.push_binary(col, a);
            return false;
        }
        let nearest = if range.is_point() { [None; 2] } else { bounds.nearest(point, col) };
        let from_top = (range[low.opposite()] - point.values[col]).abs();
        let is_off = |end: f64| (end - range[low]) * low.sign() >= 0.0;
        match (nearest[low as usize], nearest[low.opposite() as usize]) {
            (_, Some((_, top))) if top.ends.into_iter().any(is_off) => {
                let value = is_off(top.ends[0]);
                let capacity = a * (top.ends[usize::from(value)] - range[low]);
                self.push(Some(Literal { col: top.binary, value }), capacity, vec![(col, a)], -a * range[low]);
            }
            // An arc that points the other way is its binary and what it leaves unused.
            (Some((gap, bottom)), _) if gap < from_top => {
                let (binary, slope) = (bottom.binary, a * bottom.slope());
                self.push_binary(binary, slope);
                self.push(None, f64::INFINITY, vec![(col, a), (binary, -slope)], -a * bottom.ends[0]);
            }
            _ if from_top <= NEAR || range[low].is_infinite() => {
                self.raise_demand(-a * range[low.opposite()]);
                return false;
            }
            _ => {
                self.push(None, a.abs() * range.width(), vec![(col, a)], -a * range[low]);
                return false;
            }
        }
        true
    }

    /// `None` if the row has no switched flow or nothing to meet.
    fn new(point: &RelaxedPoint<'_>, bounds: &VariableBounds, row: &LinearRow, side: Side) -> Option<Self> {
        let demand = -side.sign() * row.sides[side];
        let (mut covering, mut is_switched) = (Self { flows: Vec::new(), demand, magnitude: demand.abs() }, false);
        for &(col, a) in &row.terms {
            is_switched |= covering.push_term(point, bounds, (col, -side.sign() * a));
        }
        covering.demand -= 0.01 * SLACK * covering.magnitude;
        covering.flows.sort_by_key(|flow| flow.switch);
        covering.flows.dedup_by(|next, kept| {
            let is_shared = kept.switch.is_some() && kept.switch == next.switch;
            if is_shared {
                kept.capacity += next.capacity;
                kept.amount.add_scaled(1.0, &next.amount);
            }
            is_shared
        });
        covering.flows.retain(|flow| flow.capacity > 0.0);
        (is_switched && covering.demand > NEAR * covering.magnitude.max(1.0)).then_some(covering)
    }

    /// No arc has a use for more than the demand.
    fn arcs(&self, point: &RelaxedPoint<'_>) -> Vec<Arc> {
        let arc = |flow: &Flow| Arc {
            capacity: flow.capacity.min(self.demand),
            switch: flow.switch.map_or(1.0, |literal| literal.truth(point.values)),
            flow: flow.amount.value(point.values).max(0.0),
        };
        self.flows.iter().map(arc).collect()
    }

    /// The inequality as terms with an upper limit.
    fn cut(&self, inequality: &Inequality) -> (Vec<(ColId, f64)>, f64) {
        let mut negated = Affine::default();
        for (flow, &(on_switch, on_flow)) in self.flows.iter().zip(&inequality.pairs) {
            negated.add_scaled(-on_flow, &flow.amount);
            negated.terms.extend(flow.switch.map(|it| (it.col, if it.value { -on_switch } else { on_switch })));
            negated.constant -= if flow.switch.is_some_and(|it| it.value) { 0.0 } else { on_switch };
        }
        (negated.terms, -negated.constant - inequality.demand * (1.0 - SLACK))
    }
}

pub(super) struct SwitchedCovers {
    variable_bounds: std::sync::Arc<VariableBounds>,
    /// The problem's rows that have a column with a variable bound.
    rows: Vec<usize>,
    next: usize,
}

impl SwitchedCovers {
    pub fn new(rows: &[LinearRow], variable_bounds: &std::sync::Arc<VariableBounds>) -> Self {
        let is_switched = |row: &LinearRow| row.terms.iter().any(|term| variable_bounds.switches(term.0).count() > 0);
        let rows = (0..rows.len()).filter(|&index| rows[index].terms.len() > 2 && is_switched(&rows[index])).collect();
        Self { variable_bounds: variable_bounds.clone(), rows, next: 0 }
    }
}

impl Separator for SwitchedCovers {
    fn name(&self) -> &'static str {
        "cuts.switched_covers"
    }

    fn separate(&mut self, point: &RelaxedPoint<'_>, cuts: &mut CutSink<'_>) -> u64 {
        let (mut steps, budget) = (0, point.step_budget());
        for _ in 0..self.rows.len() {
            if steps > budget {
                break;
            }
            self.next = (self.next + 1) % self.rows.len();
            let row = &point.problem.rows[self.rows[self.next]];
            steps += 3 * row.terms.len() as u64;
            let activity = row.activity(point.values);
            let largest = row.terms.iter().fold(0.0, |most, &(col, a)| (a * point.values[col]).abs().max(most));
            for side in Side::BOTH.into_iter().filter(|&side| (row.sides[side] - activity).abs() <= 0.5 * largest) {
                let mut switches = row.terms.iter().flat_map(|it| self.variable_bounds.switches(it.0).chain([it.0]));
                if !switches.any(|col| point.is_fractional(col)) {
                    break;
                }
                steps += 25 * row.terms.len() as u64;
                let Some(covering) = Covering::new(point, &self.variable_bounds, row, side) else { continue };
                for inequality in search::violated_inequalities(&covering.arcs(point), covering.demand, &mut steps) {
                    let (terms, limit) = covering.cut(&inequality);
                    steps += 30 * terms.len() as u64;
                    cuts.offer(terms, limit, point.scope_of(row.terms.iter().map(|term| term.0)));
                }
            }
        }
        steps / STEPS_PER_WORK
    }
}

#[cfg(test)]
mod tests {
    use bilinea_domain::{Domain, Implications};

    use super::super::testing::count_valid_cuts;
    use super::*;
    use crate::testing::{parsed, root_bounds};

    fn build(domain: &Domain<'_>, implications: &Implications) -> SwitchedCovers {
        SwitchedCovers::new(&domain.problem().rows, &std::sync::Arc::new(VariableBounds::new(domain, implications)))
    }

    #[test]
    fn cuts_keep_every_solution() {
        assert!(count_valid_cuts(&build) > 200);
    }

    /// The objective is the left side of facet (5) in the paper's Example 1.
    #[test]
    fn a_facet_is_reached_for_products_and_for_flows() {
        let objective = "Min\n 50 a + 90 c + 45 d + 76 p + 153 q\nst";
        let rest = "Bounds\n p <= 1\n q <= 1\n r <= 1\n s <= 1\nBinaries\n a b c d";
        let products = "[19 a * p + 17 b * q + 15 c * r + 10 d * s] >= 20";
        let flows = "19 p + 17 q + 15 r + 10 s >= 20\n p - a <= 0\n q - b <= 0\n r - c <= 0\n s - d <= 0";
        for rows in [products, flows] {
            let (before, after) = root_bounds(&parsed(&format!("{objective}\n {rows}\n{rest}")), 10, build);
            assert!(before < 120.0 && (after - 135.0).abs() < 1e-4, "{before} {after}");
        }
    }
}
