//! A weighted sum of the LP's rows, and its translation to and from a [`Knapsack`].
//!
//! The sum is taken over the true rows with their slacks, so it holds whatever the weights are.

use std::sync::Arc;

use bilinea_model::{ColId, IdVec, Interval, LinearRow, Side};

use super::NEAR;
use super::knapsack::{Item, Knapsack, Origin};
use super::variable_bounds::{VariableBound, VariableBounds};
use crate::{CutSink, RelaxedPoint, Scope};

/// A sum that is this small beside its summands is what rounding has left of a cancellation.
const NOISE: f64 = 1e-13;

/// A sparse vector that is built by adding, and knows the magnitudes that went into each entry.
struct SparseSum {
    entries: IdVec<ColId, (f64, f64)>,
    support: Vec<ColId>,
}

impl SparseSum {
    fn new(columns: usize) -> Self {
        Self { entries: IdVec::filled(columns, (0.0, 0.0)), support: Vec::new() }
    }

    fn add(&mut self, col: ColId, amount: f64) {
        let (sum, magnitude) = &mut self.entries[col];
        if *magnitude == 0.0 && amount != 0.0 {
            self.support.push(col);
        }
        (*sum, *magnitude) = (*sum + amount, *magnitude + amount.abs());
    }

    fn clear(&mut self) {
        self.support.drain(..).for_each(|col| self.entries[col] = (0.0, 0.0));
    }

    fn terms(&self) -> impl Iterator<Item = (ColId, f64)> {
        let is_real = |&&col: &&ColId| self.entries[col].0.abs() > NOISE * self.entries[col].1;
        self.support.iter().filter(is_real).map(|&col| (col, self.entries[col].0))
    }

    /// What rounding and the dropped noise can amount to.
    fn error(&self, point: &RelaxedPoint<'_>) -> f64 {
        let reach = |col: ColId| match point.global_bounds[col].magnitude() {
            f64::INFINITY => 100.0 * point.values[col].abs().max(1.0),
            magnitude => magnitude,
        };
        NOISE * self.support.iter().map(|&col| self.entries[col].1 * reach(col)).sum::<f64>()
    }
}

/// An LP row as seen from the point.
#[derive(Clone, Copy)]
pub(super) struct RowState {
    /// The nearer side.
    pub side: Side,
    /// The distance to that side.
    pub slack: f64,
    /// The row's length in the columns' units.
    pub norm: f64,
    /// A number of which the row's activity is a multiple in every solution.
    pub step: Option<f64>,
    pub has_fractional: bool,
}

impl RowState {
    pub fn is_tight(&self) -> bool {
        self.slack <= NEAR * self.norm.min(1e3)
    }
}

/// The bound that a column is measured from.
#[derive(Clone, Copy)]
struct NearestBound {
    distance: f64,
    variable: Option<VariableBound>,
}

pub(super) struct Combination {
    variable_bounds: Arc<VariableBounds>,
    states: Vec<Option<RowState>>,
    nearest_bounds: IdVec<ColId, Option<[NearestBound; 2]>>,
    rows: Vec<(usize, f64)>,
    sum: SparseSum,
    scratch: SparseSum,
    pub knapsack: Knapsack,
    pub steps: u64,
}

impl Combination {
    pub fn new(variable_bounds: &Arc<VariableBounds>) -> Self {
        let columns = variable_bounds.column_count();
        Self {
            variable_bounds: variable_bounds.clone(),
            states: Vec::new(),
            nearest_bounds: IdVec::filled(columns, None),
            rows: Vec::new(),
            sum: SparseSum::new(columns),
            scratch: SparseSum::new(columns),
            knapsack: Knapsack::default(),
            steps: 0,
        }
    }

    /// Forgets what it knew about the last point.
    pub fn begin_round(&mut self, point: &RelaxedPoint<'_>) {
        self.states.clear();
        self.states.resize(point.relaxation.lp().rows().len(), None);
        self.nearest_bounds.fill(None);
        self.steps = (self.states.len() + self.nearest_bounds.len()) as u64;
    }

    pub fn clear(&mut self) {
        self.rows.clear();
        self.sum.clear();
    }

    pub fn add_row(&mut self, point: &RelaxedPoint<'_>, index: usize, weight: f64) {
        let terms = &point.relaxation.lp().rows()[index].terms;
        terms.iter().for_each(|&(col, a)| self.sum.add(col, weight * a));
        self.rows.push((index, weight));
        self.steps += terms.len() as u64;
    }

    pub fn has_row(&self, index: usize) -> bool {
        self.rows.iter().any(|row| row.0 == index)
    }

    pub fn terms(&self) -> impl Iterator<Item = (ColId, f64)> {
        self.sum.terms()
    }

    pub fn state(&mut self, point: &RelaxedPoint<'_>, index: usize) -> RowState {
        *self.states[index].get_or_insert_with(|| {
            let row = &point.relaxation.lp().rows()[index];
            self.steps += 3 * row.terms.len() as u64;
            let activity = row.activity(point.values);
            let side = if activity - row.sides.lo < row.sides.hi - activity { Side::Lower } else { Side::Upper };
            RowState {
                side,
                slack: (row.sides[side] - activity) * side.sign(),
                norm: row.terms.iter().map(|&(col, a)| (a * unit(point, col)).powi(2)).sum::<f64>().sqrt(),
                step: activity_step(point, row),
                has_fractional: row.terms.iter().any(|term| point.is_fractional(term.0)),
            }
        })
    }

    /// The distance of `col` from its nearest bound, variable bounds included.
    pub fn distance(&mut self, point: &RelaxedPoint<'_>, col: ColId) -> f64 {
        let [lower, upper] = self.nearest_bounds(point, col);
        lower.distance.min(upper.distance)
    }

    fn nearest_bounds(&mut self, point: &RelaxedPoint<'_>, col: ColId) -> [NearestBound; 2] {
        *self.nearest_bounds[col].get_or_insert_with(|| {
            self.steps += 10;
            let nearest = self.variable_bounds.nearest(point, col);
            Side::BOTH.map(|side| {
                let distance = (point.bounds[col][side] - point.values[col]) * side.sign();
                // The gap to a variable bound is not integral, so an integer has to gain by it.
                let pays = |gap: f64| match point.problem.integral[col] {
                    true => gap <= NEAR && (distance > NEAR || !point.problem.integer[col]),
                    false => gap <= distance + NEAR,
                };
                match nearest[side as usize].filter(|it| pays(it.0)) {
                    Some((gap, bound)) => NearestBound { distance: gap.max(0.0), variable: Some(bound) },
                    None => NearestBound { distance, variable: None },
                }
            })
        })
    }

    /// Writes `sign` times the sum as the knapsack, with each column and slack measured from its nearest bound.
    /// Returns false if a column has no bound or no item is fractional.
    pub fn write_knapsack(&mut self, point: &RelaxedPoint<'_>, sign: f64) -> bool {
        self.write(point, sign, false)
    }

    /// The same without variable bounds for integral columns, so that their weights stay what they are.
    pub fn write_integer_knapsack(&mut self, point: &RelaxedPoint<'_>) -> bool {
        self.write(point, 1.0, true)
    }

    fn write(&mut self, point: &RelaxedPoint<'_>, sign: f64, keeps_integers: bool) -> bool {
        self.knapsack.items.clear();
        self.knapsack.capacity = self.sum.error(point);
        self.scratch.clear();
        self.steps += 8 * (self.sum.support.len() + self.rows.len()) as u64;
        for position in 0..self.sum.support.len() {
            let col = self.sum.support[position];
            let (sum, magnitude) = self.sum.entries[col];
            if sum.abs() <= NOISE * magnitude {
                continue;
            }
            let is_kept = point.is_open_binary(col) || (keeps_integers && point.problem.integral[col]);
            if is_kept || point.bounds[col].is_point() {
                self.scratch.add(col, sign * sum);
            } else if !self.substitute(point, col, sign * sum) {
                return false;
            }
        }
        self.knapsack.capacity += self.scratch.error(point);
        for (col, a) in self.scratch.terms() {
            let (range, value) = (point.bounds[col], point.values[col]);
            let side = if value - range.lo <= range.hi - value { Side::Lower } else { Side::Upper };
            self.knapsack.push(a, column_item(point, col, side));
        }
        if !self.knapsack.items.iter().any(Item::is_fractional) {
            return false;
        }
        for position in 0..self.rows.len() {
            let (index, weight) = self.rows[position];
            let item = slack_item(&point.relaxation.lp().rows()[index], index, self.state(point, index));
            self.knapsack.push(-sign * weight, item);
        }
        self.knapsack.capacity.is_finite()
    }

    /// Integers wait in `scratch`, since variable bounds may still add to them.
    fn substitute(&mut self, point: &RelaxedPoint<'_>, col: ColId, a: f64) -> bool {
        let nearest_bounds = self.nearest_bounds(point, col);
        let side = match nearest_bounds[0].distance - nearest_bounds[1].distance {
            lead if lead < -NEAR => Side::Lower,
            lead if lead > NEAR => Side::Upper,
            _ => Side::minimising(a),
        };
        let NearestBound { distance, variable } = nearest_bounds[side as usize];
        match variable {
            Some(bound) => {
                self.scratch.add(bound.binary, a * bound.slope());
                let (origin, end) = (Origin::Gap(col, bound.binary, bound.slope()), bound.ends[0]);
                let (value, upper) = (bound.distance(point, col), f64::INFINITY);
                let item = Item { origin, end, value, upper, integral: false, ..column_item(point, col, side) };
                self.knapsack.push(a, item);
            }
            None if point.problem.integral[col] => self.scratch.add(col, a),
            None => self.knapsack.push(a, column_item(point, col, side)),
        }
        distance.is_finite()
    }

    /// Offers the knapsack, which has been turned into a cut, in terms of the columns.
    pub fn offer(&mut self, point: &RelaxedPoint<'_>, most_terms: usize, cuts: &mut CutSink<'_>) -> bool {
        let (mut limit, mut magnitude) = (self.knapsack.capacity, 0.0);
        self.scratch.clear();
        for item in self.knapsack.items.iter().filter(|item| item.weight != 0.0) {
            let a = item.weight * item.scale;
            limit += a * item.end;
            magnitude += (a * item.end).abs();
            match item.origin {
                Origin::Column(col) => self.scratch.add(col, a),
                Origin::Gap(col, binary, slope) => {
                    self.scratch.add(col, a);
                    self.scratch.add(binary, -a * slope);
                }
                Origin::Row(index) => {
                    let terms = &point.relaxation.lp().rows()[index].terms;
                    terms.iter().for_each(|&(col, b)| self.scratch.add(col, a * b));
                    self.steps += terms.len() as u64;
                }
            }
        }
        self.steps += 4 * self.scratch.support.len() as u64;
        if self.scratch.terms().filter(|term| !point.bounds[term.0].is_point()).count() > most_terms {
            return false;
        }
        self.steps += 25 * self.scratch.support.len() as u64;
        limit += NOISE * magnitude + self.scratch.error(point);
        cuts.offer(self.scratch.terms().collect(), limit, self.scope(point))
    }

    fn scope(&self, point: &RelaxedPoint<'_>) -> Scope {
        let is_local = |row: &(usize, f64)| point.relaxation.row_scope(row.0, point.global_bounds) == Scope::Local;
        let binaries = self.knapsack.items.iter().filter_map(|item| match item.origin {
            Origin::Gap(_, binary, _) => Some(binary),
            _ => None,
        });
        let columns = self.sum.terms().map(|term| term.0).chain(binaries);
        if self.rows.iter().any(is_local) { Scope::Local } else { point.scope_of(columns) }
    }
}

/// The length that counts as one for a column.
fn unit(point: &RelaxedPoint<'_>, col: ColId) -> f64 {
    point.bounds[col].width().min(10.0 * point.values[col].abs().max(1.0))
}

fn column_item(point: &RelaxedPoint<'_>, col: ColId, side: Side) -> Item {
    let (range, scale) = (point.bounds[col], -side.sign());
    let is_whole = |end: f64| end.is_infinite() || end == end.trunc();
    Item {
        origin: Origin::Column(col),
        end: range[side],
        scale,
        weight: 0.0,
        value: scale * (point.values[col] - range[side]),
        upper: range.width(),
        unit: unit(point, col),
        integral: point.problem.integral[col] && is_whole(range.lo) && is_whole(range.hi),
    }
}

fn slack_item(row: &LinearRow, index: usize, state: RowState) -> Item {
    let (side, step) = (state.side, state.step.filter(|_| !row.sides.is_point()));
    let length = step.unwrap_or(1.0);
    let whole = Interval::new(row.sides.lo / length, row.sides.hi / length).widened(1e-12).rounded_inwards();
    let end = if step.is_some() { whole[side] * length } else { row.sides[side] };
    Item {
        origin: Origin::Row(index),
        end,
        scale: -side.sign() / length,
        weight: 0.0,
        value: (state.slack + (end - row.sides[side]) * side.sign()) / length,
        upper: if row.sides.is_point() { 0.0 } else { f64::INFINITY },
        unit: state.norm / length,
        integral: step.is_some(),
    }
}

/// The common divisor of a row's coefficients, if all its columns are integral and it is not tiny.
fn activity_step(point: &RelaxedPoint<'_>, row: &LinearRow) -> Option<f64> {
    if !row.terms.iter().all(|term| point.problem.integral[term.0]) {
        return None;
    }
    let sizes = || row.terms.iter().map(|term| term.1.abs());
    let divides = |step: &f64| sizes().map(|a| a / step).all(|it| it < 1e6 && (it - it.round()).abs() <= 1e-15 * it);
    let least = sizes().reduce(f64::min)?;
    [least, least / 2.0, least / 3.0, 1.0].into_iter().filter(divides).reduce(f64::max)
}
