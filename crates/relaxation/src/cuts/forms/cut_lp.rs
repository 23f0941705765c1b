//! The cut-generating LP of a disjunction (Balas, "Disjunctive programming"), with a limit on the sum of the multipliers.

use bilinea_convex::{Lp, LpOptions, LpStatus};
use bilinea_model::{ColId, Deadline, Id, IdVec, Interval, LinearRow};

use super::bilinear_block::{BilinearBlock, HalfSpace};

/// The half-space around all `cases` within `common` that cuts the block's point off deepest, and the work done.
pub(super) fn deepest_cut(
    block: &BilinearBlock,
    common: &[HalfSpace],
    cases: &[Vec<HalfSpace>],
    deadline: &Deadline,
) -> (Option<HalfSpace>, u64) {
    // The columns are the cut's coefficients, its limit, and each case's multipliers.
    let size = block.point.len();
    let coefficient =
        |at: usize| if block.coordinates[at].is_some() { Interval::new(-1.0, 1.0) } else { Interval::point(0.0) };
    let mut bounds: IdVec<ColId, Interval> = (0..size).map(coefficient).collect();
    bounds.push(Interval::new(-1e3, 1e3));
    let (mut rows, mut total) = (Vec::new(), Vec::new());
    for case in cases {
        let mut sums: Vec<Vec<(ColId, f64)>> = (0..=size).map(|at| vec![(ColId::new(at), -1.0)]).collect();
        for half_space in common.iter().chain(case) {
            let (multiplier, scale) = (bounds.push(Interval::NON_NEGATIVE), 1.0 / length(half_space));
            let entries = half_space.terms.iter().copied().chain([(size, half_space.limit)]);
            entries
                .filter(|entry| (scale * entry.1).abs() > 1e-9)
                .for_each(|(at, a)| sums[at].push((multiplier, scale * a)));
            total.push((multiplier, 1.0));
        }
        let sides = |at: usize| if at < size { Interval::point(0.0) } else { Interval::at_most(0.0) };
        rows.extend(sums.into_iter().enumerate().map(|(at, terms)| LinearRow::new(terms, sides(at))));
    }
    rows.push(LinearRow::new(total, Interval::at_most(size as f64)));
    bounds.iter_mut().take(size).for_each(|range| *range = *range * size as f64);
    let mut costs: Vec<f64> = block.point.iter().map(|value| -value).chain([1.0]).collect();
    costs.resize(bounds.len(), 0.0);
    let mut lp = Lp::new(&costs, bounds, rows, deadline, 0);
    let status = lp.solve(LpOptions { iterations: 200 + 30 * size, ..LpOptions::default() });
    let cut = (status == LpStatus::Optimal).then(|| certified(lp.point(), size, common, cases));
    (cut, lp.counters().work)
}

fn length(half_space: &HalfSpace) -> f64 {
    half_space.terms.iter().map(|term| term.1 * term.1).sum::<f64>().sqrt().max(1e-9)
}

/// The cut with the coefficients in `solution`, and a limit that holds however inexact that is: whatever a case's
/// multipliers fail to give of a coefficient is paid for over the coordinate's range.
fn certified(solution: &[f64], size: usize, common: &[HalfSpace], cases: &[Vec<HalfSpace>]) -> HalfSpace {
    let coefficients: Vec<f64> = solution[..size].iter().map(|&a| if a.abs() > 1e-8 { a } else { 0.0 }).collect();
    let mut multipliers = solution[size + 1..].iter();
    let limit_in = |case: &Vec<HalfSpace>| {
        let (mut missing, mut limit, mut magnitude) = (coefficients.clone(), 0.0, 0.0);
        for (half_space, multiplier) in common.iter().chain(case).zip(&mut multipliers) {
            let weight = multiplier.max(0.0) / length(half_space);
            half_space.terms.iter().for_each(|&(at, a)| missing[at] -= weight * a);
            limit += weight * half_space.limit;
            magnitude += weight * half_space.terms.iter().fold(half_space.limit.abs(), |sum, term| sum + term.1.abs());
        }
        limit + missing.iter().map(|a| a.abs()).sum::<f64>() + 1e-11 * magnitude
    };
    let limit = cases.iter().map(limit_in).fold(f64::NEG_INFINITY, f64::max);
    HalfSpace { terms: coefficients.into_iter().enumerate().filter(|term| term.1 != 0.0).collect(), limit }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cut_is_valid_whatever_the_lp_returns() {
        let rng = &mut fastrand::Rng::with_seed(2);
        let mut draw = |count: usize| -> Vec<f64> { (0..count).map(|_| 2.0 * rng.f64() - 1.0).collect() };
        let activity = |it: &HalfSpace, point: &[f64]| it.terms.iter().map(|&(at, a)| a * point[at]).sum::<f64>();
        for _ in 0..2000 {
            let point = draw(2);
            let mut through_point = |shift: f64| {
                let half_space = HalfSpace { terms: draw(2).into_iter().enumerate().collect(), limit: 0.0 };
                HalfSpace { limit: activity(&half_space, &point) + shift, ..half_space }
            };
            let (common, cases) = ([through_point(0.0)], [vec![through_point(-0.5)], vec![through_point(0.0)]]);
            let cut = certified(&draw(7), 2, &common, &cases);
            assert!(activity(&cut, &point) <= cut.limit);
        }
    }
}
