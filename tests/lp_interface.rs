//! Whole solves through HiGHS's public API, beside the default route.

use crate::sandbox::{Sandbox, assert_optimal, instances};

#[test]
fn the_public_api_reaches_the_same_optima_by_other_pivots() {
    let sandbox = Sandbox::new();
    let (mut direct_iterations, mut public_iterations) = (Vec::new(), Vec::new());
    for path in instances() {
        let name = path.file_name().unwrap().display();
        let solve = |interface: &str, threads: usize| {
            sandbox.json(&format!("solve {name} --set lp_interface={interface} --threads {threads}"))
        };
        let (direct, public) = (solve("direct", 1), solve("public", 1));
        for result in [&public, &solve("public", 2)] {
            assert_optimal(result, direct["objective"].as_f64().unwrap());
        }
        direct_iterations.push(direct["statistics"]["counters"]["lp.iterations"].as_u64());
        public_iterations.push(public["statistics"]["counters"]["lp.iterations"].as_u64());
    }
    // One thread repeats its run exactly, so only the setting can have changed the counts.
    assert_ne!(direct_iterations, public_iterations);
}

#[test]
fn the_public_api_proves_infeasibility_and_unboundedness() {
    let sandbox = Sandbox::new();
    for (text, status) in [
        ("Min\n x\nst\n x + y >= 2\n y + z >= 2\n x + z >= 2\n x + y + z + [x * y] <= 2.9\nEnd", "infeasible"),
        ("Max\n x + y\nst\n x - y <= 1\n y - 2 x <= 3\nEnd", "unbounded"),
    ] {
        sandbox.write("model.lp", text);
        let result = sandbox.json("solve model.lp --set lp_interface=public --set presolve.enabled=false");
        assert_eq!(result["status"], status);
    }
}
