//! Ctrl-C, SIGTERM and SIGKILL.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};

use serde_json::Value;

use crate::sandbox::Sandbox;

fn send(signal: &str, child: &Child) {
    Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status().unwrap();
}

/// Runs the binary, sends `signal` at the first line of standard error that holds `cue`, and returns the exit code.
fn signalled(sandbox: &Sandbox, arguments: &str, cue: &str, signal: &str) -> Option<i32> {
    let mut child = sandbox.command(arguments).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    if lines.any(|line| line.contains(cue)) {
        send(signal, &child);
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

#[test]
fn a_signal_ends_the_wait_for_input() {
    let sandbox = Sandbox::new();
    let mut child = sandbox.command("solve - --format lp --json out.json").stdin(Stdio::piped()).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    // A pipe holds less than this, so reading has begun when the write returns.
    input.write_all(&vec![b' '; 2 << 20]).unwrap();
    send("INT", &child);
    assert_eq!(child.wait().unwrap().code(), Some(0));
    assert!(sandbox.read("out.json").starts_with(r#"{"status":"interrupted","objective":null"#));
}

#[test]
fn a_signal_ends_the_search_for_a_conflict_with_what_is_proved() {
    let sandbox = Sandbox::new();
    // Each row is needed, and showing that takes a solve for each.
    let chain: String = (0..5000).map(|i| format!(" x{i} - x{} >= 0\n", i + 1)).collect();
    sandbox.write("chain.lp", format!("Minimize\n x0\nSubject To\n{chain}Bounds\n x0 <= 0\n x5000 >= 1\nEnd\n"));
    assert_eq!(signalled(&sandbox, "solve chain.lp --conflict --json out.json", "for a conflict", "INT"), Some(0));
    let result: Value = serde_json::from_str(&sandbox.read("out.json")).unwrap();
    assert_eq!((&result["status"], &result["conflict"]["minimal"]), (&"infeasible".into(), &false.into()));
    assert!(result["conflict"]["members"].as_array().unwrap().len() >= 5002);
}

#[test]
fn a_killed_run_leaves_the_last_solution_that_it_showed() {
    let sandbox = Sandbox::with_endless_model();
    let arguments = "solve endless.lp --time-limit 60 --solution best.sol --save-incumbents";
    let mut child = sandbox.command(arguments).spawn().unwrap();
    let lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    let mut shown =
        lines.filter_map(|line| line.split_whitespace().nth(3)?.parse::<f64>().ok().filter(|_| line.contains('%')));
    let first = shown.next().unwrap();
    let better = shown.find(|&value| value < first).unwrap();
    child.kill().unwrap();
    assert_eq!(child.wait().unwrap().code(), None);
    assert!(sandbox.read("best.sol").contains("# status: unfinished"));
    let saved = sandbox.json("check endless.lp best.sol")["objective"].as_f64().unwrap();
    assert!(saved <= shown.last().unwrap_or(better) * (1.0 + 1e-8));
}
