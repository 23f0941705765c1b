//! Runs a solve on a thread of its own, so that the calling thread is free for signals, callbacks and the log.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;
use std::{panic, thread};

use bilinea::{ErrorKind, Outcome, Progress, Solver};
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::{exception, logging};

/// The longest that Ctrl-C goes unnoticed.
const TICK: Duration = Duration::from_millis(50);

/// The fields of the outcome, and the exception that stopped the solve.
pub type Ending<'py> = (Bound<'py, PyDict>, Option<PyErr>);

/// The fields of Python's `Progress`.
#[derive(IntoPyObjectRef)]
struct Snapshot {
    seconds: f64,
    nodes: u64,
    open_nodes: u64,
    objective: Option<f64>,
    bound: Option<f64>,
    gap: Option<f64>,
    found_by: Option<String>,
    found_values: Option<Vec<f64>>,
}

/// The next event waits until the sender is dropped.
type Event = (Snapshot, Sender<()>);

pub fn supervise<'py>(
    py: Python<'py>,
    solver: Solver<'_>,
    observer: Option<&Bound<'py, PyAny>>,
) -> PyResult<Ending<'py>> {
    logging::listen(py)?;
    let cancel = Arc::new(AtomicBool::new(false));
    let (sender, events) = mpsc::channel();
    let mut solver = solver.cancel_on(cancel.clone());
    if observer.is_some() {
        let sender = sender.clone();
        solver = solver.on_progress(move |progress| relay(progress, &sender));
    }
    let (result, raised) = thread::scope(|scope| {
        let solving = thread::Builder::new().spawn_scoped(scope, move || {
            let _open_until_the_end = sender;
            solver.solve()
        })?;
        let raised = watch(py, events, observer, &cancel);
        PyResult::Ok((py.detach(|| solving.join()).unwrap_or_else(|cause| panic::resume_unwind(cause)), raised))
    })?;
    match (result, raised) {
        (Ok(outcome), raised) => Ok((fields(py, &outcome)?, raised)),
        (Err(error), None) if error.kind() == ErrorKind::Output => Err(PyOSError::new_err(error.to_string())),
        (Err(error), raised) => Err(raised.unwrap_or_else(|| exception(error))),
    }
}

/// Serves the solve until it ends, and returns the first exception. That, or `True` from `observer`, cancels it.
fn watch(
    py: Python<'_>,
    mut events: Receiver<Event>,
    observer: Option<&Bound<'_, PyAny>>,
    cancel: &AtomicBool,
) -> Option<PyErr> {
    let mut raised = None;
    loop {
        // A receiver is not `Sync`, so only an exclusive borrow may leave the GIL.
        let lent = &mut events;
        let event = py.detach(move || lent.recv_timeout(TICK));
        let stops = py.check_signals().and_then(|()| logging::forward(py)).and_then(|()| match (&event, observer) {
            (Ok((snapshot, _)), Some(observer)) if !cancel.load(Ordering::Relaxed) => {
                // A callback may return anything by accident, such as the count from a write.
                Ok(observer.call1((snapshot,))?.extract().unwrap_or(false))
            }
            _ => Ok(false),
        });
        cancel.fetch_or(!matches!(stops, Ok(false)), Ordering::Relaxed);
        raised = raised.or(stops.err());
        if matches!(event, Err(RecvTimeoutError::Disconnected)) {
            return raised;
        }
    }
}

fn relay(progress: &Progress<'_>, sender: &Sender<Event>) {
    let snapshot = Snapshot {
        seconds: progress.seconds(),
        nodes: progress.nodes(),
        open_nodes: progress.open_nodes(),
        objective: progress.objective(),
        bound: progress.bound(),
        gap: progress.gap(),
        found_by: progress.found_by().map(String::from),
        found_values: progress.found_values().map(Vec::from),
    };
    let (waiting, handled) = mpsc::channel();
    if sender.send((snapshot, waiting)).is_ok() {
        let _ = handled.recv();
    }
}

fn fields<'py>(py: Python<'py>, outcome: &Outcome) -> PyResult<Bound<'py, PyDict>> {
    let fields = PyDict::new(py);
    fields.set_item("status", outcome.status().as_str())?;
    fields.set_item("objective", outcome.objective())?;
    fields.set_item("bound", outcome.bound())?;
    fields.set_item("gap", outcome.gap())?;
    fields.set_item("root_bound", outcome.root_bound())?;
    fields.set_item("mccormick_bound", outcome.mccormick_bound())?;
    fields.set_item("nodes", outcome.nodes())?;
    fields.set_item("seconds", outcome.seconds())?;
    fields.set_item("values", outcome.values())?;
    fields.set_item("curve", outcome.curve().map(std::collections::BTreeMap::from_iter))?;
    fields.set_item("_to_bound", Vec::from_iter(outcome.variables_to_bound().map(|x| x.index())))?;
    Ok(fields)
}
