//! The warm LP, by each interface, against cold solves and known answers.

use bilinea_convex::{Certificate, Lp, LpInterface, LpOptions, LpStatus, Place};
use bilinea_model::{ColId, Deadline, Id, IdVec, Interval, LinearRow};
use fastrand::Rng;

use crate::programs::{COLS, banded, random_row};

macro_rules! test_each_interface {
    ($($check:ident,)+) => {$(
        mod $check {
            use super::LpInterface;

            #[test]
            fn direct() {
                LpInterface::Direct.use_on_this_thread();
                super::$check();
            }

            #[test]
            fn public() {
                LpInterface::Public.use_on_this_thread();
                super::$check();
            }
        }
    )+};
}

test_each_interface! {
    edits_and_warm_solves_agree_with_cold_ones,
    dives_with_cutoffs_and_iteration_limits_agree_with_cold_solves,
    a_huge_bound_flip_leaves_no_rounding_in_the_point,
    the_tableau_row_isolates_its_basic_column,
    a_tiny_gain_on_an_unbounded_column_is_not_taken_for_zero,
    infeasibility_is_proved_where_the_dual_is_infeasible_too,
}

fn reference(lp: &Lp) -> Option<f64> {
    let mut problem = highs::RowProblem::default();
    let columns = lp.costs().iter().zip(lp.bounds().iter());
    let columns: Vec<_> = columns.map(|(&cost, range)| problem.add_column(cost, range.lo..=range.hi)).collect();
    for row in lp.rows() {
        problem.add_row(row.sides.lo..=row.sides.hi, row.terms.iter().map(|&(col, a)| (columns[col.index()], a)));
    }
    let mut model = problem.optimise(highs::Sense::Minimise);
    model.set_option("threads", 1);
    let solved = model.solve();
    (solved.status() == highs::HighsModelStatus::Optimal).then(|| solved.objective_value())
}

fn edits_and_warm_solves_agree_with_cold_ones() {
    let (mut optimal, mut infeasible) = (0, 0);
    for seed in 0..25 {
        let rng = &mut Rng::with_seed(seed);
        let costs = |rng: &mut Rng| (0..COLS).map(|_| rng.f64() * 200.0 - 100.0).collect::<Vec<_>>();
        let bounds = IdVec::filled(COLS, Interval::new(-2.0, 30.0));
        let mut lp = Lp::new(&costs(rng), bounds, vec![random_row(rng)], &Deadline::default(), seed);
        for _ in 0..40 {
            let (row, count) = (random_row(rng), lp.rows().len());
            match rng.u8(..7) {
                0 if count > 0 => lp.swap_remove_row(rng.usize(..count)),
                1 if count > 0 => lp.set_row(rng.usize(..count), &row.terms, row.sides),
                2 => lp.set_costs(&costs(rng)),
                3 => lp.bounds_mut()[ColId::new(rng.usize(..COLS))] = Interval::new(-rng.f64(), 9.0 * rng.f64()),
                4 => lp.basis_mut().fill_with(|| [Place::Lower, Place::Basic, Place::Upper][rng.usize(..3)]),
                _ => lp.add_row(&row.terms, row.sides),
            }
            let status = lp.solve(LpOptions { primal: rng.bool(), ..LpOptions::default() });
            if let Some(value) = reference(&lp) {
                assert_eq!(status, LpStatus::Optimal);
                assert!((lp.bound() - value).abs() < 1e-6 && (lp.objective() - value).abs() < 1e-6);
                assert!(lp.rows().iter().all(|row| row.violation(lp.point()) < 1e-6));
                optimal += 1;
            } else {
                assert_eq!(status, LpStatus::Infeasible);
                infeasible += 1;
            }
        }
    }
    assert!(optimal > 200 && infeasible > 50);
}

/// A retry would hide a fault in the warm path, so each call has to be one solve. The largest size is hypersparse.
fn dives_with_cutoffs_and_iteration_limits_agree_with_cold_solves() {
    let mut seen = Vec::new();
    for (seed, size) in [(0, 15), (1, 40), (2, 40), (3, 150), (4, 900)] {
        let rng = &mut Rng::with_seed(seed);
        let mut lp = banded(size, rng);
        for call in 1..=60 {
            for _ in 0..=size / 30 {
                let narrowed = [Interval::point(0.0), Interval::point(1.0), Interval::UNIT, Interval::new(1.0, 3.0)];
                lp.bounds_mut()[ColId::new(rng.usize(..size))] = narrowed[rng.usize(..4)];
            }
            let value = reference(&lp).unwrap_or(f64::INFINITY);
            let cutoff = value.min(1e3) + [-0.3, 0.3, f64::INFINITY][rng.usize(..3)];
            let iterations = if rng.u8(..5) == 0 { 2 } else { usize::MAX };
            let status = lp.solve(LpOptions { cutoff, iterations, ..LpOptions::default() });
            assert!(lp.bound() <= value + 1e-7 && lp.counters().solves == call);
            match status {
                LpStatus::Optimal => {
                    assert!(value < cutoff && value - lp.bound() < 1e-5 && (lp.objective() - value).abs() < 1e-5);
                    assert!(lp.rows().iter().all(|row| row.violation(lp.point()) < 1e-6));
                }
                LpStatus::Cutoff => assert!(lp.bound() >= cutoff),
                LpStatus::Infeasible => assert_eq!(value, f64::INFINITY),
                _ => assert_eq!((status, iterations), (LpStatus::Stopped, 2)),
            }
            seen.push(status);
            if value == f64::INFINITY {
                lp.bounds_mut().fill(Interval::new(0.0, 3.0));
            }
        }
    }
    for status in [LpStatus::Optimal, LpStatus::Cutoff, LpStatus::Infeasible, LpStatus::Stopped] {
        assert!(seen.iter().filter(|&&it| it == status).count() > 10, "{status:?}");
    }
}

fn a_huge_bound_flip_leaves_no_rounding_in_the_point() {
    let bounds = vec![Interval::new(0.0, 1e12), Interval::NON_NEGATIVE, Interval::point(0.1)].into();
    let terms = [1.0, -1.0, 1.0].into_iter().enumerate().map(|(col, a)| (ColId::new(col), a)).collect();
    let rows = vec![LinearRow::new(terms, Interval::at_most(2e12))];
    let mut lp = Lp::new(&[-1.0, 2.0, 0.0], bounds, rows, &Deadline::default(), 0);
    lp.solve(LpOptions::default());
    lp.set_sides(0, Interval::at_most(-0.3));
    assert_eq!(lp.solve(LpOptions::default()), LpStatus::Optimal);
    assert!((lp.point()[ColId::new(1)] - 0.4).abs() < 1e-7, "{:?}", lp.point());
}

#[test]
fn any_multipliers_give_a_valid_bound() {
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let costs: Vec<f64> = (0..COLS).map(|_| rng.f64() - 0.5).collect();
        let rows = vec![random_row(rng), random_row(rng)];
        let lp = Lp::new(&costs, IdVec::filled(COLS, Interval::new(-3.0, 3.0)), rows, &Deadline::default(), 0);
        let mut certificate = Certificate::default();
        certificate.build(costs.iter().copied(), lp.rows(), &mut [rng.f64() - 0.5, 0.1 * (rng.f64() - 0.5)]);
        assert!(certificate.bound(lp.bounds(), |_| 0.0).value <= reference(&lp).unwrap_or(f64::INFINITY) + 1e-9);
    }
}

fn the_tableau_row_isolates_its_basic_column() {
    let [x, y] = [0, 1].map(ColId::new);
    let rows = vec![
        LinearRow::new(vec![(x, 300.0), (y, 2.0)], Interval::at_most(600.0)),
        LinearRow::new(vec![(x, -300.0), (y, 2.0)], Interval::at_most(0.0)),
    ];
    let mut lp = Lp::new(&[0.0, -1.0], IdVec::filled(2, Interval::NON_NEGATIVE), rows, &Deadline::default(), 0);
    assert_eq!(lp.solve(LpOptions::default()), LpStatus::Optimal);
    let mut multipliers = Vec::new();
    assert!(lp.tableau_multipliers(y, &mut multipliers));
    assert!(multipliers.iter().all(|multiplier| (multiplier - 0.25).abs() < 1e-12), "{multipliers:?}");
}

fn a_tiny_gain_on_an_unbounded_column_is_not_taken_for_zero() {
    let bounds = vec![Interval::UNIT, Interval::NON_NEGATIVE].into();
    let rows = vec![LinearRow::new(vec![(ColId::new(0), 1.0), (ColId::new(1), 1.0)], Interval::at_least(0.5))];
    let mut lp = Lp::new(&[10.0, -1e-8], bounds, rows, &Deadline::default(), 0);
    lp.solve(LpOptions::default());
    assert_eq!(lp.bound(), f64::NEG_INFINITY);
}

fn infeasibility_is_proved_where_the_dual_is_infeasible_too() {
    let difference = vec![(ColId::new(0), 1.0), (ColId::new(1), -1.0)];
    let rows =
        [Interval::at_least(1.0), Interval::at_most(-1.0)].map(|sides| LinearRow::new(difference.clone(), sides));
    let mut lp = Lp::new(&[-1.0, -1.0], IdVec::filled(2, Interval::NON_NEGATIVE), rows.into(), &Deadline::default(), 0);
    assert_eq!(lp.solve(LpOptions::default()), LpStatus::Infeasible);
    lp.set_sides(1, Interval::at_most(2.0));
    assert_eq!(lp.solve(LpOptions::default()), LpStatus::Unbounded);
}
