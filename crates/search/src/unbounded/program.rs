//! The search for a curve as a bilinear program in its coefficients.
//!
//! A sum of powers is not negative for any `t >= 1` if no sum of its leading coefficients is (Abel's summation).
//! Stretching `t` lets the leading one dominate, so this loses no curve whose coefficients may be large enough.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use bilinea_model::{Deadline, Id, IdVec, Interval, Model, Quadratic, Row, Side, VarId, Variable};

use super::ray::gradient;
use crate::curve::{Curve, DEGREE};

const MOST_SWEEPS: usize = 500;

pub(super) struct CurveProgram {
    pub model: Model,
    /// For each variable of the original model, its powers with the variables for their coefficients.
    coefficients: IdVec<VarId, Vec<(i32, VarId)>>,
}

impl CurveProgram {
    /// Its solutions are curves with these `powers` that show the plain minimisation `original` to be unbounded.
    /// Their coefficients are at most `reach` times the size that the bounds suggest.
    pub fn new(original: &Model, powers: RangeInclusive<i32>, reach: f64) -> Self {
        let mut model = Model::default();
        let coefficients_of = |variable: &Variable| {
            let Variable { bounds, integer, .. } = *variable;
            let size =
                [bounds.lo, bounds.hi].into_iter().filter(|end| end.is_finite()).map(f64::abs).fold(1.0, f64::max);
            let within_reach = Interval::new(-reach * size, reach * size);
            let may_occur = |&power: &i32| match power {
                1.. => !bounds.is_bounded(),
                0 => true,
                _ => !integer && !bounds.is_point(),
            };
            let mut add = |power: i32| {
                let range = if power == 0 && bounds.is_bounded() { bounds } else { within_reach };
                (power, model.variables.push(Variable { integer, ..Variable::continuous("", range) }))
            };
            powers.clone().filter(may_occur).map(&mut add).collect()
        };
        let mut program = Self { coefficients: original.variables.iter().map(coefficients_of).collect(), model };
        for (x, variable) in original.variables.enumerate() {
            program.require(&Quadratic::from_linear(vec![(x, 1.0)]), variable.bounds);
        }
        original.rows.iter().for_each(|row| program.require(&row.body, row.sides));
        let mut descent = Quadratic::default();
        for (_, coefficient) in program.series(&original.objective).range(1..).rev() {
            descent.add_scaled(1.0, coefficient);
            program.add_row(descent.clone(), Interval::at_most(0.0));
        }
        descent.scale(1.0 / original.objective.coefficients().map(f64::abs).fold(1e20, f64::min));
        program.add_row(descent, Interval::at_most(-0.5));
        program
    }

    /// The coefficient of each power of `t` in `body`.
    fn series(&self, body: &Quadratic) -> BTreeMap<i32, Quadratic> {
        let mut series = BTreeMap::from([(0, Quadratic::from_constant(body.constant))]);
        for &(x, a) in &body.linear {
            self.coefficients[x].iter().for_each(|&(power, c)| series.entry(power).or_default().linear.push((c, a)));
        }
        for &((x, y), q) in &body.products {
            for &(power, c) in &self.coefficients[x] {
                for &(other, d) in &self.coefficients[y] {
                    series.entry(power + other).or_default().products.push(((c, d), q));
                }
            }
        }
        series
    }

    fn require(&mut self, body: &Quadratic, sides: Interval) {
        let through_zero = Side::BOTH.map(|side| if sides[side].is_finite() { 0.0 } else { sides[side] });
        let mut leading = Quadratic::default();
        for (power, coefficient) in self.series(body).into_iter().rev() {
            if power != 0 && (sides.is_point() || (power > 0 && sides.is_bounded())) {
                self.add_row(coefficient, Interval::point(0.0));
                continue;
            }
            leading.add_scaled(1.0, &coefficient);
            let range = if power > 0 { Interval::new(through_zero[0], through_zero[1]) } else { sides };
            self.add_row(leading.clone(), range);
        }
    }

    fn add_row(&mut self, mut body: Quadratic, sides: Interval) {
        body.normalise();
        self.model.rows.push(Row::new("", body, sides));
    }

    /// Curves near `solution` whose sums cancel to the last digits, for several guesses at which coefficients are zero.
    pub fn curves_near(&self, solution: &[f64], deadline: &Deadline) -> impl Iterator<Item = Curve> {
        [1e-9, 1e-5, 3e-3, 0.1].into_iter().map(|negligible| {
            let mut point: Vec<f64> = solution.iter().map(|&c| if c.abs() < negligible { 0.0 } else { c }).collect();
            for _ in 0..MOST_SWEEPS {
                if deadline.has_passed()
                    || self.model.rows.iter().filter(|row| self.project(row, &mut point)).count() == 0
                {
                    break;
                }
            }
            let coefficients_of = |terms: &Vec<(i32, VarId)>| {
                let mut all = [0.0; 2 * DEGREE as usize + 1];
                terms.iter().for_each(|&(power, c)| all[(power + DEGREE) as usize] = point[c.index()]);
                all
            };
            Curve::new(self.coefficients.iter().map(coefficients_of).collect())
        })
    }

    /// A Newton step onto `row` if it is violated, or met so narrowly that the sign is in doubt (Kaczmarz's method).
    /// Steps are relative, so zeros stay. Returns whether it moved.
    fn project(&self, row: &Row, point: &mut [f64]) -> bool {
        let (value, mut slopes) = (row.body.value(point), gradient(&row.body, point));
        let size: f64 = slopes.iter().map(|&(c, slope)| (slope * point[c.index()]).abs()).sum();
        let is_near = |end: &f64| (value - end).abs() <= 1e-5 * size;
        let error = value - [row.sides.lo, row.sides.hi].into_iter().find(is_near).unwrap_or(row.sides.clamp(value));
        slopes.retain(|&(c, _)| !self.model.variables[VarId::new(c.index())].integer);
        let norm: f64 = slopes.iter().map(|&(c, slope)| (slope * point[c.index()]).powi(2)).sum();
        let moves = error.abs() > 1e-15 * size && norm > 0.0;
        for (c, slope) in slopes.into_iter().filter(|_| moves) {
            point[c.index()] -= error * slope * point[c.index()].powi(2) / norm;
        }
        moves
    }
}
