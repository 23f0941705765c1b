//! The search from start to end: presolve, independent parts, the root with its restarts, and the tree.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use bilinea_domain::{Domain, Implications, Infeasible};
use bilinea_model::{Interval, Model, Statistics};
use bilinea_presolve::lift;

use crate::components::fix_small_components;
use crate::qp::Program;
use crate::session::{Allowance, Session};
use crate::snapshot::{Frame, Relaxations, Search};
use crate::stage::{Reduction, Stage};
use crate::starts::use_starts;
use crate::tree::{Searcher, Tree};
use crate::worker::{RootEnd, Worker};
use crate::{Control, Outcome, Settings, SolveError, Status, scouts};

const MOST_RESTARTS: usize = 4;

/// Solves a model inside another solve, on this thread, with the deadline of `outer`.
pub(crate) fn solve_within(
    outer: &Session<'_>,
    model: &Model,
    settings: &Settings,
    allowance: Allowance,
) -> (Option<Outcome>, u64) {
    let control = Control { start: outer.control.start, ..Control::default() };
    let session = Session::new(model, settings, &control, &outer.deadline, allowance);
    run(&session, 1);
    (session.outcome().ok(), session.work.load(Relaxed))
}

/// Turns a panic into the end of the solve.
pub(crate) fn guarded(session: &Session<'_>, task: impl FnOnce()) {
    if let Err(panic) = catch_unwind(AssertUnwindSafe(task)) {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        session.end(Err(SolveError::Internal(text.unwrap_or("a worker panicked").into())));
    }
}

pub(crate) fn run(session: &Session<'_>, threads: usize) {
    use_starts(session);
    let result = match session.control.resume.as_ref().map(|snapshot| &snapshot.search) {
        Some(_) if session.status() != Ok(Status::Undecided) && !session.control.follows => Ok(0.0),
        Some(Some(search)) => Ok(resume(session, search, threads)),
        _ => run_stages(session, session.model, threads, session.settings.presolve.components),
    };
    let result = result.and_then(|slack| {
        // Parts whose objectives cancel can leave more slack than the sum's gap allows.
        let is_slack_at_fault =
            slack > 0.0 && !session.control.follows && !session.has_ended() && session.status()? == Status::Undecided;
        if is_slack_at_fault { run_stages(session, session.model, threads, false) } else { Ok(slack) }
    });
    if let Err(error) = result.and_then(|_| doubt_infeasibility(session, threads)) {
        session.end(Err(error));
    }
}

/// Solves a loosened model in place of one that has solutions only within the tolerance. Its bounds hold too.
fn doubt_infeasibility(session: &Session<'_>, threads: usize) -> Result<(), SolveError> {
    if !session.is_outermost || session.control.follows || session.status()? != Status::Infeasible {
        return Ok(());
    }
    let Some((loosened, solution)) = crate::loosening::feasible_neighbour(session) else { return Ok(()) };
    log::warn!("the model has no exact solution, but it has some within the feasibility tolerance");
    session.forget_bounds();
    session.accept(solution, "loosened_rows");
    run_stages(session, &loosened, threads, false).map(drop)
}

/// Returns the slack that independent parts have left.
fn run_stages(
    session: &Session<'_>,
    model: &Model,
    threads: usize,
    splits_components: bool,
) -> Result<f64, SolveError> {
    let (mut next, mut beyond, mut slack) = (Reduction::new(model, session)?, f64::INFINITY, 0.0);
    for restarts in 0.. {
        if splits_components
            && session.settings.presolve.enabled
            && let Some(reduction) = next
        {
            beyond = reduction.cutoff - reduction.slack;
            next = fix_small_components(session, reduction)?;
        }
        let Some(mut reduction) = next else { break };
        slack = reduction.slack;
        let Some((bounds, cutoff)) = search(session, &reduction, threads, restarts < MOST_RESTARTS) else {
            return Ok(slack);
        };
        (reduction.cutoff, beyond) = (cutoff, cutoff - slack);
        next = reduction.restricted(&bounds, session)?;
    }
    // Presolve has shown that nothing lies below the cutoff.
    session.raise_bound(beyond);
    Ok(slack)
}

/// Searches one stage. If its root asks for a restart, returns the bounds that hold below the returned cutoff.
fn search(
    session: &Session<'_>,
    reduction: &Reduction,
    threads: usize,
    may_restart: bool,
) -> Option<(Vec<Interval>, f64)> {
    if session.has_ended() {
        return None;
    }
    let (start, mut statistics) = (Instant::now(), Statistics::default());
    let problem = lift(&reduction.model, &crate::milp::lifting(&reduction.model, session.settings), &session.deadline);
    statistics.of("root.lifting").record(start, problem.products.len());
    session.add_statistics(&statistics);
    let stage = Stage::new(session, reduction, &problem);
    let program = Program::new(&stage, &problem.bounds, true);
    if program.as_ref().is_some_and(|program| program.search(&stage, threads, None)) {
        return None;
    }
    log::debug!(
        "{} variables, {} columns, {} rows, {} products, {} cones",
        problem.variable_count,
        problem.column_count(),
        problem.rows.len(),
        problem.products.len(),
        problem.cones.len()
    );
    let (domain, implications) = probed(&stage, &problem.bounds)?;
    if crate::milp::is_settled_by_highs(&stage, domain.bounds()) {
        return None;
    }
    let (tree, start, mut statistics) = (Tree::new(&stage, threads), Instant::now(), Statistics::default());
    let mut first = Worker::new(&stage, &tree, &implications, domain, None, 0);
    statistics.of("root.setup").record(start, 0);
    session.add_statistics(&statistics);
    match scouts::alongside(&stage, threads, || first.process_root(may_restart)) {
        RootEnd::Restart(bounds, cutoff) => {
            first.retire();
            return Some((bounds, cutoff));
        }
        RootEnd::Branched if program.is_none() && first.hands_over_to_qp(threads) => first.retire(),
        RootEnd::Branched => tree.search(&mut first),
        RootEnd::Closed => {
            first.retire();
            tree.finish();
        }
    }
    None
}

/// Goes on with the tree of a snapshot. Returns the slack that its independent parts have left.
fn resume(session: &Session<'_>, search: &Search, threads: usize) -> f64 {
    let (Frame { reduction, problem }, knowledge) = (&*search.frame, &*search.knowledge);
    let mut problem = problem.clone();
    problem.rebuild_tables();
    let stage = Stage::new(session, reduction, &problem);
    let program = (knowledge.relaxations != Relaxations::Lp).then(|| Program::new(&stage, &knowledge.bounds, false));
    if let Some(program) = program.flatten() {
        if program.resume(&stage, search, threads) || session.control.follows {
            return reduction.slack;
        }
        self::search(session, reduction, threads, false);
    } else if let Some((domain, implications)) = probed(&stage, &knowledge.bounds) {
        let tree = Tree::new(&stage, threads);
        let mut first = Worker::new(&stage, &tree, &implications, domain, None, 0);
        first.resume(search);
        tree.search(&mut first);
    }
    reduction.slack
}

/// The box `bounds` after propagation and probing. `None` means that it holds nothing of interest.
fn probed<'p>(stage: &Stage<'p>, bounds: &[Interval]) -> Option<(Domain<'p>, Implications)> {
    let (Stage { session, reduction, problem, .. }, start) = (stage, Instant::now());
    let (mut domain, mut implications) = (Domain::new(problem), Implications::from_rows(problem));
    domain.set_propagation(session.settings.propagation);
    let budget = (5_000 + 10 * reduction.model.term_count() as u64).min(400_000);
    let budget = if session.settings.presolve.probing { budget } else { 0 };
    let result = (problem.bounds.ids().zip(bounds).try_for_each(|(col, &range)| domain.restrict(col, range)))
        .and_then(|()| domain.propagate())
        .and_then(|()| implications.probe(&mut domain, budget, &session.deadline));
    let mut statistics = Statistics::default();
    statistics.of("root.probing").record(start, domain.mark());
    session.add_statistics(&statistics);
    match (result, stage.witness_to_keep()) {
        (Ok(()), _) => domain.commit(),
        (Err(Infeasible), Some(_)) => session.end(Err(SolveError::LostDebugSolution("propagation at the root".into()))),
        (Err(Infeasible), None) => stage.raise_bound(f64::INFINITY),
    }
    result.ok().map(|()| (domain, implications))
}
