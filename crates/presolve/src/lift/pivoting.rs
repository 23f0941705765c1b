//! Completing squares one variable at a time: a sparse LDL factorisation that takes only positive pivots.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use bilinea_form::Affine;
use bilinea_model::{Deadline, Interval, LinearRow, VarId};

use super::blocks::Block;
use super::column;

/// What is left of an entry after elimination counts as zero below this share of its diagonals.
pub(super) const RANK_TOLERANCE: f64 = 1e-11;
/// An entry of a pivot's row below this share of its diagonals is left out of the sum.
const FAINT_ENTRY: f64 = 1e-14;
/// A pivot that has lost all but this share of itself would magnify rounding, so it waits however short its row is.
const WEAK_PIVOT: f64 = 1e-3;
/// In a block up to this size fill does no harm, so the largest pivot goes first, which keeps coefficients below one.
pub(super) const SMALL_BLOCK: usize = 40;
/// The entries that may be updated: a tenth of a second, and for each product less than its column would cost the LP.
const BASE_UPDATES: usize = 100_000_000;
const UPDATES_PER_PRODUCT: usize = 2000;

/// Entries by their position in the block, in ascending order.
type Entries = Vec<(usize, f64)>;
/// The greatest goes first: a short row, then a large pivot, then the model's order.
type Priority = (Reverse<usize>, u64, Reverse<usize>);

/// What is left of `sign` times a block.
pub(super) struct Pivoting<'a> {
    block: &'a Block,
    sign: f64,
    deadline: &'a Deadline,
    diagonal: Vec<f64>,
    /// Both triangles, without the diagonal.
    rows: Vec<Entries>,
    linear: Vec<f64>,
    /// Entry `i, j` is measured against `scales[i] * scales[j]`.
    scales: Vec<f64>,
    is_open: Vec<bool>,
    queue: BinaryHeap<Priority>,
    updates_left: usize,
}

impl<'a> Pivoting<'a> {
    /// Only the `eliminated` variables become pivots.
    pub fn new(block: &'a Block, sign: f64, eliminated: impl Fn(VarId) -> bool, deadline: &'a Deadline) -> Self {
        let size = block.variables.len();
        let (mut diagonal, mut rows) = (vec![0.0; size], vec![Entries::new(); size]);
        for &((x, y), q) in &block.products {
            let [i, j] = [x, y].map(|x| block.position(x));
            if i == j {
                diagonal[i] = sign * q;
            } else {
                rows[i].push((j, 0.5 * sign * q));
                rows[j].push((i, 0.5 * sign * q));
            }
        }
        rows.iter_mut().for_each(|row| row.sort_by_key(|entry| entry.0));
        let is_open: Vec<bool> = (0..size).map(|i| eliminated(block.variables[i]) && diagonal[i] > 0.0).collect();
        let scale = |i: usize| {
            let against_pivots = rows[i].iter().filter(|it| is_open[it.0]).map(|&(j, a)| a.abs() / diagonal[j].sqrt());
            if is_open[i] { diagonal[i].sqrt() } else { against_pivots.fold(0.0, f64::max) }
        };
        let scales = (0..size).map(scale).collect();
        let linear = block.linear.iter().map(|c| sign * c).collect();
        let (queue, updates_left) = (BinaryHeap::new(), BASE_UPDATES + UPDATES_PER_PRODUCT * block.products.len());
        let mut pivoting = Self { block, sign, deadline, diagonal, rows, linear, scales, is_open, queue, updates_left };
        pivoting.queue = (0..size).filter_map(|i| pivoting.priority(i)).collect();
        pivoting
    }

    fn priority(&self, i: usize) -> Option<Priority> {
        let share = self.diagonal[i] / (self.scales[i] * self.scales[i]);
        let length = if self.rows.len() <= SMALL_BLOCK { 0 } else { self.rows[i].len() };
        let (length, size) = if share < WEAK_PIVOT { (usize::MAX, share) } else { (length, self.diagonal[i]) };
        (self.is_open[i] && share > RANK_TOLERANCE).then_some((Reverse(length), size.to_bits(), Reverse(i)))
    }

    /// The position of the next pivot, unless none is positive, the budget is spent or the deadline has passed.
    pub fn next_pivot(&mut self) -> Option<usize> {
        while let Some(priority @ (_, _, Reverse(i))) = self.queue.pop() {
            if self.priority(i) == Some(priority) {
                return (self.updates_left > 0 && !self.deadline.has_passed()).then_some(i);
            }
        }
        None
    }

    /// The variables of `sum` whose squares have turned negative, so that the block is not convex in them too.
    pub fn concave_neighbours(&self, sum: &Affine) -> Vec<usize> {
        let positions = sum.terms.iter().map(|term| self.block.variables.partition_point(|&x| column(x) < term.0));
        positions
            .filter(|&i| self.is_open[i] && self.diagonal[i] < 0.0 && !self.is_zero(i, i, self.diagonal[i]))
            .collect()
    }

    /// Takes the square of `pivot` out of the block, and returns its weight and its sum.
    /// The sum's constant takes in the pivot's linear term if `is_moderate` accepts that for the sum.
    pub fn complete_square(&mut self, pivot: usize, is_moderate: impl Fn(f64, &LinearRow) -> bool) -> (f64, Affine) {
        let (weight, mut row) = (self.diagonal[pivot], self.remove(pivot));
        row.retain(|&(j, a)| a.abs() > FAINT_ENTRY * self.scales[pivot] * self.scales[j]);
        row.iter_mut().for_each(|entry| entry.1 /= weight);
        let mut terms: Vec<_> = row.iter().map(|&(j, a)| (column(self.block.variables[j]), a)).collect();
        terms.insert(row.partition_point(|entry| entry.0 < pivot), (column(self.block.variables[pivot]), 1.0));
        let (sum, shift) = (LinearRow::new(terms, Interval::ALL), 0.5 * self.linear[pivot] / weight);
        let constant = if is_moderate(shift, &sum) { shift } else { 0.0 };
        let mut spare = Entries::new();
        for &(i, a) in &row {
            self.linear[i] -= 2.0 * weight * constant * a;
            self.diagonal[i] -= weight * a * a;
            subtract(&self.rows[i], weight * a, &row, i, &mut spare);
            std::mem::swap(&mut self.rows[i], &mut spare);
            self.updates_left = self.updates_left.saturating_sub(self.rows[i].len());
            self.queue.extend(self.priority(i));
        }
        (self.sign * weight, Affine { terms: sum.terms, constant })
    }

    /// Deletes a variable's row and column, and returns the row.
    pub fn remove(&mut self, position: usize) -> Entries {
        let row = std::mem::take(&mut self.rows[position]);
        (self.is_open[position], self.diagonal[position]) = (false, 0.0);
        for &(i, _) in &row {
            if let Ok(at) = self.rows[i].binary_search_by_key(&position, |entry| entry.0) {
                self.rows[i].remove(at);
            }
            self.queue.extend(self.priority(i));
        }
        row
    }

    fn is_zero(&self, i: usize, j: usize, entry: f64) -> bool {
        entry.abs() <= RANK_TOLERANCE * self.scales[i] * self.scales[j]
    }

    /// The products that are left, with the block's sign.
    pub fn rest(&self) -> Vec<((VarId, VarId), f64)> {
        let upper = self.rows.iter().enumerate().flat_map(|(i, row)| {
            let later = row.iter().filter(move |entry| entry.0 > i).map(move |&(j, a)| (i, j, a));
            [(i, i, self.diagonal[i])].into_iter().chain(later)
        });
        let product = |(i, j, a): (usize, usize, f64)| {
            ((self.block.variables[i], self.block.variables[j]), self.sign * a * if i == j { 1.0 } else { 2.0 })
        };
        upper.filter(|&(i, j, a)| !self.is_zero(i, j, a)).map(product).collect()
    }

    /// What is left of the linear term of a variable that is no pivot, with the block's sign.
    pub fn linear(&self, position: usize) -> f64 {
        self.sign * self.linear[position]
    }
}

/// Writes `row - factor * other` to `result`, without the entry of `other` at `diagonal`.
fn subtract(row: &[(usize, f64)], factor: f64, other: &[(usize, f64)], diagonal: usize, result: &mut Entries) {
    result.clear();
    let mut next = 0;
    for &(j, b) in other.iter().filter(|entry| entry.0 != diagonal) {
        while let Some(&entry) = row.get(next).filter(|entry| entry.0 < j) {
            result.push(entry);
            next += 1;
        }
        let present = row.get(next).filter(|entry| entry.0 == j);
        next += usize::from(present.is_some());
        result.push((j, present.map_or(0.0, |entry| entry.1) - factor * b));
    }
    result.extend_from_slice(&row[next..]);
}
