//! Passes the library's log to Python's `logging`. Records wait in a queue, so that no solver thread needs the GIL.

use std::sync::{Mutex, MutexGuard, PoisonError};

use log::{Level, LevelFilter, Log, Metadata, Record};
use pyo3::prelude::*;

const DEBUG: u8 = 10;
const WARNING: u8 = 30;

struct Queue(Mutex<Vec<(u8, String)>>);

static QUEUE: Queue = Queue(Mutex::new(Vec::new()));

impl Queue {
    fn records(&self) -> MutexGuard<'_, Vec<(u8, String)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Log for Queue {
    fn enabled(&self, _: &Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &Record<'_>) {
        let entry = (if record.level() <= Level::Warn { WARNING } else { DEBUG }, record.args().to_string());
        self.records().push(entry);
    }

    fn flush(&self) {}
}

fn logger(py: Python<'_>) -> PyResult<Bound<'_, PyAny>> {
    py.import("logging")?.call_method1("getLogger", ("bilinea",))
}

/// Runs `task` without the GIL, and passes on what it logs.
pub fn detached<T: Send>(py: Python<'_>, task: impl FnOnce() -> T + Send) -> PyResult<T> {
    listen(py)?;
    let result = py.detach(task);
    forward(py).map(|()| result)
}

/// Starts to collect records. An import must not, because the command line brings its own logger.
pub fn listen(py: Python<'_>) -> PyResult<()> {
    let is_verbose = logger(py)?.call_method1("isEnabledFor", (DEBUG,))?.is_truthy()?;
    let _ = log::set_logger(&QUEUE);
    log::set_max_level(if is_verbose { LevelFilter::Debug } else { LevelFilter::Warn });
    Ok(())
}

/// Passes on the records so far.
pub fn forward(py: Python<'_>) -> PyResult<()> {
    let records = std::mem::take(&mut *QUEUE.records());
    records.into_iter().try_for_each(|record| logger(py)?.call_method1("log", record).map(drop))
}
