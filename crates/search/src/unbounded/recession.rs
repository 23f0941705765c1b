//! Directions in which the objective and all rows are linear, because every quadratic form vanishes along them.
//!
//! They lead from any solution to further ones. A linear or convex model is unbounded exactly if there is one that
//! descends, once the rows that another one leaves ever farther behind are dropped (Luo and Zhang, "On extensions of the
//! Frank-Wolfe theorems"). Their conditions are linear, so checking them loses no digits to a square root.

use std::collections::BTreeMap;

use bilinea_convex::{Equation, Lp, LpOptions, LpStatus, least_change};
use bilinea_model::{AccurateSum, ColId, Deadline, Id, Interval, LinearRow, Model, Quadratic, Row, Side, VarId, dot};

use super::ray::{recession, with_whole_steps};
use crate::curve::Curve;

/// A sum that is this small beside its terms is zero but for rounding.
const ROUNDING: f64 = 1e-14;
/// No conclusion rests on a sum that is smaller than this beside its terms. A term so small beside the others is faint.
const DOUBT: f64 = 1e-11;
/// A sum that the LP leaves this small is meant to be zero, and so is a step of which a correction leaves this share.
const NEARLY_ZERO: f64 = 1e-7;
/// One step usually suffices, and another for each that changes which rows are tight.
const MOST_CORRECTIONS: usize = 8;
/// The work for the corrections of one direction, for each term of its conditions.
const WORK_PER_TERM: u64 = 1000;
/// The units have settled by then.
const SCALING_PASSES: usize = 8;
/// A row is met by changing a step only if that has this share of its terms, since the change grows with the inverse.
const LEAST_OWN_SHARE: f64 = 1e-3;
/// Rows with faint terms that lie deeper than this among other tight rows count as doubtful.
const MOST_SWEEPS: usize = 30;
/// Each bend squares the coefficients, so with more they would overflow.
const MOST_BENDS: usize = 9;

/// A direction that does not raise the objective, and the curved rows that it leaves ever farther behind.
struct Bend<'a> {
    direction: Vec<f64>,
    dropped: Vec<&'a Row>,
}

/// A curve from the solution `point` of a plain minimisation that proves it unbounded. It is a half-line, with a bend
/// for each layer of curved rows that stands in its way.
pub(super) fn unbounded_curve(model: &Model, point: &[f64], deadline: &Deadline) -> Option<Curve> {
    if !model.is_feasible(point) {
        return None;
    }
    let (mut kept, mut bends): (Vec<&Row>, _) = (model.rows.iter().collect(), Vec::new());
    for _ in 0..=MOST_BENDS {
        let mut cone = Directions::new(model, &kept);
        let falls = cone.add_slope(&model.objective, Interval::at_most(0.0));
        if let Some((descent, _)) = cone.find(&[falls], deadline) {
            return bent(point, descent, bends);
        }
        bends.push(drop_rows(model, &mut kept, deadline)?);
    }
    None
}

/// Takes those rows out of `kept` that some direction leaves behind.
fn drop_rows<'a>(model: &Model, kept: &mut Vec<&'a Row>, deadline: &Deadline) -> Option<Bend<'a>> {
    let curved: Vec<&Row> = kept.extract_if(.., |row| is_curved_inequality(row)).collect();
    let mut cone = Directions::new(model, kept);
    cone.add_slope(&model.objective, Interval::at_most(0.0));
    let slopes: Vec<usize> = curved.iter().map(|row| cone.add_slope(&row.body, row.sides)).collect();
    let (direction, is_left_behind) = cone.find(&slopes, deadline)?;
    let (dropped, others): (Vec<_>, Vec<_>) = curved.into_iter().zip(is_left_behind).partition(|entry| entry.1);
    kept.extend(others.into_iter().map(|entry| entry.0));
    Some(Bend { direction, dropped: dropped.into_iter().map(|entry| entry.0).collect() })
}

/// The half-line along `descent`, plus the `bends` from the last to the first. Each has twice the power of `t` of the
/// term before it, and is long enough to outweigh that term's square in the rows that it dropped.
fn bent(point: &[f64], descent: Vec<f64>, bends: Vec<Bend<'_>>) -> Option<Curve> {
    let (mut curve, mut terms) = (Curve::ray(point, &descent), vec![descent]);
    for Bend { direction, dropped } in bends.into_iter().rev() {
        let before = terms.last()?;
        let outweighing = |row: &&Row| {
            let products = row.body.products.iter().map(|&((x, y), q)| q * before[x.index()] * before[y.index()]);
            2.0 * products.map(f64::abs).sum::<f64>() / dot(&row.body.linear, &direction).abs()
        };
        let factor = dropped.iter().map(outweighing).fold(1.0, f64::max).log2().ceil().exp2();
        terms.push(direction.iter().map(|step| factor * step + 0.0).collect());
    }
    if !terms.iter().flatten().all(|coefficient| coefficient.is_finite()) {
        return None;
    }
    let mut bends = terms.into_iter().skip(1);
    curve.low.iter_mut().zip(bends.next().unwrap_or_default()).for_each(|([.., square], bend)| *square = bend);
    curve.steep = bends.collect();
    Some(curve)
}

fn is_curved_inequality(row: &Row) -> bool {
    !row.body.is_linear() && Side::BOTH.into_iter().filter(|&side| row.sides[side].is_finite()).count() == 1
}

/// A cone of directions, by conditions whose sides are zero or infinite.
struct Directions<'a> {
    model: &'a Model,
    conditions: Vec<LinearRow>,
}

impl<'a> Directions<'a> {
    /// Those in which the variables and `rows` stay within their ranges.
    fn new(model: &'a Model, rows: &[&Row]) -> Self {
        let mut cone = Self { model, conditions: Vec::new() };
        for row in rows.iter().filter(|row| row.sides != Interval::ALL) {
            cone.add_slope(&row.body, row.sides);
        }
        cone
    }

    /// Requires `body` to be linear and not to leave `sides`. Returns the index of the condition on its slope.
    fn add_slope(&mut self, body: &Quadratic, sides: Interval) -> usize {
        let mut hessian: BTreeMap<_, Vec<(ColId, f64)>> = BTreeMap::new();
        for &((x, y), q) in &body.products {
            hessian.entry(x).or_default().push((ColId::new(y.index()), if x == y { 2.0 * q } else { q }));
            hessian.entry(y).or_default().extend((x != y).then_some((ColId::new(x.index()), q)));
        }
        self.conditions.extend(hessian.into_values().map(|terms| LinearRow::new(terms, Interval::point(0.0))));
        let terms = body.linear.iter().map(|&(x, a)| (ColId::new(x.index()), a)).collect();
        self.conditions.push(LinearRow::new(terms, recession(sides, f64::INFINITY)));
        self.conditions.len() - 1
    }

    /// A checked direction in which some of the `wanted` inequalities are strict, and which those are.
    fn find(&self, wanted: &[usize], deadline: &Deadline) -> Option<(Vec<f64>, Vec<bool>)> {
        let plain = vec![1.0; self.model.variables.len()];
        [self.balancing_units(), plain, self.cancelling_units()].into_iter().filter(|_| !wanted.is_empty()).find_map(
            |units| {
                let direction = self.corrected(self.solve(wanted, &units, deadline)?, deadline)?;
                let is_strict =
                    |&index: &usize| sign(&self.conditions[index], &direction).is_some_and(|sign| sign != 0.0);
                let strict: Vec<bool> = wanted.iter().map(is_strict).collect();
                strict.contains(&true).then_some((direction, strict))
            },
        )
    }

    /// Units that bring the coefficients of each condition close together, so that the LP sees the small ones too.
    fn balancing_units(&self) -> Vec<f64> {
        let mut logarithms = vec![0.0; self.model.variables.len()];
        for _ in 0..SCALING_PASSES {
            let mut ranges = vec![Interval::EMPTY; logarithms.len()];
            for row in &self.conditions {
                let sizes =
                    || row.terms.iter().map(|&(col, a)| (col.index(), a.abs().log2() + logarithms[col.index()]));
                let middle = sizes().fold(Interval::EMPTY, |range, it| range.hull(Interval::point(it.1))).midpoint();
                sizes().for_each(|(index, size)| ranges[index] = ranges[index].hull(Interval::point(size - middle)));
            }
            let shifts = ranges.iter().map(|range| if range.is_empty() { 0.0 } else { range.midpoint() });
            logarithms.iter_mut().zip(shifts).for_each(|(logarithm, shift)| *logarithm -= shift);
        }
        logarithms.into_iter().map(|logarithm| logarithm.round().exp2()).collect()
    }

    /// Units, from one upwards, in which each condition has a step that can cancel its largest term.
    /// They follow a chain of rows that each ask for a much longer step than the one before.
    fn cancelling_units(&self) -> Vec<f64> {
        let mut units = vec![1.0; self.model.variables.len()];
        let passes = (0..SCALING_PASSES).flat_map(|_| &self.conditions);
        for (row, side) in
            passes.flat_map(|row| Side::BOTH.map(|side| (row, side))).filter(|(row, side)| row.sides[*side] == 0.0)
        {
            let can_push = |&(col, a): &(ColId, f64), side: Side| {
                self.model.variables[VarId::new(col.index())].bounds[Side::minimising(-side.sign() * a)].is_infinite()
            };
            let size = |&(col, a): &(ColId, f64)| a.abs() * units[col.index()];
            let pushing = row.terms.iter().filter(|term| can_push(term, side));
            let Some(largest) = pushing.max_by(|a, b| size(a).total_cmp(&size(b))) else { continue };
            let opposing = || row.terms.iter().filter(|term| term.0 != largest.0 && can_push(term, side.opposite()));
            let push = size(largest);
            if opposing().all(|term| 2.0 * size(term) < push) {
                opposing().for_each(|&(col, a)| units[col.index()] = (push / a.abs()).log2().round().exp2());
            }
        }
        units
    }

    /// Maximises the slacks of the `wanted` inequalities, each up to one, and at least one together.
    fn solve(&self, wanted: &[usize], units: &[f64], deadline: &Deadline) -> Option<Vec<f64>> {
        let scaled = |row: &LinearRow| {
            let terms = row.terms.iter().map(|&(col, a)| (col, a * units[col.index()]));
            let largest = terms.clone().map(|term| term.1.abs()).fold(0.0, f64::max);
            LinearRow::new(terms.map(|(col, a)| (col, a / largest)).collect(), row.sides)
        };
        let mut rows: Vec<LinearRow> = self.conditions.iter().map(scaled).collect();
        let mut bounds: Vec<Interval> =
            self.model.variables.iter().map(|it| recession(it.bounds, f64::INFINITY)).collect();
        let (mut costs, mut total) = (vec![0.0; bounds.len()], Vec::new());
        for &index in wanted {
            let (slack, row) = (ColId::new(bounds.len()), &mut rows[index]);
            row.terms.push((slack, if row.sides.hi.is_finite() { 1.0 } else { -1.0 }));
            total.push((slack, 1.0));
            bounds.push(Interval::UNIT);
            costs.push(-1.0);
        }
        rows.push(LinearRow::new(total, Interval::at_least(1.0)));
        rows.retain(|row| !row.terms.is_empty());
        let mut lp = Lp::new(&costs, bounds.into(), rows, deadline, 0);
        (lp.solve(LpOptions { tolerance: 1e-9, ..LpOptions::default() }) == LpStatus::Optimal).then_some(())?;
        let steps = || lp.point().iter().zip(units);
        let longest = steps().map(|(step, unit)| (step * unit).abs()).fold(0.0, f64::max);
        let factor = (-longest.log2().floor()).exp2();
        Some(with_whole_steps(self.model, steps().map(|(step, unit)| step * unit * factor).collect()))
    }

    /// A direction near `direction` that meets all conditions. Changes are relative, so signs and zeros stay.
    fn corrected(&self, mut direction: Vec<f64>, deadline: &Deadline) -> Option<Vec<f64>> {
        let budget = WORK_PER_TERM * self.conditions.iter().map(|row| row.terms.len() as u64).sum::<u64>();
        let mut work = 0;
        for _ in 0..MOST_CORRECTIONS {
            if self.contains(&direction) {
                return Some(direction);
            }
            let equations: Vec<Equation> = self.conditions.iter().map(|row| equation(row, &direction)).collect();
            let variables = self.model.variables.iter().zip(&direction);
            let units: Vec<f64> = variables.map(|(it, step)| if it.integer { 0.0 } else { step.abs() }).collect();
            let changes = least_change(&equations, &units, deadline, budget, &mut work)?;
            for (step, change) in direction.iter_mut().zip(changes) {
                *step = if (*step + change) / *step > NEARLY_ZERO { *step + change } else { 0.0 };
            }
        }
        None
    }

    fn contains(&self, direction: &[f64]) -> bool {
        let stays = |(variable, &step): (&bilinea_model::Variable, &f64)| {
            step.is_finite()
                && recession(variable.bounds, f64::INFINITY).contains(step)
                && !(variable.integer && step.fract() != 0.0)
        };
        let signs: Vec<Option<f64>> = self.conditions.iter().map(|row| sign(row, direction)).collect();
        let holds = |(row, sign): (&LinearRow, &Option<f64>)| sign.is_some_and(|sign| row.sides.contains(sign));
        let tight = self.conditions.iter().zip(&signs).filter(|entry| *entry.1 == Some(0.0)).map(|entry| entry.0);
        self.model.variables.iter().zip(direction).all(stays)
            && self.conditions.iter().zip(&signs).all(holds)
            && self.hides_no_term(tight.collect(), direction)
    }

    /// Whether every `tight` row with a faint term can be met exactly, by changes that are too small to turn a sign.
    /// It can if it has a step of its own to change, once the rows that have one are set aside in turn.
    fn hides_no_term(&self, mut tight: Vec<&LinearRow>, direction: &[f64]) -> bool {
        let term = |&(col, a): &(ColId, f64)| (a * direction[col.index()]).abs();
        let mut occurrences = vec![0usize; direction.len()];
        tight.iter().flat_map(|row| &row.terms).for_each(|(col, _)| occurrences[col.index()] += 1);
        let mut set_aside: Vec<(&LinearRow, (ColId, f64))> = Vec::new();
        for _ in 0..MOST_SWEEPS {
            if !tight.iter().any(|row| has_faint_term(row, direction)) {
                // The share by which each step has to change, at most.
                let mut changes = vec![0.0; direction.len()];
                return set_aside.iter().rev().all(|&(row, own)| {
                    let moved: f64 = row.terms.iter().map(|entry| term(entry) * changes[entry.0.index()]).sum();
                    changes[own.0.index()] = (sum_and_size(row, direction).0.abs() + moved) / term(&own);
                    changes[own.0.index()] < 0.5 * DOUBT
                });
            }
            tight.retain(|&row| {
                let least = LEAST_OWN_SHARE * sum_and_size(row, direction).1;
                let is_own = |entry: &&(ColId, f64)| {
                    let index = entry.0.index();
                    occurrences[index] == 1 && term(entry) > least && !self.model.variables[VarId::new(index)].integer
                };
                let Some(&own) = row.terms.iter().find(is_own) else { return true };
                row.terms.iter().for_each(|(col, _)| occurrences[col.index()] -= 1);
                set_aside.push((row, own));
                false
            });
        }
        false
    }
}

/// A row that is nearly met has to be met exactly. If that would hide a faint term, an inequality has to be strict.
fn equation(row: &LinearRow, direction: &[f64]) -> Equation {
    let (sum, size) = sum_and_size(row, direction);
    let terms = row.terms.iter().map(|&(col, a)| (col.index(), a)).collect();
    if row.sides.contains(sum) && sum.abs() > NEARLY_ZERO * size {
        return Equation { terms, change: 0.0, leeway: sum.abs() };
    }
    let margin = if has_faint_term(row, direction) { 2.0 * NEARLY_ZERO * size } else { 0.0 };
    Equation { terms, change: row.sides.clamp(margin) + row.sides.clamp(-margin) - sum, leeway: 0.0 }
}

fn has_faint_term(row: &LinearRow, direction: &[f64]) -> bool {
    let (_, size) = sum_and_size(row, direction);
    row.terms.iter().map(|&(col, a)| (a * direction[col.index()]).abs()).any(|term| term != 0.0 && term <= DOUBT * size)
}

fn sum_and_size(row: &LinearRow, direction: &[f64]) -> (f64, f64) {
    let mut sum = AccurateSum::default();
    row.terms.iter().for_each(|&(col, a)| sum.add_product(a, direction[col.index()]));
    (sum.value(), row.terms.iter().map(|&(col, a)| (a * direction[col.index()]).abs()).sum())
}

/// The sign of the row's slope, unless that is in doubt.
fn sign(row: &LinearRow, direction: &[f64]) -> Option<f64> {
    let (sum, size) = sum_and_size(row, direction);
    if sum.abs() > ROUNDING * size {
        return (sum.abs() > DOUBT * size).then_some(sum.signum());
    }
    size.is_finite().then_some(0.0)
}
