//! The check of a point against a model, which every reported solution passes.

use std::fmt;

use crate::tolerance::{FEASIBILITY, fractionality};
use crate::{Id, Model, Sos, SosKind};

/// A requirement that a point misses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Violation<'a> {
    /// What is missed: "row", "bounds of", "integrality of" or "set".
    pub kind: &'static str,
    /// The name of the row, variable or set.
    pub name: &'a str,
    /// By how much, relative to `max(1, |side|)`.
    pub amount: f64,
}

impl fmt::Display for Violation<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} {} violated by {:.3e}", self.kind, self.name, self.amount)
    }
}

impl Model {
    /// Everything that `point`, which has a value for each variable, misses by more than `tolerance`.
    pub fn violations<'a>(&'a self, point: &'a [f64], tolerance: f64) -> impl Iterator<Item = Violation<'a>> {
        assert_eq!(point.len(), self.variables.len(), "the point belongs to another model");
        let variables = self.variables.iter().zip(point).flat_map(|(variable, &value)| {
            let excess = variable.bounds.relative_excess(value);
            let excess = if variable.semi { excess.min(value.abs()) } else { excess };
            let fraction = if variable.integer { fractionality(value) } else { 0.0 };
            [("bounds of", &variable.name, excess), ("integrality of", &variable.name, fraction)]
        });
        let active = self.indicators.iter().filter(|it| (point[it.switch.index()] > 0.5) == it.active_at);
        let rows = self.rows.iter().chain(active.map(|indicator| &indicator.row));
        let rows = rows.map(|row| ("row", &row.name, row.sides.relative_excess(row.body.value(point))));
        let sets = self.sets.iter().map(|set| ("set", &set.name, largest_stray(set, point)));
        let all = variables.chain(rows).chain(sets);
        all.filter(move |found| found.2 > tolerance).map(|(kind, name, amount)| Violation { kind, name, amount })
    }

    /// Whether `point` is a solution within the solver's tolerances.
    pub fn is_feasible(&self, point: &[f64]) -> bool {
        self.violations(point, FEASIBILITY).next().is_none()
    }
}

/// The largest magnitude outside the best choice of members that may be nonzero.
fn largest_stray(set: &Sos, point: &[f64]) -> f64 {
    let sizes: Vec<f64> = set.members.iter().map(|x| point[x.index()].abs()).collect();
    let Some(peak) = (0..sizes.len()).max_by(|&a, &b| sizes[a].total_cmp(&sizes[b])) else { return 0.0 };
    let reach = usize::from(set.kind == SosKind::Two);
    let outside = |first: usize| {
        let strays = sizes.iter().enumerate().filter(|(at, _)| !(first..=first + reach).contains(at));
        strays.map(|(_, &size)| size).fold(0.0, f64::max)
    };
    outside(peak).min(outside(peak.saturating_sub(reach)))
}

#[cfg(test)]
mod tests {
    use crate::{Interval, Model, Quadratic, Row, Sos, SosKind, Variable};

    #[test]
    fn each_kind_of_violation_is_named() {
        let mut model = Model::default();
        let x = model.variables.push(Variable::integer("x", Interval::new(0.0, 5.0)));
        let y = model.variables.push(Variable::continuous("y", Interval::UNIT));
        let z = model.variables.push(Variable { semi: true, ..Variable::continuous("z", Interval::new(2.0, 3.0)) });
        let body = Quadratic { products: vec![((x, y), 1000.0)], ..Quadratic::default() };
        model.rows.push(Row::new("cap", body, Interval::at_most(1000.0)));
        model.sets.push(Sos { name: "s".into(), kind: SosKind::Two, members: vec![x, y, z] });
        let kinds = |point: &[f64]| model.violations(point, 1e-6).map(|found| found.kind).collect::<Vec<_>>();
        assert!(kinds(&[2.0, 0.500_000_4, 0.0]).is_empty());
        assert_eq!(kinds(&[2.0, 0.500_001, 0.0]), ["row"]);
        assert_eq!(kinds(&[1.5, 0.0, 0.0]), ["integrality of"]);
        assert_eq!(kinds(&[0.0, 0.0, 1.0]), ["bounds of"]);
        assert_eq!(kinds(&[1.0, 0.0, 2.0]), ["set"]);
        assert!(!model.is_feasible(&[0.0, f64::NAN, 0.0]));
    }
}
