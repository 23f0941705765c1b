//! Ctrl-C and SIGTERM.

use std::io::{BufRead, BufReader};
use std::process::Command;

use serde_json::Value;

use crate::sandbox::Sandbox;

/// Runs the binary, sends `signal` at the first line of standard error that holds `cue`, and returns the exit code.
fn signalled(sandbox: &Sandbox, arguments: &str, cue: &str, signal: &str) -> Option<i32> {
    let mut child = sandbox.command(arguments).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    if lines.any(|line| line.contains(cue)) {
        Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status().unwrap();
    }
    lines.for_each(drop);
    child.wait().unwrap().code()
}

#[test]
fn a_signal_ends_a_solve_with_the_best_point_and_bound_written() {
    for signal in ["INT", "TERM"] {
        let sandbox = Sandbox::with_endless_model();
        let arguments = "solve endless.lp --time-limit 60 --threads 2 --json out.json --solution out.sol";
        // A gap is shown once there are both a solution and a bound.
        assert_eq!(signalled(&sandbox, arguments, "%", signal), Some(0));
        let result: Value = serde_json::from_str(&sandbox.read("out.json")).unwrap();
        assert_eq!(result["status"], "interrupted");
        assert!(result["bound"].as_f64().unwrap() < result["objective"].as_f64().unwrap());
        assert!(sandbox.read("out.sol").contains("# status: interrupted"));
    }
}

#[test]
fn an_interrupted_campaign_reports_and_keeps_its_finished_runs() {
    let sandbox = Sandbox::with_endless_model();
    let arguments = "compare pooling.lp endless.lp --resume runs.jsonl --csv out.csv";
    assert_eq!(signalled(&sandbox, arguments, "[1/2]", "TERM"), Some(1));
    assert_eq!(sandbox.read("out.csv").lines().count(), 2);
    let resumed = sandbox.succeed("compare pooling.lp trim_loss.lp --resume runs.jsonl");
    assert!(resumed.stderr.contains("1 of 2 runs to do"), "{}", resumed.stderr);
}
