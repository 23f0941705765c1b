use std::ops::RangeInclusive;

use bilinea_formats::{Format, parse_model};
use bilinea_model::testing::{feasible_grid, random_model};

use super::*;

fn model(text: &str) -> Model {
    parse_model(format!("{text}\nEnd").as_bytes(), Format::Lp, "test").unwrap()
}

/// Variables and rows grow by random `decades`.
fn in_random_units(model: &Model, decades: RangeInclusive<i32>, seed: u64) -> (Model, Scaling) {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut factor =
        |is_free: bool| Factor { decades: if is_free { rng.i32(decades.clone()) } else { 0 }, is_exact: false };
    let units = model.variables.iter().map(|variable| factor(!variable.integer).inverse()).collect();
    let scaling = Scaling { units, rows: model.rows.iter().map(|_| factor(true)).collect() };
    let mut odd = model.clone();
    scaling.apply(&mut odd);
    (odd, scaling)
}

fn made_handy(model: &Model) -> Option<(Model, Scaling)> {
    let scaling = Scaling::of(model, &Deadline::default())?;
    let mut handy = model.clone();
    scaling.apply(&mut handy);
    Some((handy, scaling))
}

#[test]
fn scaling_keeps_every_solution_and_its_objective() {
    let mut checked = 0;
    for seed in 0..500 {
        let original = random_model(seed, 0.7);
        let (odd, first) = in_random_units(&original, -7..=7, seed);
        let Some((handy, second)) = made_handy(&odd) else { continue };
        for point in feasible_grid(&original, 2) {
            let units = first.units().zip(second.units());
            let moved: Vec<f64> = point.iter().zip(units).map(|(value, (a, b))| value / a.1 / b.1).collect();
            assert!(handy.holds_within(&moved, 1e-9), "seed {seed}");
            assert!((handy.objective.value(&moved) - original.objective.value(&point)).abs() < 1e-9, "seed {seed}");
            checked += 1;
        }
    }
    assert!(checked > 3000, "{checked}");
}

#[test]
fn any_units_lead_to_handy_ones_with_equal_coefficients_again() {
    let pool = model(
        "Min\n 6 a + 16 b - 9 y - 15 z\nst\n a + b - y - z = 0\n 3 a + b + [- p * y - p * z] = 0
         - 2.5 y + [p * y] <= 0\n y + z >= 20\nBounds\n a <= 300\n b <= 300\n y <= 100\n z <= 200\n 1 <= p <= 3",
    );
    let results: Vec<Model> =
        (0..40).filter_map(|seed| Some(made_handy(&in_random_units(&pool, -2..=7, seed).0)?.0)).collect();
    assert!(results.len() > 35);
    for result in results {
        assert!(result.variables.iter().all(|it| (1.0..=300.0).contains(&it.bounds.hi)), "{result:?}");
        assert!(result.rows[0].body.coefficients().all(|a| a.abs() == 1.0), "{result:?}");
    }
}

#[test]
fn neither_a_big_m_nor_a_generous_bound_nor_an_epsilon_sets_a_unit() {
    let rows = "Min\n 90 y + 2 x + 3 z\nst\n x + z >= 70\n";
    let tails = [
        "x - 1e12 y <= 0\nBinaries\n y",
        "x - 1e12 y >= -999999999960.5\nBinaries\n y",
        "x - y <= 0\nBounds\n x <= 1e9\n y <= 1e9\n z <= 1e9",
        "x - y <= 1e-9\nBounds\n x >= 1e-9\n y >= -1e-9\n z >= 1e-9",
    ];
    for tail in tails {
        assert!(made_handy(&model(&format!("{rows} {tail}"))).is_none(), "{tail}");
    }
}

#[test]
fn a_delicate_row_keeps_its_digits() {
    let odd =
        model("Min\n x + y\nst\n 9502722.5 x + 0.000274658203125 y = 950281249.9141693\nBounds\n x <= 100\n y <= 1e3");
    let row = made_handy(&odd).unwrap().0.rows.remove(0);
    let digits = |row: &Row| Vec::from_iter(row.body.coefficients().chain([row.sides.lo]).map(|it| it.to_bits() << 12));
    assert!(row != odd.rows[0] && digits(&row) == digits(&odd.rows[0]));
}

#[test]
fn a_thousand_generous_bounds_do_not_outvote_one_demand() {
    let sum = String::from_iter((0..1000).map(|index| format!(" + x{index}")));
    let bounds = String::from_iter((0..1000).map(|index| format!(" x{index} <= 1e9\n")));
    assert!(made_handy(&model(&format!("Min\n{sum}\nst\n{sum} >= 70\nBounds\n{bounds}"))).is_none());
}
