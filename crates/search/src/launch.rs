//! What the calling thread does while others search: it serves the observer and the supervisor, and watches the limits.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use bilinea_convex::faults;
use bilinea_model::tolerance::{FEASIBILITY, INTEGRALITY};
use bilinea_model::{Deadline, Model};

use crate::session::{Allowance, Session};
use crate::solve::{guarded, run};
use crate::{Control, Found, Outcome, Progress, Running, Settings, SolveError, Status, Supervisor};

/// From this share of the memory limit on, the search goes deep.
const DEEP_SHARE: f64 = 0.75;
const PAUSE: Duration = Duration::from_millis(10);
/// A step that cannot be interrupted, such as a huge factorisation, is left behind this long after a limit.
const GRACE: Duration = Duration::from_millis(300);

enum Event {
    Progress(Progress<'static>, Option<(&'static str, Vec<f64>)>),
    Done,
}

/// The search has its own copy of everything, so that it can outlive the call.
struct Inputs {
    model: Model,
    settings: Settings,
    control: Control<'static>,
    relay: Box<dyn Fn(&Progress<'_>) + Send + Sync>,
}

self_cell::self_cell! {
    struct Job {
        owner: Inputs,
        #[covariant]
        dependent: Session,
    }
}

/// Solves `model` to global optimality or to a limit.
pub fn solve(model: &Model, settings: &Settings, control: &Control<'_>) -> Result<Outcome, SolveError> {
    solve_supervised(model, settings, control, None)
}

/// The same, with a supervisor.
pub fn solve_supervised(
    model: &Model,
    settings: &Settings,
    control: &Control<'_>,
    supervisor: Option<&mut dyn Supervisor>,
) -> Result<Outcome, SolveError> {
    check_inputs(model, control)?;
    if !control.follows {
        warn_of_big_m(model);
    }
    let (sender, events) = channel();
    let job = Arc::new(prepare(model, settings, control, supervisor.is_some(), sender.clone()));
    let session = job.borrow_dependent();
    control.resume.iter().try_for_each(|snapshot| session.recall(snapshot))?;

    let threads = match settings.threads {
        0 => std::thread::available_parallelism().map_or(1, usize::from),
        threads => threads,
    };
    let (injection, pool) = (control.injection, rayon::ThreadPoolBuilder::new().num_threads(threads));
    let lp_interface = settings.lp_interface;
    let prepare_thread = move |_| {
        lp_interface.use_on_this_thread();
        faults::inject(injection);
    };
    let pool = pool.stack_size(16 << 20).start_handler(prepare_thread).build();
    let (pool, shared) = (pool.map_err(|error| SolveError::Internal(error.to_string()))?, job.clone());
    pool.spawn(move || {
        let session = shared.borrow_dependent();
        guarded(session, || run(session, threads));
        // Nobody listens if the search was left behind.
        let _ = sender.send(Event::Done);
    });
    guarded(session, || attend(session, &events, control, supervisor));
    let outcome = session.outcome().inspect(|outcome| explain(outcome, model));
    pool.spawn(move || drop(job));
    outcome
}

/// What a solve checks first.
pub fn check_inputs(model: &Model, control: &Control<'_>) -> Result<(), SolveError> {
    model.validate()?;
    let Some(point) = &control.debug_solution else { return Ok(()) };
    if point.len() != model.variables.len() {
        return Err(SolveError::BadDebugSolution("it lacks a value for each variable".into()));
    }
    let violation = model.violations(point, FEASIBILITY).next();
    violation.map_or(Ok(()), |violation| Err(SolveError::BadDebugSolution(violation.to_string())))
}

fn prepare(
    model: &Model,
    settings: &Settings,
    control: &Control<'_>,
    is_supervised: bool,
    events: Sender<Event>,
) -> Job {
    let relay = Box::new(move |progress: &Progress<'_>| {
        let Progress { seconds, nodes, open, objective, bound, found } = *progress;
        let bare = Progress { seconds, nodes, open, objective, bound, found: None };
        let _ = events.send(Event::Progress(bare, found.map(|found| (found.by, found.solution.to_vec()))));
    });
    let Control { start, interrupt, observer, starts, debug_solution, resume, leads, follows, injection } =
        control.clone();
    let control =
        Control { start, interrupt, observer: None, starts, debug_solution, resume, leads, follows, injection };
    let (inputs, is_observed) =
        (Inputs { model: model.clone(), settings: settings.clone(), control, relay }, observer.is_some());
    Job::new(inputs, |Inputs { model, settings, control, relay }| {
        let deadline = Deadline::new(control.start, settings.time_limit, control.interrupt.clone());
        let mut session = Session::new(model, settings, control, &deadline, Allowance::UNLIMITED);
        session.observer = if is_observed { Some(&**relay) } else { None };
        (session.is_outermost, session.is_supervised) = (true, is_supervised);
        session
    })
}

fn attend(
    session: &Session<'_>,
    events: &Receiver<Event>,
    control: &Control<'_>,
    mut supervisor: Option<&mut dyn Supervisor>,
) {
    let tell = |event: Event| {
        if let (Event::Progress(progress, found), Some(observer)) = (event, control.observer) {
            observer(&Progress { found: found.as_ref().map(|(by, solution)| Found { by, solution }), ..progress });
        }
    };
    let (solve, mut overdue_since) = (Running(session), None::<Instant>);
    while overdue_since.is_none_or(|moment| moment.elapsed() < GRACE) {
        let pause = supervisor.as_mut().map_or(PAUSE, |supervisor| supervisor.attend(&solve).min(PAUSE));
        match events.recv_timeout(pause) {
            Ok(Event::Done) => break,
            Ok(event) => tell(event),
            Err(_) => {}
        }
        watch_memory(session);
        // A count of nodes or work has to give the same result every time, so there the search is waited for.
        if session.has_ended() && session.ending() != Some(Ok(Status::NodeLimit)) {
            overdue_since.get_or_insert_with(Instant::now);
        }
    }
    if let Some(supervisor) = supervisor {
        supervisor.conclude(&solve);
    }
    // A slow observer must not hold up the end. The outcome has the last solution anyway.
    events.try_iter().take_while(|_| overdue_since.is_none_or(|moment| moment.elapsed() < 2 * GRACE)).for_each(tell);
}

fn watch_memory(session: &Session<'_>) {
    let limit = 1e6 * session.settings.memory_limit;
    let Some(used) = limit.is_finite().then(memory_stats::memory_stats).flatten() else { return };
    if used.physical_mem as f64 >= limit {
        session.end(Ok(Status::MemoryLimit));
    } else if used.physical_mem as f64 >= DEEP_SHARE * limit {
        session.go_deep();
    }
}

/// From this ratio on, a fraction that passes for zero in any solver moves the row by a whole unit.
const UNSAFE_M: f64 = 1.0 / INTEGRALITY;
const MOST_NAMED_ROWS: usize = 5;

fn warn_of_big_m(model: &Model) {
    let rows = model.rows.iter().filter(|row| !row.sides.is_point()).map(|row| (row, model.big_m_ratio(row)));
    let unsafe_rows: Vec<_> = rows.filter(|&(_, ratio)| ratio >= UNSAFE_M).collect();
    for (row, ratio) in unsafe_rows.iter().take(MOST_NAMED_ROWS) {
        log::warn!(
            "row {}: a big M of {ratio:.0e} times the other coefficients is too large to be safe; \
             use the least M that the model allows, or an indicator",
            row.name
        );
    }
    if unsafe_rows.len() > MOST_NAMED_ROWS {
        log::warn!("{} more rows have such a big M", unsafe_rows.len() - MOST_NAMED_ROWS);
    }
}

fn explain(outcome: &Outcome, model: &Model) {
    let names: Vec<&str> = outcome.variables_to_bound.iter().take(20).map(|&x| &*model.variables[x].name).collect();
    match outcome.variables_to_bound.len() {
        _ if outcome.status != Status::Undecided => {}
        0 => log::warn!("a region is too small to split, yet its gap stays open: the model may be badly scaled"),
        count => {
            let more = if count > names.len() { format!(" and {} more", count - names.len()) } else { String::new() };
            log::warn!("an unbounded region cannot be decided: give finite bounds to {}{more}", names.join(", "));
        }
    }
}
