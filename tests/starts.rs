//! What is said of a start, and which solutions are credited to it.

use crate::sandbox::Sandbox;

const MODEL: &str = "Maximize\n obj: x + 2 y + 3 n\nSubject To\n area: [ x * y ] <= 4\n room: x + y + n <= 9\n \
    link: x - n >= 0\nBounds\n x <= 6\n y <= 6\n n <= 5\nGeneral\n n\nEnd\n";

/// The warnings, and the objective and finder of the first solution.
fn solve_from(start: &str) -> (String, f64, String) {
    let sandbox = Sandbox::new();
    sandbox.write("model.lp", MODEL);
    sandbox.write("guess.sol", start);
    let log = sandbox.succeed("solve model.lp --threads 1 --start guess.sol").stderr;
    let mut lines = log.lines().map(|line| Vec::from_iter(line.split_whitespace()));
    let first = lines.find(|cells| cells.len() == 7 && cells[1].parse::<u64>().is_ok()).expect(&log);
    let warnings = log.lines().filter(|line| line.starts_with("warning")).collect();
    (warnings, first[3].parse().unwrap(), first[6].into())
}

#[test]
fn a_solution_and_a_plain_completion_are_credited_to_the_start() {
    assert_eq!(solve_from("x 1\ny 1\nn 1\n"), (String::new(), 6.0, "start".into()));
    assert_eq!(solve_from("x 1\ny 0\n"), (String::new(), 4.0, "start".into()));
}

#[test]
fn a_repair_says_so_and_stays_near_the_start_if_it_can() {
    let (warning, objective, finder) = solve_from("x 2.001\ny 2\nn 1\n");
    assert!(warning.contains("the start guess.sol is not feasible (row area violated by"), "{warning}");
    assert!(warning.contains("it is repaired"), "{warning}");
    assert!(finder == "repair" && (objective - 9.0).abs() < 0.1, "{finder} {objective}");
}

#[test]
fn an_infeasible_start_is_named_with_what_it_violates_and_gets_no_credit() {
    for (start, flaw, fate) in [
        ("x 6\ny 6\nn 1\n", "row area", "repaired"),
        ("x 1\ny 1\nn 0.5\n", "integrality of n", "repaired"),
        ("x 7\n", "bounds of x", "repaired"),
        ("x 5\ny 5\n", "row room", "repaired"),
        ("n 8\n", "bounds of n", "not used"),
        ("n 5\n", "could not be completed", "not used"),
    ] {
        let (warning, _, finder) = solve_from(start);
        assert!(["guess.sol", flaw, fate].iter().all(|part| warning.contains(part)), "{start}: {warning}");
        assert!(finder != "start" && (finder == "repair") == (fate == "repaired"), "{start}: {finder}");
    }
}
