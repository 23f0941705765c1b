//! Linear and convex models with unbounded ranges: always decided, and as the tree decides them.

use std::fmt::Write;

use bilinea_search::{Outcome, Status};

use crate::sandbox::is_near;
use crate::techniques::run;

/// An LP, a convex QP or a convex QCP around a planted solution. Its forms are often singular.
fn random_text(seed: u64) -> String {
    let rng = &mut fastrand::Rng::with_seed(seed);
    let size = rng.usize(3..9);
    let planted: Vec<f64> = (0..size).map(|_| rng.u8(..10).into()).collect();
    let sum = |rng: &mut fastrand::Rng| -> Vec<(usize, f64)> {
        let (first, spread) = (rng.usize(..size), (seed % 2) as i32);
        let coefficient = |rng: &mut fastrand::Rng| f64::from(rng.i8(-9..9) | 1) * 8f64.powi(rng.i32(-spread..=spread));
        (0..rng.usize(1..4)).map(|step| ((first + step) % size, coefficient(rng))).collect()
    };
    let value = |sum: &[(usize, f64)]| sum.iter().map(|&(index, a)| a * planted[index]).sum::<f64>();
    let body = |squares: usize, is_objective: bool, rng: &mut fastrand::Rng| {
        let linear = sum(rng);
        let (mut text, mut at_planted) = (String::new(), value(&linear));
        linear.iter().for_each(|(index, a)| write!(text, " {a:+} x{index}").unwrap());
        for root in (0..squares).map(|_| sum(rng)) {
            let products = root.iter().flat_map(|&(i, a)| root.iter().map(move |&(j, b)| (i, j, a * b)));
            let products: String = products.map(|(i, j, q)| format!(" {q:+} x{i} * x{j}")).collect();
            write!(text, " + [{products} ]{}", if is_objective { " / 2" } else { "" }).unwrap();
            at_planted += value(&root).powi(2);
        }
        (text, at_planted)
    };
    let mut text =
        format!("Min\n{}\nst\n", body(rng.usize(..=size) * usize::from(!seed.is_multiple_of(3)), true, rng).0);
    for index in 0..rng.usize(1..=size) {
        let squares = if index == 0 && seed % 3 == 2 { rng.usize(1..=size) } else { 0 };
        let (row, at_planted) = body(squares, false, rng);
        let (relation, slack) = if squares == 0 && rng.u8(..4) == 0 { ("=", 0.0) } else { ("<=", 2.0) };
        writeln!(text, "{row} {relation} {}", at_planted + slack).unwrap();
    }
    text += "Bounds\n";
    (0..size).for_each(|index| writeln!(text, " x{index} {}", ["free", ">= 0", "<= 10"][rng.usize(..3)]).unwrap());
    text + "End"
}

fn needed_no_tree(outcome: &Outcome) -> bool {
    !outcome.statistics.techniques.contains_key("root.lifting")
}

#[test]
fn every_model_is_decided_and_the_tree_never_disagrees() {
    let (mut without_tree, mut unbounded) = (0, 0);
    for seed in 0..300 {
        let text = random_text(seed);
        let ours = run(&text, &[("work_limit", "300000")]);
        let tree = run(&text, &[("convex_solve", "false"), ("work_limit", "30000")]);
        match ours.status {
            Status::Unbounded => assert_eq!(tree.bound, None, "{text}"),
            status => assert!(status == Status::Optimal && tree.status != Status::Unbounded, "{status:?} {text}"),
        }
        for (bound, objective) in [ours.bound.zip(tree.objective), tree.bound.zip(ours.objective)].into_iter().flatten()
        {
            assert!(bound <= objective + 1e-5 * objective.abs().max(10.0), "{bound} > {objective}: {text}");
        }
        without_tree += usize::from(needed_no_tree(&ours));
        unbounded += usize::from(ours.status == Status::Unbounded);
    }
    assert!(without_tree > 100 && (30..200).contains(&unbounded), "{without_tree} {unbounded}");
}

#[test]
fn a_chain_of_thousands_of_free_variables_needs_no_tree() {
    let size = 3000;
    let links: String = (1..size).map(|k| format!(" + 2 x{k}^2 - 4 x{k} * x{0} + 2 x{0}^2", k + 1)).collect();
    let free: String = (1..=size).map(|k| format!(" x{k} free\n")).collect();
    // The form is singular, and the optimum spreads the distance evenly over the links.
    let outcome = run(&format!("Min\n [{links} ] / 2\nst\n x{size} - x1 >= {}\nBounds\n{free}End", size - 1), &[]);
    assert!(outcome.status == Status::Optimal && needed_no_tree(&outcome));
    assert!(is_near(outcome.objective.unwrap(), f64::from(size - 1)));
}

#[test]
fn rays_are_found_whose_steps_span_many_digits() {
    let cases = [
        "Min\n - a\nst\n 5000 a - 0.0003 b <= 1\n 700 b - 0.002 c + 0.004 a = 3\n 90 c - 0.07 d + 0.3 b = 1",
        "Min\n - 0.001 x + [2e6 x^2 - 4000 x * y + 2 y^2] / 2\nst\n 0.002 x + 300 y - 0.01 z = 1\nBounds\n y free",
        "Min\n 40 a - 70 b\nst\n 1900 c + 190 d + 3 b <= 7000\n 470 b - 0.0004 e <= 4000\n 0.3 a + 3 e + 40 b = 375
         0.8 c + 290 a + 0.005 d = 873\nBounds\n a free\n b free\n d free",
        "Min\n - x\nst\n - 0.0001 y + [50000 x^2] <= 7\n y - 2000 z = 1",
    ];
    for text in cases {
        assert_eq!(run(&format!("{text}\nEnd"), &[("work_limit", "20000")]).status, Status::Unbounded, "{text}");
    }
}

#[test]
fn a_faint_curvature_or_a_faint_term_makes_no_ray_and_a_faint_slope_no_bound() {
    let bounded = [
        "Min\n - x + [2 x^2 - 4 x * y + 2.000000002 y^2] / 2\nst\n x + y >= 1",
        "Min\n - x\nst\n x - y + 1e-13 z <= 0\n y - x <= 1\n x - z <= 0",
        "Min\n x - y\nst\n [x^2 - 2 x * y + y^2] <= 1",
    ];
    for text in bounded {
        let outcome = run(&format!("{text}\nEnd"), &[("work_limit", "50000"), ("presolve.enabled", "false")]);
        assert_ne!(outcome.status, Status::Unbounded, "{text}");
    }
    let sloping = "Min\n - 1e-9 x + [2 x^2 - 4 x * y + 2 y^2] / 2\nst\n x + y >= 1\nEnd";
    assert_eq!(run(sloping, &[("work_limit", "50000")]).bound, None);
}

#[test]
fn a_long_cone_with_integers_is_solved_through_its_short_ones() {
    let size = 80;
    let squares: String = (1..=size).map(|k| format!(" + x{k}^2")).collect();
    let sum: String = (1..=size).map(|k| format!(" + x{k}")).collect();
    let text = format!("Min\n t\nst\n [{squares} - t^2] <= 0\n{sum} >= 36\nGenerals\n x1 x2\nEnd");
    let limit = [("work_limit", "400000"), ("presolve.enabled", "false")];
    let outcome = run(&text, &limit);
    assert!(outcome.status == Status::Optimal && is_near(outcome.objective.unwrap(), 36.0 / 78f64.sqrt()));
    assert_eq!(run(&text, &[limit[0], limit[1], ("lifting.split_cones", "false")]).status, Status::NodeLimit);
}

#[test]
fn a_point_far_along_a_parabola_is_no_optimum() {
    // `x3 = 4.5 x1` keeps the first form at zero while `x1` falls, and `x2` makes room in the second.
    let text = "Min\n x0 + 17 x1 + 0 x2 + 0 x3 + 0 x4 - 5 x5\nst\n 9 x0 + 5 x5 >= 66.3125
        18 x1 - 4 x3 + 6 x4 + [81 x1^2 - 36 x1 * x3 + 4 x3^2 + x4^2 + 25 x5^2] <= 3467.66015625
        18.5 x0 + 14 x1 + 7 x2 + 12 x5 + [134.5625 x0^2 + 129.5 x0 * x1 + 87.5 x0 * x4 + 157.25 x0 * x5 + 159.25 x1^2
            + 119 x1 * x5 + 39.0625 x4^2 + 72.25 x5^2] <= 9554.0947265625
        Bounds\n x0 >= 3\n x1 free\n x2 free\n x3 free\n x4 free\n x5 free\nEnd";
    let outcome = run(text, &[]);
    assert_eq!((outcome.status, outcome.bound), (Status::Unbounded, None));
}

#[test]
fn a_chain_of_convex_rows_is_unbounded_along_ever_steeper_powers() {
    for links in 1..=5 {
        let rows: String = (0..links).map(|i| format!(" - x{} + [3 x{i}^2] <= 1\n", i + 1)).collect();
        let text = format!("Max\n x0\nst\n{rows}End");
        let curve = run(&text, &[]).curve.unwrap_or_else(|| panic!("{links} links"));
        assert_eq!(curve.terms().last().unwrap().0, 1 << links);
        let [near, far] = [10.0, 100.0].map(|t| curve.at(t));
        assert!(far[0] > near[0] && far.windows(2).all(|pair| 3.0 * pair[0] * pair[0] <= pair[1] + 1.0), "{curve:?}");

        let sandbox = crate::sandbox::Sandbox::new();
        sandbox.write("chain.lp", &text);
        sandbox.succeed("solve chain.lp --checkpoint chain.state");
        let resumed = sandbox.json("solve chain.lp --resume chain.state");
        assert!(
            resumed["status"] == "unbounded" && resumed["curve"][(1 << links).to_string()].is_object(),
            "{resumed}"
        );
    }
}
