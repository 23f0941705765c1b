//! Unbounded models, injected faults, the memory limit, and models on which the campaign has found a false answer.

use bilinea_formats::{Format, parse_model};
use bilinea_model::{Id, Model};
use bilinea_search::faults::{Fault, Injection, Site};
use bilinea_search::{Control, MilpSolver, Settings, SolveError, Status, solve};

use crate::sandbox::{Sandbox, is_near};
use crate::techniques::run;

fn model(text: &str) -> Model {
    parse_model(text.as_bytes(), Format::Lp, "test").unwrap()
}

#[test]
fn unbounded_models_come_with_a_curve_of_solutions() {
    let cases = [
        ("Min\n - x\nst\n x - y <= 3", vec![0, 1]),
        ("Max\n [2 x * y] / 2\nst\n x - 2 y = 1\nGenerals\n x y", vec![0, 1]),
        ("Max\n z\nst\n 7 x - 3 y = 0\n z - 0.1 x <= 0\nGenerals\n x y z", vec![0, 1]),
        ("Max\n x\nst\n y - [x^2] = 0", vec![0, 1, 2]),
        ("Max\n x\nst\n [x * y] = 1", vec![-1, 0, 1]),
        ("Max\n x\nst\n y - [x^2] = 0\n [y * z] = 3", vec![-2, 0, 1, 2]),
        ("Max\n x + y\nst\n c: b = 1 -> x <= 5\nBinaries\n b\nSOS\n s: S1:: x:1 y:2", vec![0, 1]),
    ];
    for (text, powers) in cases {
        let text = format!("{text}\nEnd");
        let (model, outcome) = (model(&text), run(&text, &[]));
        assert_eq!((outcome.status, outcome.bound), (Status::Unbounded, None), "{text}");
        let curve = outcome.curve.unwrap();
        let found: Vec<i32> = curve.terms().iter().map(|term| term.0).collect();
        assert!(found.contains(&powers[0]) && found.contains(powers.last().unwrap()), "{text}: {curve:?}");
        let [near, far] = [1e2, 1e3].map(|t| curve.at(t));
        let fall = model.sense.sign() * (model.objective.value(&near) - model.objective.value(&far));
        assert!(model.is_feasible(&far) && fall > 100.0, "{text}: {curve:?}");
    }
}

#[test]
fn neither_the_tolerance_nor_an_irrational_slope_makes_a_curve() {
    let cases = [
        "Max\n x\nst\n [x * y] <= 1\n [x * z] <= 1\n [y^2 + z^2] >= 1e-8\nBounds\n y <= 1\n z <= 1",
        "Max\n x\nst\n [x * y - x * z] = 0\n y - z >= 1e-8\nBounds\n y <= 1\n z <= 1",
        "Max\n x\nst\n x - [c * y] = 0\n [c^2] = 2\nGenerals\n x y",
    ];
    for text in cases {
        assert_ne!(run(&format!("{text}\nEnd"), &[("work_limit", "100000")]).status, Status::Unbounded, "{text}");
    }
}

#[test]
fn unbounded_factors_with_a_finite_optimum_are_solved() {
    let cases = [
        ("Min\n x + 4 y\nst\n [x * y] >= 1", 4.0),
        ("Min\n [2 x^2 + 2 y^2] / 2\nst\n [x * y] = -2\nBounds\n x free\n y free", 4.0),
        ("Max\n [2 x * y] / 2\nst\n x + 2 y = 4\nBounds\n x free\n y free", 2.0),
        ("Min\n - 2 x - 4 y + [2 x^2 + 2 x * y + 2 y^2] / 2\nst\n x + y >= -9\nBounds\n x free\n y free", -4.0),
        ("Min\n n + m\nst\n [n * m] = 91\nGenerals\n n m", 20.0),
        ("Min\n z\nst\n z + [x * y - x^2 - y^2] >= 1\nBounds\n x free\n y free\n z free", 1.0),
    ];
    for (text, optimum) in cases {
        let outcome = run(&format!("{text}\nEnd"), &[]);
        assert!(outcome.status == Status::Optimal && is_near(outcome.objective.unwrap(), optimum), "{text}");
    }
}

/// Pell's equation has infinitely many solutions, but no curve of polynomials leads through them.
#[test]
fn what_cannot_be_decided_names_the_variables_to_bound() {
    let text = "Max\n z + x\nst\n [x^2 - 2 y^2] = 1\n z + [z * x] <= 5\nBounds\n z <= 1\nGenerals\n x y\nEnd";
    let outcome = run(text, &[("time_limit", "600")]);
    assert_eq!((outcome.status, outcome.bound), (Status::Undecided, None));
    assert_eq!(outcome.variables_to_bound.iter().map(|x| x.index()).collect::<Vec<_>>(), [1, 2]);
}

#[test]
fn a_faint_multiplier_bounds_no_unbounded_column() {
    let cases = [
        "Min\n 1.5 d + [-8 a * b - 15 c^2] / 2\nst\n - 6 c + [-64 a^2 + 96 a * b] = -65890002.796875
         7 a - d >= -110.0625\n 8 b + d = -51.0625\nBounds\n a >= -20\n -inf <= b <= -4\n c free\n d >= -20\nEnd",
        "Min\n [-98 a^2 + 266 a * e - 28 a * g - 178.5 e^2 + 38 e * g - 2 g^2] / 2\nst
         - 2 c + 7 e - 7 f + [- b * e - b * g - 4.25 c^2] = -21\n 5.75 f + [b * c - c^2 - 8 d * e + 6.25 e * f] >= 4
         b >= 4\n 0.5 c - 9.25 f + [-8 a * b - 9 c * d + 8 e * g + f * g] <= -107
         Bounds\n a <= 2\n -inf <= c <= 2\n -2 <= d <= 3\n f free\n -inf <= g <= 3\nGenerals\n a b c g
         SOS\n s: S1:: d:1 e:2 f:3 g:4\nEnd",
    ];
    for text in cases {
        assert_eq!(run(text, &[("work_limit", "150000")]).bound, None, "{text}");
    }
}

#[test]
fn rounded_data_do_not_make_a_model_infeasible() {
    let text = "Min\n [3 n * y] / 2\nst\n [32768 n * x + 4.76837158203125e-6 x^2] = 49152.00000119209
        - 196614.75 y + [-1.00146484375 n * x] = -786460.5021972656\nBounds\n 3 <= n <= 5\n x <= 1\n y <= 4\nGenerals\n n\nEnd";
    assert!(is_near(run(text, &[]).objective.unwrap(), 18.0));
}

#[test]
fn a_factor_that_is_zero_but_for_rounding_forces_nothing_on_its_partner() {
    let text = "Min\n y\nst\n - 7 n + [8 x * y] >= -21\n - 7 n + [8 x * y] <= -18\nBounds\n 3 <= n <= 4\n -2 <= u <= 3
        -2 <= x <= 3\n y <= 3\n v <= 3\nGenerals\n n y\nSOS\n s: S1:: v:1 u:2 x:3 y:4\nEnd";
    let control = Control { debug_solution: Some(vec![0.0, 3.0, 0.0, 0.0, 2.0]), ..Control::default() };
    assert_eq!(solve(&model(text), &Settings::default(), &control).unwrap().objective, Some(0.0));
}

#[test]
fn a_product_that_misses_zero_by_rounding_may_have_a_zero_factor() {
    let bounds = "Bounds\n -30 <= x <= 20\n 1.6 <= u <= 1.7\n n <= 3\n 5 <= m <= 10\nGenerals\n n m\nEnd";
    for row in ["- 1200 u + 100.00000000000001 m + [x * n + 300 u * m] = 1560", "[x * n] = -1e-13"] {
        assert!(is_near(run(&format!("Max\n 3 x\nst\n {row}\n{bounds}"), &[]).objective.unwrap(), 60.0), "{row}");
    }
}

fn solve_with(text: &str, settings: Settings, site: Site, fault: Fault) -> Result<bilinea_search::Outcome, SolveError> {
    let control = Control { injection: Some(Injection { site, fault, rate: 1.0, seed: 1 }), ..Control::default() };
    solve(&model(text), &settings, &control)
}

#[test]
fn a_worker_that_panics_ends_the_solve_with_an_error() {
    let mut text = Vec::new();
    crate::sandbox::endless_model().write(bilinea::Format::Lp, &mut text).unwrap();
    for (threads, deterministic) in [(1, false), (3, false), (3, true)] {
        let mut settings = Settings { threads, deterministic, ..Settings::default() };
        settings.heuristics.enabled = false;
        let result = solve_with(str::from_utf8(&text).unwrap(), settings, Site::Worker, Fault::Failure);
        assert_eq!(result.err(), Some(SolveError::Internal("an injected fault".into())));
    }
}

#[test]
fn the_tree_takes_over_from_a_failing_mip_solver_and_tangents_from_clarabel() {
    let knapsack =
        "Max\n 5 a + 4 b + 3 c + 7 d\nst\n 4 a + 3 b + 2 c + 6 d <= 10\n a + c + d <= 2\nBinaries\n a b c d\nEnd";
    let squares = "Min\n [2 a^2 + 2 b^2 + 2 c^2 + 2 d^2] / 2\nst\n a + b + c + d >= 4\n a - b + 2 c <= 5\nEnd";
    for fault in [Fault::Failure, Fault::FalseInfeasibility, Fault::Nonsense] {
        for (text, site, technique, optimum) in [
            (knapsack, Site::Mip, "highs", 12.0),
            (squares, Site::Conic, "root.convex_qp", 4.0),
            (squares, Site::Conic, "root.convex_solve", 4.0),
        ] {
            let mut settings = Settings { threads: 1, milp_solver: MilpSolver::Highs, ..Settings::default() };
            settings.convex_solve = technique == "root.convex_solve";
            settings.presolve.enabled = false;
            let outcome = solve_with(text, settings, site, fault).unwrap();
            assert!(outcome.statistics.techniques[technique].calls > 0);
            assert!(outcome.status == Status::Optimal && is_near(outcome.objective.unwrap(), optimum), "{fault:?}");
        }
    }
}

#[test]
fn the_memory_limit_sends_the_search_deep_and_then_stops_it() {
    let sandbox = Sandbox::with_endless_model();
    let run = |megabytes: f64| {
        sandbox.json(&format!("solve endless.lp --threads 1 --node-limit 12000 --memory-limit {megabytes}"))
    };
    let roomy = run(1e6);
    assert!(roomy["status"] == "node_limit" && roomy["statistics"]["counters"]["memory.went_deep"].is_null());
    // What the process needs depends on the platform, so the limit rises until it suffices.
    let mut results = Vec::new();
    for megabytes in (0..60).map(|step| 1.1f64.powi(step)) {
        results.push(run(megabytes));
        if results.last().unwrap()["status"] != "memory_limit" {
            break;
        }
    }
    let [first, .., deep] = &results[..] else { panic!("a megabyte was enough") };
    let open = |result: &serde_json::Value| result["statistics"]["counters"]["nodes.open"].as_u64().unwrap();
    assert_eq!((&first["status"], &deep["status"]), (&"memory_limit".into(), &"node_limit".into()));
    assert!(deep["statistics"]["counters"]["memory.went_deep"] == 1 && 2 * open(deep) < open(&roomy));
    assert!(deep["bound"].as_f64().unwrap() < deep["objective"].as_f64().unwrap());
}

#[test]
fn deterministic_threads_repeat_their_run() {
    let sandbox = Sandbox::with_endless_model();
    let run = |threads: usize| {
        let result =
            sandbox.json(&format!("solve endless.lp --node-limit 3000 --set deterministic=true --threads {threads}"));
        ["solution", "bound", "nodes"]
            .map(|key| result[key].clone())
            .to_vec()
            .into_iter()
            .chain([result["statistics"]["counters"]["lp.iterations"].clone()])
            .collect::<Vec<_>>()
    };
    let first = run(3);
    assert!(first == run(3) && first == run(3) && first != run(2));
}

/// With two threads, the first region to be given up may have a bound, and one without a bound may follow.
#[test]
fn curves_are_tried_whichever_region_is_given_up_first() {
    for seed in 0..40 {
        let changes = [("threads", "2"), ("seed", &seed.to_string())];
        let outcome = run("Max\n x\nst\n [x^2 - 2 y^2] <= 1\nGenerals\n x y\nEnd", &changes);
        assert_eq!(outcome.status, Status::Unbounded, "seed {seed}");
    }
}
