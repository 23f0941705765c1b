//! The direct interface against the public one, on the same seeded programs and edits.

use std::sync::Arc;
use std::time::Instant;

use bilinea_convex::{Lp, LpInterface, LpOptions, LpStatus, Place};
use bilinea_model::{ColId, Deadline, Id, IdVec, Interval, LinearRow};
use fastrand::Rng;

use crate::programs::{COLS, banded, random_row};

/// One program, held once by each interface.
struct Twins {
    direct: Lp,
    public: Lp,
}

impl Twins {
    fn new(make: impl Fn() -> Lp) -> Self {
        let [direct, public] = [LpInterface::Direct, LpInterface::Public].map(|interface| {
            interface.use_on_this_thread();
            make()
        });
        Self { direct, public }
    }

    /// Random costs leave one optimal point, which the `banded` ones would not.
    fn with_one_optimum(size: usize, seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let mut twins = Self::new(|| banded(size, &mut Rng::with_seed(seed)));
        let costs = random_costs(size, rng);
        twins.edit(|lp| lp.set_costs(&costs));
        twins
    }

    fn both(&mut self) -> [&mut Lp; 2] {
        [&mut self.direct, &mut self.public]
    }

    fn edit(&mut self, edit: impl FnMut(&mut Lp)) {
        self.both().into_iter().for_each(edit);
    }

    /// Solves both, which have to agree.
    #[track_caller]
    fn solve(&mut self, options: LpOptions) -> LpStatus {
        let [status, reference] = self.both().map(|lp| lp.solve(options));
        assert_eq!(status, reference);
        match status {
            LpStatus::Optimal => {
                assert_near(self.direct.objective(), self.public.objective());
                assert_near(self.direct.bound(), self.public.bound());
                assert_near(self.public.bound(), self.public.objective());
            }
            LpStatus::Infeasible => assert_eq!(self.both().map(|lp| lp.bound()), [f64::INFINITY; 2]),
            LpStatus::Unbounded => assert_eq!(self.both().map(|lp| lp.bound()), [f64::NEG_INFINITY; 2]),
            LpStatus::Cutoff => assert!(self.both().iter().all(|lp| lp.bound() >= options.cutoff)),
            LpStatus::Stopped => {}
            LpStatus::Failed => panic!("both have failed"),
        }
        if matches!(status, LpStatus::Optimal | LpStatus::Unbounded) {
            assert!(self.both().iter().all(|lp| lp.rows().iter().all(|row| row.violation(lp.point()) < 1e-5)));
        }
        status
    }

    fn iterations(&mut self) -> [u64; 2] {
        self.both().map(|lp| lp.counters().iterations)
    }
}

#[track_caller]
fn assert_near(value: f64, reference: f64) {
    assert!((value - reference).abs() <= 1e-6 * reference.abs().max(1.0), "{value} is not {reference}");
}

fn random_costs(count: usize, rng: &mut Rng) -> Vec<f64> {
    (0..count).map(|_| 20.0 * rng.f64() - 10.0).collect()
}

fn random_range(rng: &mut Rng) -> Interval {
    let (lo, hi) = (-3.0 * rng.f64(), 9.0 * rng.f64());
    match rng.u8(..10) {
        0 => Interval::new(f64::NEG_INFINITY, f64::INFINITY),
        1 => Interval::at_least(lo),
        2 => Interval::at_most(hi),
        3 => Interval::point(0.0),
        _ => Interval::new(lo, hi),
    }
}

fn edit_at_random(lp: &mut Lp, rng: &mut Rng) {
    let (row, count) = (random_row(rng), lp.rows().len());
    match rng.u8(..8) {
        0 | 1 if count > 1 => lp.swap_remove_row(rng.usize(..count)),
        2 => lp.set_row(rng.usize(..count), &row.terms, row.sides),
        3 => lp.set_sides(rng.usize(..count), row.sides),
        4 => lp.set_costs(&random_costs(COLS, rng)),
        5 => lp.bounds_mut()[ColId::new(rng.usize(..COLS))] = random_range(rng),
        6 => lp.basis_mut().fill_with(|| [Place::Lower, Place::Basic, Place::Upper][rng.usize(..3)]),
        _ => lp.add_row(&row.terms, row.sides),
    }
}

#[test]
fn they_agree_through_edits_of_every_kind() {
    let mut seen = Vec::new();
    for seed in 0..100 {
        let mut twins = Twins::new(|| {
            let rng = &mut Rng::with_seed(seed);
            let bounds = (0..COLS).map(|_| random_range(rng)).collect();
            let rows = (0..6).map(|_| random_row(rng)).collect();
            Lp::new(&random_costs(COLS, rng), bounds, rows, &Deadline::default(), seed)
        });
        let rng = &mut Rng::with_seed(!seed);
        for _ in 0..40 {
            let edit_seed = rng.u64(..);
            twins.edit(|lp| edit_at_random(lp, &mut Rng::with_seed(edit_seed)));
            seen.push(twins.solve(LpOptions { primal: rng.bool(), ..LpOptions::default() }));
        }
    }
    for status in [LpStatus::Optimal, LpStatus::Infeasible, LpStatus::Unbounded] {
        assert!(seen.iter().filter(|&&it| it == status).count() > 200, "{status:?}");
    }
}

#[test]
fn each_starts_warm_from_its_own_basis_and_from_the_others() {
    for seed in 0..10 {
        let mut solved = Twins::with_one_optimum(60, seed);
        assert_eq!(solved.solve(LpOptions::default()), LpStatus::Optimal);
        let cold = solved.iterations();
        assert!(cold.iter().all(|&count| count > 10));
        solved.solve(LpOptions::default());
        assert_eq!(solved.iterations(), cold);

        let mut fresh = Twins::with_one_optimum(60, seed);
        fresh.direct.basis_mut().copy_from_slice(solved.public.basis());
        fresh.public.basis_mut().copy_from_slice(solved.direct.basis());
        assert_eq!(fresh.solve(LpOptions::default()), LpStatus::Optimal);
        assert_eq!(fresh.iterations(), [0, 0]);
        for (&value, &reference) in fresh.direct.point().iter().zip(solved.public.point().iter()) {
            assert_near(value, reference);
        }
    }
}

#[test]
fn from_one_basis_they_give_the_same_duals_and_tableau_rows() {
    for seed in 0..10 {
        let mut twins = Twins::with_one_optimum(40, seed);
        twins.direct.solve(LpOptions::default());
        twins.public.basis_mut().copy_from_slice(twins.direct.basis());
        assert_eq!(twins.solve(LpOptions::default()), LpStatus::Optimal);
        twins
            .direct
            .duals()
            .iter()
            .zip(twins.public.duals())
            .for_each(|(&dual, &reference)| assert_near(dual, reference));

        let (mut row, mut reference, mut basic) = (Vec::new(), Vec::new(), Vec::new());
        for col in twins.direct.bounds().ids() {
            let is_basic = twins.direct.basis()[col.index()] == Place::Basic;
            assert_eq!(twins.direct.tableau_multipliers(col, &mut row), is_basic);
            assert_eq!(twins.public.tableau_multipliers(col, &mut reference), is_basic);
            if is_basic {
                row.iter().zip(&reference).for_each(|(&multiplier, &reference)| assert_near(multiplier, reference));
                basic.push(col);
            }
        }
        assert!(basic.len() > 10);
        twins.edit(|lp| lp.swap_remove_row(0));
        assert!(twins.both().iter().all(|lp| !lp.tableau_multipliers(basic[0], &mut row)));
    }
}

#[test]
fn limits_stop_both_with_a_valid_bound_and_they_go_on_from_there() {
    for seed in 0..10 {
        let mut unlimited = Twins::with_one_optimum(80, seed);
        unlimited.solve(LpOptions::default());
        let optimum = unlimited.public.objective();
        let is_valid = |twins: &mut Twins| twins.both().iter().all(|lp| (-1e6..optimum + 1e-7).contains(&lp.bound()));

        let mut twins = Twins::with_one_optimum(80, seed);
        for spent in [3, 6] {
            assert_eq!(twins.solve(LpOptions { iterations: 3, ..LpOptions::default() }), LpStatus::Stopped);
            assert!(twins.iterations() == [spent; 2] && is_valid(&mut twins));
        }
        assert_eq!(twins.solve(LpOptions { cutoff: optimum - 20.0, ..LpOptions::default() }), LpStatus::Cutoff);
        assert!(is_valid(&mut twins));
        assert_eq!(twins.solve(LpOptions { cutoff: optimum + 1e-3, ..LpOptions::default() }), LpStatus::Optimal);
        assert_near(twins.direct.bound(), optimum);
    }
}

#[test]
fn a_deadline_that_has_passed_stops_both() {
    let program = banded(200, &mut Rng::with_seed(0));
    let deadline = Deadline::new(Instant::now(), f64::INFINITY, Arc::new(true.into()));
    let copy = || Lp::new(program.costs(), program.bounds().clone(), program.rows().to_vec(), &deadline, 0);
    assert_eq!(Twins::new(copy).solve(LpOptions::default()), LpStatus::Stopped);
}

#[test]
fn they_agree_on_rows_without_entries() {
    let rows = vec![LinearRow::new(Vec::new(), Interval::at_most(1.0)); 2];
    let bounds = IdVec::filled(2, Interval::UNIT);
    let mut twins = Twins::new(|| Lp::new(&[1.0, -1.0], bounds.clone(), rows.clone(), &Deadline::default(), 0));
    for (sides, status) in [
        (Interval::at_least(-1.0), LpStatus::Optimal),
        (Interval::at_least(1.0), LpStatus::Infeasible),
        (Interval::at_most(-1.0), LpStatus::Infeasible),
        (Interval::point(0.0), LpStatus::Optimal),
    ] {
        twins.edit(|lp| lp.set_sides(1, sides));
        assert_eq!(twins.solve(LpOptions::default()), status);
        assert!(twins.both().iter().all(|lp| !lp.tableau_multipliers(ColId::new(0), &mut Vec::new())));
    }
}

/// The public API drops such an entry, and then finds `x >= 2` out of reach.
#[test]
fn an_entry_too_small_for_highs_proves_no_infeasibility() {
    let [x, y] = [0, 1].map(ColId::new);
    let bounds: IdVec<ColId, Interval> = vec![Interval::UNIT, Interval::NON_NEGATIVE].into();
    let mut twins = Twins::new(|| Lp::new(&[0.0, 1.0], bounds.clone(), Vec::new(), &Deadline::default(), 0));
    for lp in twins.both() {
        lp.add_row(&[(x, 1.0), (y, 1e-16)], Interval::at_least(2.0));
        assert_ne!(lp.solve(LpOptions::default()), LpStatus::Infeasible);
        assert!(lp.bound() <= 1e16);
    }
}
