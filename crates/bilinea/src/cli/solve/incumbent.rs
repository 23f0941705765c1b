//! Gets the incumbent to disk first when a solve stops. Saving the tree may take longer than the process has left.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use crate::{Model, Progress};

use super::solution::SolutionFile;

/// Small beside the one second between `mpirun`'s SIGTERM and its SIGKILL.
const POLL: Duration = Duration::from_millis(20);

/// The solution file of a running solve.
pub struct Keeper<'a> {
    model: &'a Model,
    file: Mutex<&'a mut SolutionFile>,
}

impl<'a> Keeper<'a> {
    pub fn observe(&self, progress: &Progress<'_>) {
        if let Some((values, objective)) = progress.found_values().zip(progress.objective()) {
            self.file().offer(self.model, values, objective);
        }
    }

    /// Writes this solution, unless a better one is known, and every better one from now on.
    pub fn save(&self, values: &[f64], objective: f64) {
        let mut file = self.file();
        file.offer(self.model, values, objective);
        file.save_incumbents(self.model);
    }

    fn file(&self) -> MutexGuard<'_, &'a mut SolutionFile> {
        self.file.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Runs `solve`, and writes the incumbent to `file` as soon as `interrupt` is raised.
///
/// That takes a thread, because the one that solves may be in the middle of a checkpoint, or wait for a lost rank.
pub fn keep_during<T>(
    model: &Model,
    file: Option<&mut SolutionFile>,
    interrupt: &AtomicBool,
    solve: impl FnOnce(Option<&Keeper<'_>>) -> T,
) -> T {
    let Some(file) = file else { return solve(None) };
    let keeper = &Keeper { model, file: Mutex::new(file) };
    thread::scope(|scope| {
        let (_running, end) = mpsc::channel::<()>();
        // Without this thread the incumbent is only written later, which is no reason to stop.
        let _ = thread::Builder::new().spawn_scoped(scope, move || {
            while end.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                if interrupt.load(Ordering::Relaxed) {
                    return keeper.file().save_incumbents(model);
                }
            }
        });
        solve(Some(keeper))
    })
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::cli::output::Output;

    #[test]
    fn a_signal_gets_the_best_solution_written_while_the_solve_is_busy() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("best.sol");
        let model = Model::parse("Max\n x\nst\n x <= 9\nEnd", crate::Format::Lp, "model").unwrap();
        let mut file = SolutionFile::new(Output::File(path.clone()), false, false).unwrap();
        let interrupt = AtomicBool::new(false);
        let written = keep_during(&model, Some(&mut file), &interrupt, |keeper| {
            for value in [3.0, 7.0, 5.0] {
                keeper.unwrap().file().offer(&model, &[value], value);
            }
            assert!(!path.exists());
            interrupt.store(true, Ordering::Relaxed);
            (0..3000).find_map(|_| fs::read_to_string(&path).inspect_err(|_| thread::sleep(POLL)).ok())
        });
        assert!(written.unwrap().ends_with("# status: unfinished\n# objective: 7\nx 7\n"));
    }
}
