//! Trial cutoffs at the root, from a poor start that no heuristic improves.

use bilinea_formats::{Format, parse_model};
use bilinea_model::Model;
use bilinea_model::testing::{best_on_grid, feasible_grid, random_model};
use bilinea_search::{Control, Outcome, Settings, Start, solve};

fn root(model: &Model, start: Vec<f64>, shaving: bool) -> Outcome {
    let mut settings = Settings { threads: 1, node_limit: 1, ..Settings::default() };
    settings.cuts.enabled = false;
    settings.presolve.enabled = false;
    settings.heuristics.enabled = false;
    settings.lifting.equation_products = false;
    settings.branching.strong_share = 0.0;
    settings.obbt.effort = 0.0;
    settings.obbt.shaving = shaving;
    let start = Start { name: "start".into(), values: model.variables.ids().zip(start).collect() };
    solve(model, &settings, &Control { starts: vec![start], ..Control::default() }).unwrap()
}

#[test]
fn shaving_keeps_the_best_point_of_a_grid() {
    let mut shaved = 0;
    for seed in 0..1000 {
        let model = random_model(seed, 0.7);
        let Some((best, _)) = best_on_grid(&model, 3) else { continue };
        let outcome = root(&model, feasible_grid(&model, 3).swap_remove(0), true);
        let bound = outcome.bound.unwrap_or_else(|| panic!("seed {seed}: {:?}", outcome.status));
        assert!(model.sense.sign() * (bound - best) <= 1e-6 * best.abs().max(1.0), "seed {seed}: {bound}, {best}");
        shaved += outcome.statistics.techniques.get("root.shaving").map_or(0, |tally| tally.found);
    }
    assert!(shaved > 20, "only {shaved} bounds were raised");
}

#[test]
fn shaving_bounds_a_factor_that_many_products_share() {
    let mut rng = fastrand::Rng::with_seed(0);
    for _ in 0..30 {
        // The shares add up to at least one, so `t` is at most `limit`. The envelopes of its wide range hide that.
        let (count, limit, cost) = (rng.usize(3..9), 1.0 + rng.f64(), [-3.0, 0.7][rng.usize(..2)]);
        let each = |line: &dyn Fn(usize) -> String| (0..count).map(line).collect::<String>();
        let text = format!(
            "{}\n {cost} t + 2\nst\n{} {} >= 1\n {} <= {limit}\nBounds\n t <= 50\n{}End",
            if cost > 0.0 { "Max" } else { "Min" },
            each(&|i| format!(" - w{i} + [t * s{i}] = 0\n")),
            each(&|i| format!(" + s{i}")),
            each(&|i| format!(" + w{i}")),
            each(&|i| format!(" 0.001 <= s{i} <= 50\n")),
        );
        let model = parse_model(text.as_bytes(), Format::Lp, "test").unwrap();
        let start = || model.variables.iter().map(|it| f64::from(it.name.starts_with('s'))).collect();
        let [plain, shaved] = [false, true].map(|is_on| (root(&model, start(), is_on).bound.unwrap() - 2.0) / cost);
        assert!(plain > 20.0 && (limit - 1e-9..4.0 * limit).contains(&shaved), "{plain}, {shaved}, {limit}");
    }
}
