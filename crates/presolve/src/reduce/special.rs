//! Semi variables, indicator rows and special ordered sets as products with binaries.
//!
//! A product is exact without any bound on its other factor, so no big-M value is invented.

use bilinea_domain::Infeasible;
use bilinea_model::{Indicator, Interval, Quadratic, Row, Side, Sos, SosKind, VarId, Variable};

use super::Presolver;

pub(super) fn rewrite(presolver: &mut Presolver<'_>) -> Result<usize, Infeasible> {
    let variables = &presolver.model.variables;
    let semis: Vec<VarId> = variables.ids().filter(|&x| variables[x].semi).collect();
    let (indicators, sets) =
        (std::mem::take(&mut presolver.model.indicators), std::mem::take(&mut presolver.model.sets));
    let count = semis.len() + indicators.len() + sets.len();
    semis.into_iter().for_each(|x| presolver.rewrite_semi(x));
    indicators.into_iter().for_each(|indicator| presolver.rewrite_indicator(indicator));
    sets.iter().for_each(|set| presolver.rewrite_set(set));
    presolver.model.variables.ids().try_for_each(|x| presolver.restrict(x, Interval::ALL))?;
    Ok(count)
}

impl Presolver<'_> {
    fn add_row(&mut self, mut body: Quadratic, sides: Interval) {
        body.normalise();
        self.model.rows.push(Row::new("", body, sides));
    }

    /// Requires `x` to be zero unless `switch`, which is linear and 0 or 1, is one.
    fn require_switch(&mut self, x: VarId, switch: &Quadratic) {
        let (bounds, mut body) = (self.bounds(x), Quadratic::from_linear(vec![(x, 1.0)]));
        if bounds.magnitude() > 1e6 {
            body.add_product(-1.0, &body.clone(), switch);
            return self.add_row(body, Interval::point(0.0));
        }
        for side in Side::BOTH {
            let mut row = body.clone();
            row.add_scaled(-bounds[side], switch);
            self.add_row(row, Interval::ending_at(side, 0.0));
        }
    }

    fn rewrite_semi(&mut self, x: VarId) {
        let variable = &mut self.model.variables[x];
        let when_on = variable.bounds;
        (variable.semi, variable.bounds) = (false, when_on.hull(Interval::point(0.0)));
        if when_on.is_empty() || when_on.contains(0.0) {
            return;
        }
        let on = self.add_variable(Variable::integer("", Interval::UNIT), |point| f64::from(point[x].abs() > 1e-6));
        let near_side = if when_on.lo > 0.0 { Side::Lower } else { Side::Upper };
        let threshold = Quadratic::from_linear(vec![(x, 1.0), (on, -when_on[near_side])]);
        self.add_row(threshold, Interval::ending_at(near_side, 0.0));
        self.require_switch(x, &Quadratic::from_linear(vec![(on, 1.0)]));
    }

    /// Each side gets an excess variable, which has to be zero while the row counts.
    fn rewrite_indicator(&mut self, Indicator { switch, active_at, row }: Indicator) {
        let on_switch = if active_at { -1.0 } else { 1.0 };
        let inactive =
            Quadratic { constant: f64::from(active_at), ..Quadratic::from_linear(vec![(switch, on_switch)]) };
        let range = super::range(&row.body, &self.model.variables);
        for side in Side::BOTH.into_iter().filter(|&side| row.sides[side] * side.sign() < f64::INFINITY) {
            let excess_at = |value: f64| ((value - row.sides[side]) * side.sign()).max(0.0);
            if row.sides[side].is_infinite() {
                self.add_row(inactive.clone(), Interval::point(1.0));
                continue;
            }
            let variable = Variable::continuous("", Interval::new(0.0, excess_at(range[side])));
            let excess = self.add_variable(variable, |point| excess_at(row.body.value(point)));
            let mut body = row.body.clone();
            body.linear.push((excess, -side.sign()));
            self.add_row(body, Interval::ending_at(side, row.sides[side]));
            self.require_switch(excess, &inactive);
        }
    }

    /// One binary for each window of members that may be nonzero together.
    fn rewrite_set(&mut self, set: &Sos) {
        let width = if set.kind == SosKind::One { 1 } else { 2 };
        if set.members.len() <= width {
            return;
        }
        let last = set.members.len() - width;
        let first_nonzero =
            |point: &[f64]| set.members.iter().position(|&x| bilinea_model::dot(&[(x, 1.0)], point).abs() > 1e-6);
        let chosen = self.debug_solution.as_ref().map(|(point, _)| first_nonzero(point).unwrap_or(0).min(last));
        let window =
            |start| self.add_variable(Variable::integer("", Interval::UNIT), |_| f64::from(chosen == Some(start)));
        let windows: Vec<(VarId, f64)> = (0..=last).map(window).map(|binary| (binary, 1.0)).collect();
        for (position, &x) in set.members.iter().enumerate() {
            let covering = &windows[(position + 1).saturating_sub(width)..=position.min(last)];
            self.require_switch(x, &Quadratic::from_linear(covering.to_vec()));
        }
        self.add_row(Quadratic::from_linear(windows), Interval::point(1.0));
    }
}
