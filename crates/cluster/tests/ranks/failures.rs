//! A rank that panics, falls silent or is of another release ends the job, and what there is stays saved.

use std::sync::Arc;

use bilinea_cluster::{Link, Storage, follow, shake_hands};
use bilinea_model::{Id, Interval, Model, Quadratic, Row, VarId, Variable};
use bilinea_search::{Control, Settings, Start, Status, solve};

use crate::job::{Finished, Job, RANKS, SlowLink, Trouble, Wires, settings};

const BINARIES: usize = 60;

/// A market split that no test has the time to solve, with the least sum of slacks, and a solution of it.
fn endless() -> (Model, Start) {
    let (mut model, mut rng) = (Model::default(), fastrand::Rng::with_seed(1));
    model.variables = (0..BINARIES).map(|_| Variable::integer("", Interval::UNIT)).collect();
    for row in 0..6 {
        let slack = VarId::new(BINARIES + row);
        let terms = (0..BINARIES).map(|at| (VarId::new(at), rng.u32(1..100_000).into())).chain([(slack, 1.0)]);
        model.rows.push(Row::new("", Quadratic::from_linear(terms.collect()), Interval::point(1.5e6)));
        model.variables.push(Variable::integer("", Interval { lo: 0.0, hi: 1.5e6 }));
        model.objective.linear.push((slack, 1.0));
    }
    let values = (0..model.variables.len()).map(|at| (VarId::new(at), if at < BINARIES { 0.0 } else { 1.5e6 }));
    let start = Start { name: "the start".into(), values: values.collect() };
    (model, start)
}

/// Goes on from a checkpoint without a solution, and saves no other unless `saves_often`.
fn run_into(trouble: Trouble, at: usize, saves_often: bool) -> Finished {
    let (model, start) = endless();
    let mut first = Job::new();
    first.settings.node_limit = 1;
    let files = first.run(&model).files;
    let mut job = Job { trouble: Some((trouble, at)), files, ..Job::new() };
    job.files.amend(&mut |last| last.solution.take().is_some());
    (job.control.resume, job.control.starts) = (Some(job.files.last()), vec![start]);
    job.settings.checkpoint_seconds = if saves_often { 0.0 } else { f64::INFINITY };
    let finished = job.run(&model);

    let last = finished.files.last();
    assert!(last.solution.is_some() && last.solution.as_ref() == finished.last_solutions.last());
    let settings = Settings { node_limit: 1, ..settings() };
    let resumed = solve(&model, &settings, &Control { resume: Some(last), ..Control::default() }).unwrap();
    assert_eq!(resumed.status, Status::NodeLimit);
    finished
}

#[test]
fn a_panic_ends_the_solve_with_the_incumbent_in_the_last_checkpoint() {
    for (at, saves_often) in [(3, false), (9, false), (4, true), (5, true), (6, true), (12, true)] {
        let finished = run_into(Trouble::Panic, at, saves_often);
        let error = finished.result.unwrap_err().to_string();
        assert!(error.contains("rank 2 has failed: an injected fault") && finished.given_up.is_none(), "{error}");
    }
}

#[test]
fn a_silent_rank_is_given_up() {
    let finished = run_into(Trouble::Silence, 8, true);
    assert!(finished.result.unwrap_err().to_string().contains("rank 2 has not answered"));
    assert!(finished.given_up.is_some());
}

#[test]
fn a_rank_that_knows_no_greeting_is_named() {
    let finished = Job { trouble: Some((Trouble::Silence, 1)), ..Job::new() }.run(&endless().0);
    assert!(finished.result.is_err() && finished.files.0.is_empty());
    assert!(finished.given_up.unwrap().starts_with("rank 2 does not answer"));
}

#[test]
fn a_rank_of_another_release_is_named() {
    let wires = Wires::default();
    SlowLink::new(RANKS - 1, &wires, None).send(0, b"bilinea 9.0.0 (protocol 7)");
    let mut link = SlowLink::new(0, &wires, None);
    let why = shake_hands(&mut link).unwrap_err();
    assert!(why.starts_with("rank 3 runs bilinea 9.0.0 (protocol 7) and rank 0 bilinea "), "{why}");
    assert_eq!(link.given_up, Some(why));
}

#[test]
fn a_follower_refuses_a_leader_that_does_not_greet() {
    let wires = Wires::default();
    // So begins the first order of the first release.
    SlowLink::new(0, &wires, None).send(1, b"\xa1\x65Solve\x82");
    let mut link = SlowLink::new(1, &wires, None);
    follow(&mut link, &Arc::default());
    assert!(link.given_up.unwrap().contains("rank 0 another release"));
}
