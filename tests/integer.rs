//! Integer cuts, conflict analysis and products that have to be zero, in whole solves.

use bilinea_model::testing::best_on_grid;
use bilinea_model::{Id, Interval, Model, Quadratic, Row, VarId, Variable};
use bilinea_search::{Control, Outcome, Settings, Status, solve};

fn solved(model: &Model, settings: &Settings, debug_solution: Option<Vec<f64>>) -> Outcome {
    let settings = Settings { threads: 1, time_limit: 60.0, ..settings.clone() };
    solve(model, &settings, &Control { debug_solution, ..Control::default() }).unwrap()
}

/// Twelve binaries in tight knapsack rows, with a few products.
fn knapsacks(seed: u64) -> Model {
    let (mut model, mut rng) = (Model::default(), fastrand::Rng::with_seed(seed));
    let planted: Vec<f64> = (0..12).map(|_| f64::from(rng.bool())).collect();
    for index in 0..12 {
        let x = model.variables.push(Variable::integer(format!("x{index}"), Interval::UNIT));
        model.objective.linear.push((x, rng.i32(-30..=30).into()));
    }
    for index in 0..4 {
        let mut body = Quadratic::from_linear(model.variables.ids().map(|x| (x, rng.i32(-9..=25).into())).collect());
        body.products.push(((VarId::new(index), VarId::new(rng.usize(4..12))), rng.i32(-9..=9).into()));
        let value = body.value(&planted);
        model.rows.push(Row::new(format!("r{index}"), body, Interval::new(value - 6.0, value + 6.0)));
    }
    model.normalise();
    model
}

#[test]
fn cuts_and_learned_rows_keep_the_optimum() {
    let (mut learned, mut used) = (0, 0);
    for seed in 0..80 {
        let (model, mut settings) = (knapsacks(seed), Settings::default());
        let (best, point) = best_on_grid(&model, 1).unwrap();
        (settings.cuts.enabled, settings.heuristics.enabled, settings.conflicts.most_rows) = (seed % 2 == 0, false, 5);
        let mut outcome = solved(&model, &settings, Some(point));
        assert_eq!((outcome.status, outcome.objective), (Status::Optimal, Some(best)), "seed {seed}");
        let tally = outcome.statistics.of("conflicts");
        (learned, used) = (learned + tally.found, used + tally.used);
    }
    assert!(learned > 100 && used > 20, "{learned} {used}");
}

/// The distance of a point from the set where one of each pair is zero: the lesser square of each pair's target.
#[test]
fn a_zero_product_of_free_factors_is_a_disjunction() {
    for range in [Interval::ALL, Interval::NON_NEGATIVE, Interval::new(-9.0, 9.0)] {
        let (mut model, mut expected) = (Model::default(), 0.0);
        for (index, targets) in [[3.0, -2.0], [1.0, 4.0], [-5.0, -3.0], [2.5, 2.0]].into_iter().enumerate() {
            let pair = [0, 1].map(|which| {
                let variable = Variable { integer: false, ..Variable::integer(format!("x{index}_{which}"), range) };
                let x = model.variables.push(variable);
                let offset = Quadratic { constant: -targets[which], ..Quadratic::from_linear(vec![(x, 1.0)]) };
                model.objective.add_product(1.0, &offset, &offset);
                x
            });
            let body = Quadratic { products: vec![(pair.into(), 1.0)], ..Quadratic::default() };
            model.rows.push(Row::new(format!("r{index}"), body, Interval::point(0.0)));
            let [when_free, when_zero] = [targets.map(|it| (it - range.clamp(it)).powi(2)), targets.map(|it| it * it)];
            expected += f64::min(when_zero[0] + when_free[1], when_free[0] + when_zero[1]);
        }
        model.normalise();
        let mut settings = Settings::default();
        (settings.presolve.enabled, settings.heuristics.enabled, settings.obbt.enabled) = (false, false, false);
        let outcome = solved(&model, &settings, None);
        assert_eq!(outcome.status, Status::Optimal);
        assert!((outcome.objective.unwrap() - expected).abs() < 2e-4 * expected, "{range:?}: {:?}", outcome.objective);
        assert!(outcome.nodes <= 31, "{range:?}: {} nodes", outcome.nodes);
    }
}
