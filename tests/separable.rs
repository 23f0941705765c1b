//! Random models with separable rows. Plain spatial branching is the reference for the techniques that are made for them.

use bilinea_model::settings::Setting;
use bilinea_model::{Interval, Model, Quadratic, Row, VarId, Variable};
use bilinea_search::{Control, Outcome, Settings, Status, solve};
use fastrand::Rng;

const PLAIN: &str = "lifting.pairs=false cuts.separable.hulls=false heuristics.pairs=false";

/// The upper corner is feasible. A varied model has other boxes, negative costs, shared factors and a linear row.
fn covering_model(seed: u64, size: usize, is_varied: bool) -> Model {
    let (rng, mut model) = (&mut Rng::with_seed(seed), Model::default());
    let mut factor = |rng: &mut Rng| {
        let lo = if is_varied { [0.0, 0.0, 0.5, -1.0][rng.usize(..4)] } else { 0.0 };
        let x = model.variables.push(Variable::continuous("", Interval::new(lo, 1.0 + lo.abs())));
        model.objective.linear.push((x, rng.f64() - if is_varied { 0.1 } else { 0.0 }));
        x
    };
    let mut pairs: Vec<(VarId, VarId)> = (0..size).map(|_| (factor(rng), factor(rng))).collect();
    let corner: Vec<f64> = model.variables.iter().map(|variable| variable.bounds.hi).collect();
    let mut bodies = Vec::new();
    if is_varied && rng.bool() {
        pairs[0].1 = pairs[1].1;
        bodies.push(Quadratic::from_linear(vec![(pairs[2].0, 1.0), (pairs[3].1, -0.5)]));
    }
    for _ in 0..size {
        let products = (0..4).map(|_| (pairs[rng.usize(..size)], rng.f64() - 0.2)).collect();
        bodies.push(Quadratic { products, ..Quadratic::default() });
    }
    for body in bodies {
        let value = body.value(&corner);
        model.rows.push(Row::new("", body, Interval::at_least(value - (0.2 + 0.7 * rng.f64()) * value.abs())));
    }
    model.normalise();
    model
}

fn solved(model: &Model, assignments: &str, debug_solution: Option<Vec<f64>>) -> Outcome {
    let mut settings = Settings { threads: 1, time_limit: 60.0, ..Settings::default() };
    for (key, value) in assignments.split(' ').filter_map(|assignment| assignment.split_once('=')) {
        settings.set(key, value).unwrap();
    }
    solve(model, &settings, &Control { debug_solution, ..Control::default() }).unwrap()
}

#[test]
fn every_configuration_finds_the_optimum_of_plain_branching() {
    for seed in 0..60 {
        let model = covering_model(seed, 6, seed % 4 > 0);
        let reference = solved(&model, PLAIN, None);
        let optimum = reference.objective.unwrap();
        for assignments in [
            "",
            "heuristics.enabled=false cuts.enabled=false",
            "heuristics.enabled=false lifting.reduce_pairs=false",
            "milp_solver=highs",
            "propagation=false presolve.enabled=false",
            "lifting.pairs=false cuts.separable.covers.enabled=true cuts.separable.root_sums=true cuts.separable.cones=true",
        ] {
            let (outcome, gap) = (solved(&model, assignments, reference.solution.clone()), 2e-4 * optimum.abs() + 1e-5);
            assert_eq!(outcome.status, Status::Optimal, "seed {seed}: {assignments}");
            assert!(outcome.bound.unwrap() <= optimum + 1e-5, "seed {seed}: {assignments}");
            assert!((outcome.objective.unwrap() - optimum).abs() <= gap, "seed {seed}: {assignments}");
        }
    }
}

#[test]
fn the_root_closes_most_of_the_gap_and_the_local_search_comes_near_the_optimum() {
    let model = covering_model(1, 40, false);
    let optimum = solved(&model, "", None).objective.unwrap();
    let one = solved(&model, "node_limit=1", None);
    let first = one.mccormick_bound.unwrap();
    assert!(one.root_bound.unwrap() - first > 0.7 * (optimum - first));
    assert!(one.objective.unwrap() - optimum < 0.15 * (optimum - first));
    assert!(one.statistics.techniques["heuristics.pairs"].used > 0);
}

/// Without heuristics, whose solutions come at other moments on two threads, and without steps that split the work.
#[test]
fn threads_find_the_same_hulls() {
    let model = covering_model(1, 40, false);
    let cuts_alone = "node_limit=1 heuristics.enabled=false obbt.enabled=false branching.strong_share=0";
    let [one, two] = [1, 2].map(|threads| solved(&model, &format!("{cuts_alone} threads={threads}"), None));
    assert!(one.statistics.techniques["cuts.row_hulls"].used > 0);
    assert_eq!(one.root_bound, two.root_bound);
}
