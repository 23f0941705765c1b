//! The solution file, at the end of a solve and along the way.

use std::io;

use crate::{Model, Outcome, Progress};

use crate::cli::failure::Failure;
use crate::cli::output::Output;

/// The status in a file that was written during the solve.
const UNFINISHED: &str = "unfinished";

pub struct SolutionFile {
    output: Output,
    saves_incumbents: bool,
    has_failed: bool,
}

impl SolutionFile {
    pub fn new(output: Output, saves_incumbents: bool) -> Result<Self, Failure> {
        if saves_incumbents && !matches!(output, Output::File(_)) {
            return Err(Failure::input("--save-incumbents needs a regular file for --solution"));
        }
        Ok(Self { output, saves_incumbents, has_failed: false })
    }

    /// A failure does not end the solve, since a later write or another output may still succeed.
    pub fn observe(&mut self, model: &Model, progress: &Progress<'_>) {
        let found = progress.found_values().zip(progress.objective());
        let Some((values, objective)) = found.filter(|_| self.saves_incumbents) else { return };
        let written =
            self.output.write(|out| bilinea_formats::write_solution(&model.inner, values, objective, UNFINISHED, out));
        if let (Err(failure), false) = (&written, self.has_failed) {
            log::warn!("{failure}");
        }
        self.has_failed = written.is_err();
    }

    pub fn finish(&self, model: &Model, outcome: &Outcome) -> Result<(), Failure> {
        if outcome.values().is_none() {
            log::warn!("there is no solution to write, so the path given with --solution is left as it was");
            return Ok(());
        }
        self.output.write(|out| model.write_solution(outcome, out).map_err(io::Error::other))
    }
}
