//! A convex model as a conic program, and the way back from that program's multipliers.

use bilinea_convex::{ConicId, ConicProgram, ConicSolution};
use bilinea_form::{Affine, ConvexRow};
use bilinea_model::{ColId, Id, Interval, Row, Side, VarId};

use super::ConvexModel;
use super::multipliers::{Multiplier, Multipliers, norm};

/// What the program minimises.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Goal {
    /// The model's objective.
    Optimum,
    /// The distance from the origin, which has a minimum if there is any solution.
    SmallestPoint,
}

/// A constraint of the program, and what its expressions were divided by.
struct Constraint {
    id: ConicId,
    divisor: f64,
}

pub(super) struct Program<'a> {
    convex: ConvexModel<'a>,
    pub conic: ConicProgram,
    /// The value of each variable when its column is one.
    units: Vec<f64>,
    objective_unit: f64,
    is_rescaled: bool,
    /// For each row, its constraints with the side that each stands for.
    constraints: Vec<Vec<(Side, Constraint)>>,
}

impl<'a> Program<'a> {
    /// The program for `goal`. If a point `near` the optimum is known, everything is scaled to be about one there.
    pub fn new(convex: ConvexModel<'a>, goal: Goal, near: Option<&[f64]>) -> Self {
        let model = convex.model;
        let unit = |index: usize| near.map_or(1.0, |point| point[index].abs().max(1.0));
        let units: Vec<f64> = (0..model.variables.len()).map(unit).collect();
        let objective_unit =
            near.map_or(1.0, |point| (model.objective.value(point) - model.objective.constant).abs().max(1.0));
        let mut costs = vec![0.0; units.len()];
        let linear = model.objective.linear.iter().filter(|_| goal == Goal::Optimum);
        linear.for_each(|&(x, c)| costs[x.index()] = c * units[x.index()] / objective_unit);
        let conic = ConicProgram::new(&costs, &vec![Interval::ALL; units.len()], &[]);
        let mut program =
            Self { convex, conic, units, objective_unit, is_rescaled: near.is_some(), constraints: Vec::new() };
        match goal {
            Goal::Optimum => model.objective.products.iter().for_each(|&(pair, q)| program.add_product_cost(pair, q)),
            Goal::SmallestPoint => model.variables.ids().for_each(|x| program.add_product_cost((x, x), 1.0)),
        }
        for (x, variable) in model.variables.enumerate() {
            program.require_within(&Affine { terms: vec![(column(x), 1.0)], constant: 0.0 }, variable.bounds);
        }
        program.constraints =
            model.rows.iter().zip(convex.rows).map(|(row, form)| program.require(row, form, near)).collect();
        program
    }

    fn add_product_cost(&mut self, (x, y): (VarId, VarId), q: f64) {
        let weight = q * self.units[x.index()] * self.units[y.index()] / self.objective_unit;
        self.conic.add_product_cost(column(x), column(y), weight);
    }

    fn require(&mut self, row: &Row, form: &ConvexRow, near: Option<&[f64]>) -> Vec<(Side, Constraint)> {
        match form {
            ConvexRow::Linear => {
                let terms = row.body.linear.iter().map(|&(x, a)| (column(x), a)).collect();
                self.require_within(&Affine { terms, constant: row.body.constant }, row.sides)
            }
            ConvexRow::Squares { side, roots, room } => {
                // The cone is `|room / size - size, 2 roots| <= room / size + size`, which is roundest at `size^2`.
                let squares_at = |point: &[f64]| roots.iter().map(|root| root.value(point).powi(2)).sum();
                let size = near.map_or(room.constant.abs(), squares_at).max(1.0).sqrt();
                let ends = [size, -size].map(|shift| {
                    let mut end = Affine { terms: Vec::new(), constant: shift };
                    end.add_scaled(1.0 / size, room);
                    end
                });
                let expressions = ends.iter().map(|end| (end, 1.0)).chain(roots.iter().map(|root| (root, 2.0)));
                let Constraint { id, divisor } = self.require_cone(expressions.collect());
                vec![(*side, Constraint { id, divisor: divisor * size })]
            }
            ConvexRow::Cone(cone) => {
                let expressions = [&cone.radius].into_iter().chain(&cone.entries).map(|it| (it, 1.0));
                vec![(Side::Upper, self.require_cone(expressions.collect()))]
            }
        }
    }

    fn require_within(&mut self, body: &Affine, sides: Interval) -> Vec<(Side, Constraint)> {
        let ends = Side::BOTH.into_iter().filter(|&side| sides[side].is_finite());
        let require = |side: Side| {
            let divisor =
                self.divisor(body).max(if self.is_rescaled { (body.constant - sides[side]).abs() } else { 0.0 });
            let factor = -side.sign() / divisor;
            let (terms, constant) = (self.scaled_terms(body, factor), factor * (body.constant - sides[side]));
            let id = match sides.is_point() {
                true => self.conic.require_zero(&terms, constant),
                false => self.conic.require_non_negative(&terms, constant),
            };
            (side, Constraint { id, divisor })
        };
        ends.take(if sides.is_point() { 1 } else { 2 }).map(require).collect()
    }

    fn require_cone(&mut self, expressions: Vec<(&Affine, f64)>) -> Constraint {
        let divisor = expressions.iter().map(|(body, _)| self.divisor(body)).fold(0.0, f64::max);
        let scaled = |&(body, factor): &(&Affine, f64)| {
            (self.scaled_terms(body, factor / divisor), factor / divisor * body.constant)
        };
        let scaled: Vec<_> = expressions.iter().map(scaled).collect();
        let borrowed: Vec<_> = scaled.iter().map(|(terms, constant)| (&terms[..], *constant)).collect();
        Constraint { id: self.conic.require_cone(&borrowed), divisor }
    }

    fn divisor(&self, body: &Affine) -> f64 {
        let largest = body.terms.iter().map(|&(col, a)| (a * self.units[col.index()]).abs()).fold(0.0, f64::max);
        if self.is_rescaled && largest > 0.0 { largest } else { 1.0 }
    }

    fn scaled_terms(&self, body: &Affine, factor: f64) -> Vec<(ColId, f64)> {
        body.terms.iter().map(|&(col, a)| (col, factor * a * self.units[col.index()])).collect()
    }

    /// The point and the multipliers of `solution` in the terms of the model.
    pub fn multipliers(&self, solution: &ConicSolution) -> Multipliers {
        let duals = |Constraint { id, divisor }: &Constraint| -> Vec<f64> {
            solution.multipliers(*id).iter().map(|dual| dual * self.objective_unit / divisor).collect()
        };
        let of_row = |(form, constraints): (&ConvexRow, &Vec<(Side, Constraint)>)| match form {
            ConvexRow::Cone(_) => {
                let duals = duals(&constraints[0].1);
                let direction: Vec<f64> = duals[1..].iter().map(|dual| -dual).collect();
                Multiplier { weight: (duals[0] - norm(&direction)).max(0.0), direction }
            }
            _ => {
                let signed = |(side, it): &(Side, Constraint)| side.sign() * duals(it).iter().take(2).sum::<f64>();
                Multiplier { weight: constraints.iter().map(signed).sum(), direction: Vec::new() }
            }
        };
        let values = solution.point.iter().zip(&self.units).zip(self.convex.model.variables.iter());
        Multipliers {
            point: values.map(|((value, unit), variable)| variable.bounds.clamp(value * unit)).collect(),
            rows: self.convex.rows.iter().zip(&self.constraints).map(of_row).collect(),
        }
    }
}

fn column(x: VarId) -> ColId {
    ColId::new(x.index())
}
