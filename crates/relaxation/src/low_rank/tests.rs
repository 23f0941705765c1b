use bilinea_model::{Id, Model, Quadratic, Row, VarId, Variable};

use super::*;
use crate::testing::{Case, cases, lifted, parsed};

fn solved(rounds: usize, problem: &Problem, bounds: &IdVec<ColId, Interval>) -> Option<LowRankSdp> {
    let (mut sdp, deadline) = (LowRankSdp::new(problem, bounds, 0)?, Deadline::default());
    for _ in 0..rounds {
        sdp.round(&deadline);
        sdp.prove(u64::MAX, &deadline);
    }
    Some(sdp)
}

fn bound_after(rounds: usize, problem: &Problem, bounds: &IdVec<ColId, Interval>) -> Option<f64> {
    solved(rounds, problem, bounds).map(|sdp| sdp.bound())
}

/// Shrinks the box towards one solution after another and checks the shifted form's bound on the way.
/// Returns the share of the distance from the floor to each of those solutions that the bound has covered in the end.
fn shares_covered_by_shifted_form(case: &Case, rounds: usize) -> Vec<f64> {
    let (problem, mut rng) = (&case.problem, fastrand::Rng::with_seed(case.seed));
    let form =
        solved(rounds, problem, &problem.bounds).and_then(|mut sdp| sdp.take_shifted_form(problem, f64::INFINITY));
    let Some(form) = form else { return Vec::new() };
    let (mut point, mut shares) = (Vec::new(), Vec::new());
    for target in case.solutions.iter().take(5) {
        let (mut bounds, mut bound) = (problem.bounds.clone(), form.floor());
        let mut order: Vec<_> = (0..2 * problem.variable_count).collect();
        rng.shuffle(&mut order);
        for (col, is_lower) in order.into_iter().map(|index| (ColId::new(index / 2), index % 2 == 0)) {
            *(if is_lower { &mut bounds[col].lo } else { &mut bounds[col].hi }) = target[col];
            bound = form.bound(&bounds, &mut point).unwrap_or(form.floor());
            let is_inside = |it: &&IdVec<ColId, f64>| bounds.enumerate().all(|(col, range)| range.contains(it[col]));
            for solution in case.solutions.iter().filter(is_inside) {
                assert!(bound <= problem.objective(solution), "seed {}: {bound} cuts off {solution:?}", case.seed);
            }
        }
        let distance = problem.objective(target) - form.floor();
        shares.extend((distance > 1.0).then(|| (bound - form.floor()) / distance));
    }
    shares
}

#[test]
fn the_shifted_form_keeps_every_solution_of_a_box() {
    let shares = cases(200, 0.4).flat_map(|case| shares_covered_by_shifted_form(&case, 1 + case.seed as usize % 8));
    assert!(shares.filter(|&share| share > 0.01).count() > 50);
}

#[test]
fn the_bound_of_the_shifted_form_rises_as_a_binary_form_is_branched_on() {
    let cases = (0..30).filter_map(|seed| Case::new(&binary_form(seed), 1, seed));
    let shares: Vec<f64> = cases.flat_map(|case| shares_covered_by_shifted_form(&case, 12)).collect();
    let mean = shares.iter().sum::<f64>() / shares.len() as f64;
    assert!(mean > 0.3, "{mean}");
}

/// Checks the bound against every solution, and says whether it is within a hundredth of the best.
fn is_tight(case: &Case, rounds: usize) -> bool {
    let Some(bound) = bound_after(rounds, &case.problem, &case.problem.bounds) else { return false };
    let best = case.solutions.iter().map(|point| case.problem.objective(point)).fold(f64::INFINITY, f64::min);
    assert!(bound <= best, "seed {}: {bound} is above {best}", case.seed);
    best - bound < 0.01 * best.abs().max(1.0)
}

/// Binaries with products on half their pairs, a cardinality equation, and short rows with one side or two.
fn binary_form(seed: u64) -> Model {
    let (mut rng, mut model) = (fastrand::Rng::with_seed(seed), Model::default());
    let x: Vec<VarId> = (0..10).map(|_| model.variables.push(Variable::integer("", Interval::UNIT))).collect();
    for (i, j) in (0..x.len()).flat_map(|j| (0..j).map(move |i| (i, j))) {
        let weight = if rng.bool() { rng.i32(-9..=9) } else { 0 };
        model.objective.products.push(((x[i], x[j]), weight.into()));
    }
    let sum = Quadratic::from_linear(x[..6].iter().map(|&x| (x, 1.0)).collect());
    model.rows.push(Row::new("", sum, Interval::point(3.0)));
    for sides in [Interval::UNIT, Interval::at_most(1.0), Interval::at_least(0.0)] {
        let terms = [1.0, 1.0, -1.0].map(|a| (x[rng.usize(..x.len())], a));
        model.rows.push(Row::new("", Quadratic::from_linear(terms.into()), sides));
    }
    model.normalise();
    model
}

#[test]
fn no_solution_of_a_random_problem_is_below_the_bound() {
    let tight = cases(300, 0.4).filter(|case| is_tight(case, 1 + case.seed as usize % 8)).count();
    assert!(tight > 20, "{tight}");
}

#[test]
fn the_bound_of_most_binary_forms_is_their_optimum() {
    let tight = (0..30).filter_map(|seed| Case::new(&binary_form(seed), 1, seed)).filter(|it| is_tight(it, 12)).count();
    assert!(tight > 24, "{tight}");
}

#[test]
fn the_bound_holds_within_a_smaller_box() {
    for mut case in (0..30).filter_map(|seed| Case::new(&binary_form(seed), 1, seed)) {
        let (col, value) =
            (ColId::new(case.seed as usize % 10), case.solutions[0][ColId::new(case.seed as usize % 10)]);
        case.problem.bounds[col] = Interval::point(value);
        case.solutions.retain(|point| point[col] == value);
        is_tight(&case, 6);
    }
}

#[test]
fn a_thousand_variables_on_odd_cycles_get_their_optimum_as_bound_and_a_rounding_near_it() {
    // The best cut of a pentagon has four edges, and Shor's relaxation alone allows 4.52.
    let mut model = Model::default();
    let x: Vec<VarId> = (0..1000).map(|_| model.variables.push(Variable::integer("", Interval::UNIT))).collect();
    for (i, &from) in x.iter().enumerate() {
        model.objective.linear.push((from, -2.0));
        model.objective.products.push(((from, x[i - i % 5 + (i + 1) % 5]), 2.0));
    }
    model.normalise();
    let (problem, deadline) = (lifted(&model), Deadline::default());
    let mut sdp = LowRankSdp::new(&problem, &problem.bounds, 0).unwrap();
    (0..10).for_each(|_| sdp.round(&deadline));
    assert!(sdp.prove(0, &deadline) > 0 && sdp.bound() == f64::NEG_INFINITY);
    sdp.prove(10_000, &deadline);
    assert!((-808.0..=-800.0).contains(&sdp.bound()), "{}", sdp.bound());
    assert!(model.objective.value(&sdp.rounded(&problem, &problem.bounds)) < -670.0);
}

#[test]
fn an_unbounded_objective_has_no_relaxation_and_an_unbounded_row_is_left_out() {
    let open = parsed("Min\n [2 x * y] / 2\nBounds\n -1 <= x <= 1");
    assert_eq!(bound_after(1, &open, &open.bounds), None);
    let closed = parsed("Min\n [2 x * y] / 2\nst\n x + y + z >= 5\nBounds\n -1 <= x <= 1\n -2 <= y <= 2");
    assert!((-2.01..=-2.0).contains(&bound_after(5, &closed, &closed.bounds).unwrap()));
}
