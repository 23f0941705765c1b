//! Rows with a big M, written again with the least M that the node's box needs.
//!
//! The LP scales such a row down until its tolerance hides the other terms. So these cuts do not only strengthen the
//! relaxation as the incumbent shrinks the box: once the integers are fixed, they are what enforces the row.

use bilinea_form::Problem;
use bilinea_model::tolerance::rounding_error;
use bilinea_model::{AccurateSum, ColId, IdVec, Interval, LinearRow, Side};

use crate::{CutSink, RelaxedPoint, Scope, Separator};

/// Beside such an M, no certificate can tell the other terms from rounding, and the LP fails on rays that it cannot check.
const HUGE_M: f64 = 1e9;

/// Whether `row` is better left out of the LP, and to these cuts.
pub(crate) fn has_huge_m(problem: &Problem, row: &LinearRow) -> bool {
    !row.sides.is_point() && problem.big_m_ratio(row) >= HUGE_M
}

/// What the LP can use of a row with a huge M in the box `bounds`: the row with the fixed columns put in.
/// `None` while its M is on an integer that one branching will fix.
pub(crate) fn usable_part(problem: &Problem, row: &LinearRow, bounds: &IdVec<ColId, Interval>) -> Option<LinearRow> {
    let (fixed, free): (Vec<_>, Vec<_>) = row.terms.iter().partition(|term| bounds[term.0].is_point());
    let left_of = |end: f64| {
        let mut left = AccurateSum::new(end);
        fixed.iter().for_each(|&(col, a)| left.add_product(-a, bounds[col].lo));
        if end.is_finite() { left.value() } else { end }
    };
    let rest = LinearRow::new(free, Interval::new(left_of(row.sides.lo), left_of(row.sides.hi)));
    (!rest.terms.is_empty() && !is_left_to_branching(problem, &rest, bounds)).then_some(rest)
}

/// Whether `row` has a huge M, and only integers that one branching fixes.
fn is_left_to_branching(problem: &Problem, row: &LinearRow, bounds: &IdVec<ColId, Interval>) -> bool {
    let is_soon_fixed = |col: ColId| !problem.integral[col] || bounds[col].width() <= 1.0;
    has_huge_m(problem, row) && row.terms.iter().all(|term| is_soon_fixed(term.0))
}

pub(super) struct SmallerM {
    rows: Vec<usize>,
}

impl SmallerM {
    /// `None` if no row has a big M.
    pub fn new(problem: &Problem) -> Option<Self> {
        let rows = problem.big_m_rows();
        (!rows.is_empty()).then_some(Self { rows })
    }
}

impl Separator for SmallerM {
    fn name(&self) -> &'static str {
        "cuts.big_m"
    }

    fn separate(&mut self, point: &RelaxedPoint<'_>, cuts: &mut CutSink<'_>) -> u64 {
        let mut visited = 0;
        for row in self.rows.iter().map(|&index| &point.problem.rows[index]) {
            for side in Side::BOTH.into_iter().filter(|&side| row.sides[side].is_finite()) {
                let cut = with_least_m(point.problem, row, side, point.bounds);
                if cut.violation(point.values) > 0.0 && !is_left_to_branching(point.problem, &cut, point.bounds) {
                    cuts.offer(cut.terms, cut.sides.hi, Scope::Local);
                }
                visited += row.terms.len() as u64;
            }
        }
        1 + visited / 30
    }
}

/// One side of `row` as an upper limit, without the columns that `bounds` fix. If one step of an integer away from its
/// worst end makes the row redundant, its coefficient shrinks to what that takes.
fn with_least_m(problem: &Problem, row: &LinearRow, side: Side, bounds: &IdVec<ColId, Interval>) -> LinearRow {
    let mut terms: Vec<(ColId, f64)> = row.terms.iter().map(|&(col, a)| (col, a * side.sign())).collect();
    let mut limit = AccurateSum::new(row.sides[side] * side.sign());
    for (col, a) in terms.extract_if(.., |term| bounds[term.0].is_point()) {
        limit.add_product(-a, bounds[col].lo);
    }
    let worst_end = |col: ColId, a: f64| bounds[col][Side::minimising(-a)];
    let mut room = limit;
    terms.iter().for_each(|&(col, a)| room.add_product(-a, worst_end(col, a)));
    let excess = -room.value();
    let least_m = excess + rounding_error(0, excess.abs());
    for (col, a) in terms.iter_mut().filter(|(col, a)| problem.integral[*col] && 0.0 < least_m && least_m < a.abs()) {
        limit.add_product(-*a, worst_end(*col, *a));
        *a = least_m.copysign(*a);
        limit.add_product(*a, worst_end(*col, *a));
    }
    LinearRow::new(terms, Interval::at_most(limit.value()))
}

#[cfg(test)]
mod tests {
    use bilinea_domain::{Domain, Implications};
    use bilinea_model::testing::random_model;
    use bilinea_model::{Id, Variable};

    use super::*;
    use crate::testing::{Case, cut_loop, parsed, root};

    fn build(domain: &Domain<'_>, _: &Implications) -> SmallerM {
        SmallerM { rows: domain.problem().big_m_rows() }
    }

    #[test]
    fn cuts_keep_every_solution() {
        let mut count = 0;
        for seed in 0..600 {
            let mut model = random_model(seed, 0.6);
            let m = 10f64.powi(5 + seed as i32 % 5);
            for (index, row) in model.rows.iter_mut().enumerate().filter(|entry| !entry.1.sides.is_bounded()).take(2) {
                let switch = model.variables.push(Variable::integer("", Interval::UNIT));
                let side = if row.sides.hi.is_finite() { Side::Upper } else { Side::Lower };
                let is_on_at_one = (seed as usize + index).is_multiple_of(2);
                row.body.linear.push((switch, m * side.sign() * if is_on_at_one { 1.0 } else { -1.0 }));
                row.sides[side] += m * side.sign() * f64::from(is_on_at_one);
                model.objective.linear.push((switch, model.sense.sign() * if is_on_at_one { -3.0 } else { 3.0 }));
            }
            count += Case::new(&model, 3, seed).map_or(0, |case| case.count_valid_cuts(&build));
        }
        assert!(count > 30, "{count}");
    }

    #[test]
    fn a_bound_from_the_incumbent_takes_the_place_of_m() {
        let problem = parsed("Min\n 50 y + x + 4 z\nst\n x + z >= 70\n x - 1e9 y <= 0\nBinaries\n y");
        let (mut domain, implications) = root(&problem);
        domain.tighten(ColId::new(1), Side::Upper, 100.0).unwrap();
        let mut separator = build(&domain, &implications);
        let bound = cut_loop(&domain, &implications, &mut separator, 0, 1).0;
        assert!((bound - 105.0).abs() < 1e-4, "{bound}");
    }
}
