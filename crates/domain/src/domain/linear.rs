//! Propagation of linear rows.
//!
//! Activities are updated incrementally, but only to decide whether a row is worth a look. Every deduction sums the
//! row afresh, so the drift of those updates can cost a deduction and never causes a wrong one.

use bilinea_form::Problem;
use bilinea_model::tolerance::rounding_error;
use bilinea_model::{ColId, IdVec, Interval, LinearRow, Side};

use super::{CROSSING, Domain, Infeasible, Reason};

/// A term beyond this counts as infinite, which keeps the running sums accurate.
const HUGE: f64 = 1e14;
/// A row is only given up if it is missed by this many times the rounding of its sum, since its data are rounded too.
const DOUBTFUL_ERRORS: f64 = 100.0;
/// A row with more terms waits in the slow queue.
const LONG_ROW: usize = 40;

/// One end of a row's range.
#[derive(Clone, Copy, Default)]
struct Extreme {
    finite: f64,
    infinite: i32,
}

impl Extreme {
    #[inline]
    fn add(&mut self, term: f64, times: i32) {
        if term.abs() < HUGE {
            self.finite += term * f64::from(times);
        } else {
            self.infinite += times;
        }
    }
}

#[derive(Clone)]
pub(super) struct Constraint {
    row: LinearRow,
    /// The upper side is `base + cutoff_weight * cutoff`.
    base: f64,
    cutoff_weight: f64,
    extremes: [Extreme; 2],
    /// The most that one term can vary within the global box.
    reach: f64,
    pub queued: bool,
}

impl Constraint {
    /// Follows a bound from `old` to `new`, and returns the end of the row's range that moved.
    #[inline]
    pub fn shift(&mut self, a: f64, side: Side, old: f64, new: f64) -> Side {
        let end = if a > 0.0 { side } else { side.opposite() };
        self.extremes[end as usize].add(a * old, -1);
        self.extremes[end as usize].add(a * new, 1);
        end
    }

    /// Whether this end of the range is near enough to the opposite side to bound a column.
    #[inline]
    pub fn may_deduce(&self, end: Side) -> bool {
        let Extreme { finite, infinite } = self.extremes[end as usize];
        let slack = (finite - self.row.sides[end.opposite()]) * end.sign();
        (infinite == 0 && slack < self.reach) || (infinite == 1 && slack.is_finite())
    }

    pub fn measure_reach(&mut self, global: &IdVec<ColId, Interval>) {
        self.reach = self.row.terms.iter().map(|&(col, a)| a.abs() * global[col].width()).fold(0.0, f64::max);
    }

    pub fn apply_cutoff(&mut self, cutoff: f64) {
        if self.cutoff_weight > 0.0 {
            let share = self.cutoff_weight * cutoff;
            self.row.sides.hi = self.base + share + rounding_error(2, self.base.abs() + share.abs());
        }
    }
}

/// The problem's rows that hold `col`, with room for the objective.
pub(super) fn constraints_of(problem: &Problem, col: ColId) -> Vec<(u32, f64)> {
    let mut entries = Vec::with_capacity(problem.rows_of[col].len() + usize::from(problem.costs[col] != 0.0));
    entries.extend(problem.rows_of[col].iter().map(|&(index, a)| (index as u32, a)));
    entries
}

impl Domain<'_> {
    /// The row with this index as it stands under the current cutoff.
    /// The problem's rows come first, then the objective, then triangles and those that were added.
    pub fn row(&self, index: u32) -> &LinearRow {
        &self.constraints[index as usize].row
    }

    /// Adds a globally valid row whose upper side grows by `cutoff_weight` times the cutoff, and returns its index.
    pub fn add_row(&mut self, row: LinearRow, cutoff_weight: f64) -> u32 {
        self.watch(self.constraints.len() as u32, &row);
        self.push_constraint(row, cutoff_weight)
    }

    /// Appends a row that its columns know of already.
    pub(super) fn push_constraint(&mut self, row: LinearRow, cutoff_weight: f64) -> u32 {
        let index = self.constraints.len() as u32;
        let constraint = self.constraint(row, cutoff_weight);
        self.constraints.push(constraint);
        self.wake_row(index);
        index
    }

    /// Puts another row in the place of one that [`Domain::add_row`] added.
    pub fn replace_row(&mut self, index: u32, row: LinearRow, cutoff_weight: f64) {
        for &(col, _) in &self.constraints[index as usize].row.terms {
            self.constraints_of[col].retain(|entry| entry.0 != index);
        }
        self.watch(index, &row);
        self.constraints[index as usize] = self.constraint(row, cutoff_weight);
        self.wake_row(index);
    }

    fn watch(&mut self, index: u32, row: &LinearRow) {
        row.terms.iter().for_each(|&(col, a)| self.constraints_of[col].push((index, a)));
    }

    fn constraint(&self, row: LinearRow, cutoff_weight: f64) -> Constraint {
        let mut extremes = [Extreme::default(); 2];
        for &(col, a) in &row.terms {
            extremes[Side::Lower as usize].add(a * self.bounds[col][Side::minimising(a)], 1);
            extremes[Side::Upper as usize].add(a * self.bounds[col][Side::minimising(-a)], 1);
        }
        let mut constraint = Constraint { base: row.sides.hi, row, cutoff_weight, extremes, reach: 0.0, queued: false };
        constraint.measure_reach(&self.global);
        constraint.apply_cutoff(self.cutoff);
        constraint
    }

    pub(super) fn wake_row(&mut self, index: u32) {
        let constraint = &mut self.constraints[index as usize];
        if !std::mem::replace(&mut constraint.queued, true) {
            let queue = if constraint.row.terms.len() > LONG_ROW { &mut self.slow_queue } else { &mut self.queue };
            queue.push_back(Reason::Row(index));
        }
    }

    pub(super) fn propagate_row(&mut self, index: u32) -> Result<(), Infeasible> {
        for end in Side::BOTH {
            if self.constraints[index as usize].may_deduce(end) {
                self.propagate_end(index, end)?;
            }
        }
        Ok(())
    }

    /// Whether this end of the row's range is summed without any rounding.
    fn has_exact_sum(&self, index: u32, end: Side) -> bool {
        let add = |sum: f64, &(col, a): &(ColId, f64)| {
            let value = self.bounds[col][if a > 0.0 { end } else { end.opposite() }];
            let (term, total) = (a * value, sum + a * value);
            let is_exact_product =
                value == 0.0 || value.abs() == 1.0 || a.abs() == 1.0 || a.mul_add(value, -term) == 0.0;
            (is_exact_product && total - sum == term && total - term == sum).then_some(total)
        };
        self.row(index).terms.iter().try_fold(0.0, add).is_some()
    }

    /// By how much a row may miss `limit` before the box counts as empty, given the rounding `error` of its sum.
    /// Where fixed integers cancel a big M in the limit, only what is left of it counts.
    fn allowed_miss(&self, index: u32, limit: f64, error: f64) -> f64 {
        let is_given = |col: ColId| self.problem.integral[col] && self.bounds[col].is_point();
        let given = self.row(index).terms.iter().filter(|term| is_given(term.0));
        let left = limit - given.map(|&(col, a)| a * self.bounds[col].lo).sum::<f64>();
        CROSSING * limit.abs().min(left.abs()).max(1.0) + DOUBTFUL_ERRORS * error
    }

    /// Bounds each column by the room between this end of the row's range and the opposite side.
    fn propagate_end(&mut self, index: u32, end: Side) -> Result<(), Infeasible> {
        let constraint = &mut self.constraints[index as usize];
        let (count, limit) = (constraint.row.terms.len(), constraint.row.sides[end.opposite()]);
        let resting_side = |a: f64| if a > 0.0 { end } else { end.opposite() };
        let (mut extreme, mut magnitude) = (Extreme::default(), limit.abs());
        for &(col, a) in &constraint.row.terms {
            let term = a * self.bounds[col][resting_side(a)];
            extreme.add(term, 1);
            if term.abs() < HUGE {
                magnitude += term.abs();
            } else if term * end.sign() < 0.0 {
                // A huge term that uses room up is left out of the sum, which only makes the room larger.
                magnitude = f64::INFINITY;
            }
        }
        constraint.extremes[end as usize] = extreme;
        self.work += 2 * count as u64 + 4;
        if extreme.infinite > 1 || magnitude.is_infinite() {
            return Ok(());
        }
        let (slack, error) = ((extreme.finite - limit) * end.sign(), rounding_error(count + 16, magnitude));
        let room = match extreme.infinite {
            0 if slack < -error && -slack > self.allowed_miss(index, limit, error) => {
                return self.fail(Reason::Row(index));
            }
            0 if slack == 0.0 && self.has_exact_sum(index, end) => 0.0,
            0 if slack <= 0.0 => error,
            _ => slack + error,
        };
        for position in 0..count {
            let (col, a) = self.constraints[index as usize].row.terms[position];
            let (side, range) = (resting_side(a), self.bounds[col]);
            let rest = match extreme.infinite {
                0 if a.abs() * range.width() > room => range[side],
                1 if (a * range[side]).abs() >= HUGE => 0.0,
                _ => continue,
            };
            // Room that rounding may hide has to stay: at `x = 1e-28`, `x y = 0` would have no solution `y = 1`.
            let reach = room / a.abs();
            let is_fixed = extreme.infinite == 0 && slack <= 0.0 && rest == 0.0 && reach <= 1e-12;
            self.deduce(
                col,
                side.opposite(),
                if is_fixed { rest } else { rest - side.sign() * reach },
                Reason::Row(index),
            )?;
        }
        Ok(())
    }
}
