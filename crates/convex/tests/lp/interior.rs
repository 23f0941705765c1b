//! The basis from the interior point method.

use bilinea_convex::{Lp, LpOptions, LpStatus};
use bilinea_model::{ColId, Deadline, Id, Interval, LinearRow};

const SIZE: usize = 60;

fn covering_program(seed: u64) -> Lp {
    let mut rng = fastrand::Rng::with_seed(seed);
    let costs: Vec<f64> = (0..SIZE).map(|_| 1.0 + rng.f64()).collect();
    let row = |index: usize| {
        let terms = [0, 1, 3, 7].map(|step| (ColId::new((index + step) % SIZE), 1.0 + rng.f64()));
        LinearRow::new(terms.to_vec(), Interval::at_least(1.0 + 2.0 * rng.f64()))
    };
    Lp::new(&costs, vec![Interval::UNIT; SIZE].into(), (0..SIZE).map(row).collect(), &Deadline::default(), 0)
}

#[test]
fn the_simplex_only_has_to_confirm_it() {
    for seed in 0..20 {
        let (mut plain, mut helped) = (covering_program(seed), covering_program(seed));
        assert!(helped.find_basis_by_interior_point(f64::INFINITY));
        assert_eq!([&mut plain, &mut helped].map(|lp| lp.solve(LpOptions::default())), [LpStatus::Optimal; 2]);
        assert!((plain.bound() - helped.bound()).abs() < 1e-7, "seed {seed}");
        assert!(10 * helped.counters().iterations < plain.counters().iterations, "seed {seed}");
    }
}

#[test]
fn an_infeasible_program_is_left_to_the_simplex() {
    let mut lp = covering_program(0);
    lp.set_sides(0, Interval::at_least(100.0));
    assert!(!lp.find_basis_by_interior_point(f64::INFINITY));
    assert_eq!(lp.solve(LpOptions::default()), LpStatus::Infeasible);
}
