//! Solves inside a solve. Heuristics, independent parts, starts and curves need them, and are handed a [`SubSolver`]
//! so that none of them has to know the search that they are a part of.

use bilinea_model::{Deadline, Model};

use crate::outcome::Outcome;
use crate::reporting::Observer;
use crate::settings::Settings;

pub(crate) struct Subproblem<'a> {
    pub model: &'a Model,
    pub settings: &'a Settings,
    pub deadline: &'a Deadline,
    pub most_work: u64,
    /// Only solutions below this are wanted.
    pub cutoff: f64,
    /// A point for the local solver to start from. It need not be feasible, and has NaN where it has no value.
    pub guess: Option<&'a [f64]>,
    pub observer: Option<Observer<'a>>,
}

impl<'a> Subproblem<'a> {
    pub fn new(model: &'a Model, settings: &'a Settings, deadline: &'a Deadline, most_work: u64) -> Self {
        Self { model, settings, deadline, most_work, cutoff: f64::INFINITY, guess: None, observer: None }
    }
}

pub(crate) struct SubResult {
    /// `None` after a fault inside the solver, which proves nothing.
    pub outcome: Option<Outcome>,
    pub work: u64,
}

impl SubResult {
    pub fn solution(self) -> Option<Vec<f64>> {
        self.outcome?.solution
    }
}

pub(crate) trait SubSolver: Sync {
    /// Solves on the calling thread.
    fn solve(&self, problem: &Subproblem<'_>) -> SubResult;
}
