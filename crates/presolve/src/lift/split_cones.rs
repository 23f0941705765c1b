//! A long cone as short ones (Vielma, Dunning, Huchette and Lubin, "Extended formulations in mixed integer conic
//! quadratic programming"). Tangents that enclose the long one grow exponentially with its length, theirs linearly.

use bilinea_form::{Affine, Cone, Definition};
use bilinea_model::{ColId, Interval, LinearRow};

use super::{Lifter, add_row};

/// With fewer entries, a cone's own tangents converge in a few rounds.
const FEWEST_ENTRIES: usize = 8;

impl Lifter<'_> {
    /// Gives each entry of a long cone a part `p` of the radius, with `entry^2 <= p * radius`. The cone itself stays.
    pub(super) fn split_cone(&mut self, cone: &Cone) {
        if !self.settings.split_cones || cone.entries.len() < FEWEST_ENTRIES {
            return;
        }
        let radius = self.shortened(&cone.radius);
        let longest = LinearRow::new(radius.terms.clone(), Interval::ALL).range(&self.problem.bounds)
            + Interval::point(radius.constant);
        let mut excess = Affine::default();
        excess.add_scaled(-1.0, &radius);
        for entry in &cone.entries {
            let entry = self.shortened(entry);
            let square = match entry.terms[..] {
                [(col, a)] => term(self.problem.add_product(col, col).w, a * a),
                _ => Affine { terms: Vec::new(), constant: entry.constant * entry.constant },
            };
            let definition = Definition::Share(square, radius.clone(), 0.0);
            let part = self.problem.add_column(definition, Interval::new(0.0, longest.hi.max(0.0)), false);
            let (mut sum, mut difference, mut double) = (term(part, 1.0), term(part, -1.0), Affine::default());
            sum.add_scaled(1.0, &radius);
            difference.add_scaled(1.0, &radius);
            double.add_scaled(2.0, &entry);
            self.problem.cones.push(Cone { entries: vec![double, difference], radius: sum });
            excess.terms.push((part, 1.0));
        }
        add_row(&mut self.problem, excess, Interval::at_most(0.0));
    }

    /// `sum` as a constant or as a multiple of one column.
    fn shortened(&mut self, sum: &Affine) -> Affine {
        let is_short = sum.terms.is_empty() || (sum.terms.len() == 1 && sum.constant == 0.0);
        if is_short { sum.clone() } else { term(self.sum_column(sum.clone()), 1.0) }
    }
}

fn term(col: ColId, coefficient: f64) -> Affine {
    Affine { terms: vec![(col, coefficient)], constant: 0.0 }
}

#[cfg(test)]
mod tests {
    use bilinea_model::{Deadline, Model, Quadratic, Row, Variable};

    use super::*;
    use crate::{LiftSettings, lift};

    #[test]
    fn a_point_meets_the_short_cones_and_their_row_exactly_if_it_meets_the_long_one() {
        let (rng, mut inside) = (&mut fastrand::Rng::with_seed(0), 0);
        for _ in 0..200 {
            let (mut model, mut body) = (Model::default(), Quadratic::default());
            let radius = model.variables.push(Variable::continuous("", Interval::new(0.0, 20.0)));
            body.products.push(((radius, radius), -2.0));
            for _ in 0..FEWEST_ENTRIES {
                let x = model.variables.push(Variable::continuous("", Interval::new(0.0, 2.0)));
                let entry = Quadratic { constant: rng.i8(-1..2).into(), ..Quadratic::from_linear(vec![(x, 3.0)]) };
                body.add_product(1.0, &entry, &entry);
            }
            model.rows.push(Row::new("", body, Interval::at_most(-4.0)));
            model.normalise();
            let problem = lift(&model, &LiftSettings::default(), &Deadline::default());
            assert_eq!(problem.cones.len(), FEWEST_ENTRIES + 2);
            let values: Vec<f64> = model.variables.iter().map(|it| it.bounds.hi * rng.f64()).collect();
            let point = problem.lift_point(&values);
            let holds = |cone: &&Cone| {
                let squares: f64 = cone.entries.iter().map(|entry| entry.value(&point).powi(2)).sum();
                squares.sqrt() <= cone.radius.value(&point) * (1.0 + 1e-12)
            };
            assert!(problem.cones.iter().filter(holds).count() > FEWEST_ENTRIES);
            let is_inside = problem.rows.iter().all(|row| row.violation(&point) < 1e-9);
            assert_eq!(is_inside, model.is_feasible(&values));
            assert!(!is_inside || problem.bounds.iter().zip(point.iter()).all(|(range, &value)| range.contains(value)));
            inside += usize::from(is_inside);
        }
        assert!((50..180).contains(&inside), "{inside}");
    }
}
