use std::sync::Arc;
use std::time::Instant;

use bilinea_model::testing::{feasible_grid, random_model};
use bilinea_model::{Id, Quadratic, Row, Sense, VarId, Variable};

use super::*;

const AMPLE: u64 = 1_000_000;

fn quadratic(linear: &[(usize, f64)], products: &[(usize, usize, f64)]) -> Quadratic {
    Quadratic {
        constant: 0.0,
        linear: linear.iter().map(|&(x, a)| (VarId::new(x), a)).collect(),
        products: products.iter().map(|&(x, y, q)| ((VarId::new(x), VarId::new(y)), q)).collect(),
    }
}

fn model(bounds: &[Interval], objective: Quadratic, rows: Vec<(Quadratic, Interval)>) -> Model {
    let mut model = Model {
        objective,
        variables: bounds.iter().map(|&range| Variable::continuous("x", range)).collect(),
        rows: rows.into_iter().map(|(body, sides)| Row::new("r", body, sides)).collect(),
        ..Model::default()
    };
    model.normalise();
    model
}

fn bounds_of(model: &Model) -> Vec<Interval> {
    model.variables.iter().map(|variable| variable.bounds).collect()
}

fn random_point(model: &Model, rng: &mut Rng) -> Vec<f64> {
    let ranges = model.variables.iter().map(|variable| variable.bounds.intersect(Interval::new(-200.0, 200.0)));
    ranges.map(|range| range.lo + rng.f64() * range.width()).collect()
}

fn solve(model: &Model, start: &[f64], bounds: &[Interval], work_limit: u64) -> LocalResult {
    LocalSolver::new(model, &Deadline::default(), 0).solve(start, bounds, work_limit)
}

/// The method that the solver keeps for models that are too large for a test.
fn solve_by_slp(model: &Model, start: &[f64], work_limit: u64) -> Option<Vec<f64>> {
    let (problem, deadline) = (Problem::new(model, &bounds_of(model), &mut 0)?, Deadline::default());
    let mut progress = Progress::new(&problem, &deadline, 0, work_limit);
    Slp::new(&problem, problem.restrict(start), 0, &mut progress).run(&mut progress);
    progress.best().map(|best| problem.extend(best))
}

/// The value at a point that has to be there and accurate.
fn value_of(model: &Model, point: Option<Vec<f64>>) -> f64 {
    let point = point.expect("a feasible point");
    assert_eq!(model.violations(&point, 1e-8).next(), None);
    model.objective.value(&point)
}

/// Haverly's pool: two inflows, two outflows, two direct flows and the pool's sulphur. The optimum is -400.
fn haverly() -> Model {
    let mut bounds = vec![Interval::NON_NEGATIVE; 6];
    bounds.push(Interval::new(1.0, 3.0));
    let rows = vec![
        (quadratic(&[(0, 1.0), (1, 1.0), (2, -1.0), (3, -1.0)], &[]), Interval::point(0.0)),
        (quadratic(&[(0, 3.0), (1, 1.0)], &[(6, 2, -1.0), (6, 3, -1.0)]), Interval::point(0.0)),
        (quadratic(&[(2, -2.5), (4, -0.5)], &[(6, 2, 1.0)]), Interval::at_most(0.0)),
        (quadratic(&[(3, -1.5), (5, 0.5)], &[(6, 3, 1.0)]), Interval::at_most(0.0)),
        (quadratic(&[(2, 1.0), (4, 1.0)], &[]), Interval::at_most(100.0)),
        (quadratic(&[(3, 1.0), (5, 1.0)], &[]), Interval::at_most(200.0)),
    ];
    model(&bounds, quadratic(&[(0, 6.0), (1, 16.0), (2, -9.0), (3, -15.0), (4, 1.0), (5, -5.0)], &[]), rows)
}

/// Spreads `count` points in the unit square. The last variable is the least squared distance.
fn packing(count: usize) -> Model {
    let pairs = (0..count).flat_map(|a| (0..a).map(move |b| (2 * a, 2 * b)));
    let apart = |(a, b): (usize, usize)| {
        let squares = [(a, b), (a + 1, b + 1)].map(|(a, b)| [(a, a, 1.0), (a, b, -2.0), (b, b, 1.0)]);
        (quadratic(&[(2 * count, -1.0)], squares.as_flattened()), Interval::NON_NEGATIVE)
    };
    model(&vec![Interval::UNIT; 2 * count + 1], quadratic(&[(2 * count, -1.0)], &[]), pairs.map(apart).collect())
}

fn disc_and_hyperbola(product: f64) -> Model {
    let disc = (quadratic(&[], &[(0, 0, 1.0), (1, 1, 1.0)]), Interval::at_most(1.0));
    let hyperbola = (quadratic(&[], &[(0, 1, 1.0)]), Interval::at_least(product));
    model(&[Interval::ALL; 2], quadratic(&[(0, 1.0), (1, 1.0)], &[]), vec![disc, hyperbola])
}

#[test]
fn both_methods_reach_the_optima_of_a_pool_and_a_packing() {
    for (model, optimum) in [(haverly(), -400.0), (packing(6), -13.0 / 36.0)] {
        let rng = &mut Rng::with_seed(1);
        let mut solver = LocalSolver::new(&model, &Deadline::default(), 0);
        let mut best = [f64::INFINITY; 2];
        for _ in 0..20 {
            let start = random_point(&model, rng);
            best[0] = best[0].min(value_of(&model, solver.solve(&start, &bounds_of(&model), AMPLE).point));
            best[1] = best[1].min(value_of(&model, solve_by_slp(&model, &start, AMPLE)));
        }
        assert!(best.iter().all(|value| (value / optimum - 1.0).abs() < 1e-6), "{best:?}");
    }
}

#[test]
fn an_interior_optimum_of_free_variables_is_found() {
    let objective = quadratic(&[(0, -4.0), (1, -5.0)], &[(0, 0, 1.0), (0, 1, 1.0), (1, 1, 1.0)]);
    let model =
        model(&[Interval::ALL; 2], objective, vec![(quadratic(&[(0, 1.0), (1, 1.0)], &[]), Interval::at_most(9.0))]);
    let point = solve(&model, &[500.0, -70.0], &bounds_of(&model), AMPLE).point.unwrap();
    assert!((point[0] - 1.0).abs() < 1e-6 && (point[1] - 2.0).abs() < 1e-6, "{point:?}");
}

#[test]
fn an_optimum_on_a_curved_row_is_found() {
    let model = disc_and_hyperbola(0.1);
    let value = value_of(&model, solve(&model, &[-3.0, -0.1], &bounds_of(&model), AMPLE).point);
    assert!((value + 2f64.sqrt()).abs() < 1e-6, "{value}");
}

#[test]
fn a_saddle_is_left_and_the_point_lands_on_its_bounds() {
    let model = model(&[Interval::new(-1.0, 1.0); 2], quadratic(&[], &[(0, 1, 1.0)]), Vec::new());
    assert_eq!(value_of(&model, solve(&model, &[0.0, 0.0], &bounds_of(&model), AMPLE).point), -1.0);
}

#[test]
fn a_feasible_start_is_polished_in_its_own_basin() {
    // The middle of the box slopes down to zero, but the other end is lower.
    let rows = vec![(quadratic(&[(0, 1.0), (1, 1.0)], &[]), Interval::at_most(1.0))];
    let model = model(&[Interval::UNIT; 2], quadratic(&[(0, 0.99)], &[(0, 0, -1.0)]), rows);
    let value = value_of(&model, solve(&model, &[0.995, 0.0], &bounds_of(&model), AMPLE).point);
    assert!((value + 0.01).abs() < 1e-7, "{value}");
}

#[test]
fn a_hopeless_start_is_given_up_early() {
    let model = disc_and_hyperbola(0.6);
    let result = solve(&model, &[2.0, 1.0], &bounds_of(&model), AMPLE);
    assert!(result.point.is_none() && result.work < 2000, "{result:?}");
    assert_eq!(solve_by_slp(&model, &[2.0, 1.0], AMPLE), None);
}

#[test]
fn fixing_a_factor_leaves_one_lp() {
    let model = haverly();
    let mut bounds = bounds_of(&model);
    bounds[6] = Interval::point(3.0);
    assert!(Problem::new(&model, &bounds, &mut 0).unwrap().is_linear());
    assert!((value_of(&model, solve(&model, &[0.0; 7], &bounds, AMPLE).point) + 100.0).abs() < 1e-9);
    bounds[2] = Interval::point(101.0);
    assert_eq!(solve(&model, &[0.0; 7], &bounds, AMPLE).point, None);
}

#[test]
fn the_work_limit_ends_a_run_with_a_feasible_point() {
    let model = packing(20);
    let start = random_point(&model, &mut Rng::with_seed(2));
    let full = solve(&model, &start, &bounds_of(&model), AMPLE);
    let short = solve(&model, &start, &bounds_of(&model), full.work / 4);
    assert!(short.work < full.work / 2, "{} of {}", short.work, full.work);
    assert!(model.is_feasible(&short.point.unwrap()));
    assert_eq!(full, solve(&model, &start, &bounds_of(&model), AMPLE));
}

#[test]
fn dense_factors_leave_the_work_to_linear_programs() {
    // A sparse random graph of products has no good elimination order.
    let (size, rng) = (2000, &mut Rng::with_seed(3));
    let products: Vec<_> = (0..3 * size).map(|_| (rng.usize(..size), rng.usize(..size), rng.f64())).collect();
    let rows = products.chunks(30).map(|terms| (quadratic(&[], terms), Interval::at_least(1.0))).collect();
    let costs: Vec<_> = (0..size).map(|x| (x, 1.0)).collect();
    let model = model(&vec![Interval::UNIT; size], quadratic(&costs, &[]), rows);
    let result = solve(&model, &vec![0.5; size], &bounds_of(&model), 1_500_000);
    assert!(result.work < 1_800_000, "{}", result.work);
    let value = value_of(&model, result.point);
    assert!(value < 500.0, "{value}");
}

#[test]
fn nothing_is_tried_after_the_deadline() {
    let (model, deadline) = (haverly(), Deadline::new(Instant::now(), 0.0, Arc::default()));
    let result = LocalSolver::new(&model, &deadline, 0).solve(&[50.0; 7], &bounds_of(&model), AMPLE);
    assert!(result.point.is_none() && result.work < 10, "{result:?}");
}

#[test]
fn unbounded_models_and_unusable_starts_give_finite_points() {
    let rows = vec![(quadratic(&[(0, 1.0), (1, -1.0)], &[]), Interval::at_least(1.0))];
    for objective in [quadratic(&[], &[(0, 1, -1.0)]), quadratic(&[(0, -1.0)], &[]), Quadratic::default()] {
        let model = model(&[Interval::NON_NEGATIVE; 2], objective, rows.clone());
        for start in [[f64::NAN, f64::INFINITY], [0.0, 1e300], [0.0, 0.0]] {
            let point = solve(&model, &start, &bounds_of(&model), u64::MAX).point;
            assert!(point.is_some_and(|point| model.is_feasible(&point)), "{start:?}");
        }
    }
}

#[test]
fn random_models_give_feasible_points_that_no_neighbour_beats() {
    let (mut feasible, mut found) = (0, 0);
    for seed in 0..600 {
        let model = Model { sense: Sense::Minimise, ..random_model(seed, 1.0) };
        let rng = &mut Rng::with_seed(seed);
        let start = random_point(&model, rng);
        assert!(solve_by_slp(&model, &start, AMPLE).is_none_or(|point| model.is_feasible(&point)), "seed {seed}");
        let result = solve(&model, &start, &bounds_of(&model), AMPLE);
        if !feasible_grid(&model, 2).is_empty() {
            feasible += 1;
            found += usize::from(result.point.is_some());
        }
        let Some(point) = result.point else { continue };
        assert!(model.is_feasible(&point), "seed {seed}");
        assert!(bounds_of(&model).iter().zip(&point).all(|(range, &value)| range.contains(value)), "seed {seed}");
        let value = model.objective.value(&point);
        for _ in 0..200 {
            let nudge = |(range, value): (Interval, &f64)| range.clamp(value + 1e-3 * f64::from(rng.i8(-1..=1)));
            let near: Vec<f64> = bounds_of(&model).into_iter().zip(&point).map(nudge).collect();
            let is_better = model.objective.value(&near) < value - 1e-4;
            assert!(!is_better || model.violations(&near, 0.0).next().is_some(), "seed {seed}");
        }
    }
    assert!(feasible > 200 && found * 100 >= feasible * 95, "{found} of {feasible}");
}
