//! What several threads share, and that it changes neither the answers nor, if so asked, the run.

use serde_json::Value;

use crate::sandbox::{Sandbox, assert_optimal};

const DETERMINISTIC: &str = "--set deterministic=true";

fn count(result: &Value, counter: &str) -> u64 {
    result["statistics"]["counters"][counter].as_u64().unwrap_or(0)
}

fn with_model(family: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.succeed(&format!("generate {family} -o model.lp"));
    sandbox
}

/// All that may not depend on the threads' timing.
fn run_of(result: &Value) -> Vec<Value> {
    let counters = ["work", "lp.iterations"].map(|counter| count(result, counter).into());
    ["solution", "bound", "root_bound", "nodes"].map(|key| result[key].clone()).into_iter().chain(counters).collect()
}

#[test]
fn the_shared_steps_of_the_root_keep_the_optimum_and_repeat_exactly() {
    let lp_steps = ["shared_separations", "shared_obbt_passes", "shared_strong_branchings", "heuristics_beside_cuts"];
    for (family, steps) in [
        ("bundling --customers 8 --products 16", &lp_steps[..]),
        ("form --left 25 --right 25", &["shifts_beside_search"]),
    ] {
        let sandbox = with_model(family);
        let optimum = sandbox.json("solve model.lp --threads 1 --solution best.sol")["objective"].as_f64().unwrap();
        let solve = |options: &str| sandbox.json(&format!("solve model.lp --debug-solution best.sol {options}"));
        for threads in [2, 5] {
            let [first, second] = [(); 2].map(|()| solve(&format!("--threads {threads} {DETERMINISTIC}")));
            assert_eq!(run_of(&first), run_of(&second), "{family}");
            assert_optimal(&first, optimum);
            steps.iter().for_each(|step| assert!(count(&first, &format!("threads.{step}")) > 0, "{family}: {step}"));
            assert_optimal(&solve(&format!("--threads {threads}")), optimum);
        }
    }
}

#[test]
fn shared_separators_find_the_cuts_that_one_thread_finds() {
    let sandbox = with_model("trim-loss --products 8");
    let cuts_alone = "--node-limit 1 --set heuristics.enabled=false --set obbt.enabled=false \
                      --set presolve.probing=false --set branching.strong_share=0";
    let [one, three] = [1, 3].map(|threads| sandbox.json(&format!("solve model.lp {cuts_alone} --threads {threads}")));
    assert!(count(&one, "threads.shared_separations") == 0 && count(&three, "threads.shared_separations") > 0);
    assert_eq!(run_of(&one), run_of(&three));
}

#[test]
fn the_low_rank_bound_begins_beside_the_first_heuristics() {
    let sandbox = with_model("integer-box --variables 12");
    let optimum = sandbox.json("solve model.lp --threads 1 --solution best.sol")["objective"].as_f64().unwrap();
    let low_rank = "solve model.lp --threads 2 --debug-solution best.sol --set low_rank=always --set qp.usage=never";
    let result = sandbox.json(low_rank);
    assert!(count(&result, "threads.low_rank_beside_heuristics") > 0);
    assert_optimal(&result, optimum);
}

#[test]
fn workers_share_their_conflicts() {
    let sandbox = with_model("trim-loss --products 8");
    let result = sandbox.json(&format!("solve model.lp --threads 2 --node-limit 500 {DETERMINISTIC}"));
    assert!(count(&result, "threads.adopted_conflicts") > 0);
}

#[test]
fn many_workers_take_the_lock_for_few_of_their_nodes() {
    let sandbox = Sandbox::with_endless_model();
    let result = sandbox.json("solve endless.lp --threads 8 --node-limit 40000 --set heuristics.enabled=false");
    assert!((1..40_000 / 20).contains(&count(&result, "threads.locks")), "{}", count(&result, "threads.locks"));
}

#[cfg(target_os = "linux")]
#[test]
fn the_default_number_of_threads_follows_the_affinity() {
    let sandbox = Sandbox::with_endless_model();
    let arguments = "solve endless.lp --node-limit 10";
    let has_several = |result: &Value| count(result, "threads.locks") > 0;
    assert_eq!(has_several(&sandbox.json(arguments)), std::thread::available_parallelism().unwrap().get() > 1);

    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let allowed = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:")).unwrap();
    let first_cpu = allowed.trim().split([',', '-']).next().unwrap();
    let mut pinned = std::process::Command::new("taskset");
    pinned.args(["--cpu-list", first_cpu, env!("CARGO_BIN_EXE_bilinea")]).current_dir(sandbox.path(""));
    let output = crate::sandbox::finish(pinned.args(arguments.split(' ')).args(["--json", "-"])).stdout;
    let result: Value = serde_json::from_str(&output).unwrap();
    assert!(result["status"] == "node_limit" && !has_several(&result));
}
