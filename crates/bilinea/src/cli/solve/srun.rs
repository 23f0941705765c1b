//! The tasks of an `srun` that have not joined through MPI, so that each solves on its own.
//!
//! In a task farm that is the intent, so only a file that two of them would write is refused. They find that out by
//! creating a claim beside it, which, unlike a lock, every shared file system shows to all machines.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::atomic::claim_beside;
use crate::cli::failure::Failure;

const HOW_TO_JOIN: &str = if cfg!(feature = "mpi") {
    "start them with `srun --mpi=pmix` or `mpirun`"
} else {
    "build bilinea with `--features mpi`, and start them with `srun --mpi=pmix` or `mpirun`"
};

/// One of several tasks of a job step.
pub struct Task {
    number: String,
    count: u32,
    /// Sets this step apart from all others, also from those of the same job before a requeue.
    step: [Option<String>; 3],
}

/// Keeps the step's other tasks from a file until it is dropped.
pub struct Claim(PathBuf);

impl Drop for Claim {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.0);
    }
}

impl Task {
    pub fn current() -> Option<Self> {
        let variable = |name| std::env::var(name).ok();
        // `SLURM_NTASKS` would not do: it is also set for the batch script, which runs once.
        let count = variable("SLURM_STEP_NUM_TASKS")?.parse().ok().filter(|&count| count > 1)?;
        let step = ["SLURM_JOB_ID", "SLURM_RESTART_COUNT", "SLURM_STEP_ID"].map(variable);
        Some(Self { number: variable("SLURM_PROCID")?, count, step })
    }

    /// Fails if another task writes one of `files`. The first task also warns that they have not joined.
    pub fn claim<'a>(&self, files: impl Iterator<Item = &'a Path>) -> Result<Vec<Claim>, Failure> {
        let advice = format!(
            "The {} tasks of srun are not joined by MPI, so each solves on its own. For one solve, {HOW_TO_JOIN}. \
             For a task farm, give each task its own files and `--alone`.",
            self.count
        );
        let clash = |file: &Path| {
            Failure::input(format!("cannot write {}: another task writes it too. {advice}", file.display()))
        };
        let claims = files.map(|file| self.take(file).ok_or_else(|| clash(file))).collect::<Result<_, _>>()?;
        if self.number == "0" {
            log::warn!("{advice}");
        }
        Ok(claims)
    }

    /// `None` if another task has `file`. Other failures are left for the writing of `file` to report.
    fn take(&self, file: &Path) -> Option<Claim> {
        let path = claim_beside(file, &self.step);
        match File::create_new(&path).and_then(|mut claim| claim.write_all(self.number.as_bytes())) {
            // A claim with this task's number was left by a solve that it has run before, and that was killed.
            Err(why) if why.kind() == io::ErrorKind::AlreadyExists => {
                fs::read_to_string(&path).is_ok_and(|holder| holder == self.number).then(|| Claim(path))
            }
            _ => Some(Claim(path)),
        }
    }
}
