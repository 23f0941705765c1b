//! One presolved form of the model. A restart begins a new stage.

use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use bilinea_form::Problem;
use bilinea_heuristics::{Refinement, refine};
use bilinea_model::tolerance::FEASIBILITY;
use bilinea_model::{Backoff, ColId, Id, IdVec, Interval, Model, Statistics, locked};
use bilinea_presolve::{Postsolve, PresolveError, presolve};

use crate::SolveError;
use crate::session::Session;

/// A point that misses the presolved model by more is not worth restoring.
const PLAUSIBLE: f64 = 1e-3;

/// A model that stands for the user's, with the way back.
#[derive(Clone, Debug)]
pub struct Reduction {
    /// The presolved model.
    pub model: Model,
    /// The debug solution in its variables.
    pub debug_solution: Option<Vec<f64>>,
    /// In the order in which the presolves ran.
    pub postsolves: Vec<Postsolve>,
    /// By how much fixing independent parts at their best known solutions may have raised the optimum.
    pub slack: f64,
    /// The model only has the solutions whose objective is below this.
    pub cutoff: f64,
}

impl Reduction {
    /// Presolves a model in the user's variables. `None` means that it has no solution.
    pub(crate) fn new(model: &Model, session: &Session<'_>) -> Result<Option<Self>, SolveError> {
        let debug_solution = session.control.debug_solution.clone();
        let start =
            Self { model: Model::default(), debug_solution, postsolves: Vec::new(), slack: 0.0, cutoff: f64::INFINITY };
        start.presolved(model, session)
    }

    /// Presolves again within `bounds`.
    pub(crate) fn restricted(mut self, bounds: &[Interval], session: &Session<'_>) -> Result<Option<Self>, SolveError> {
        let mut model = std::mem::take(&mut self.model);
        model.variables.iter_mut().zip(bounds).for_each(|(variable, &range)| variable.bounds = range);
        self.debug_solution
            .take_if(|point| model.objective.value(point) >= self.cutoff - 1e-6 * self.cutoff.abs().clamp(1.0, 1e30));
        self.presolved(&model, session)
    }

    fn presolved(mut self, model: &Model, session: &Session<'_>) -> Result<Option<Self>, SolveError> {
        let (mut settings, mut statistics) = (session.settings.presolve.clone(), Statistics::default());
        settings.scaling &= self.postsolves.is_empty();
        let result = presolve(model, &settings, self.debug_solution.as_deref(), &session.deadline, &mut statistics);
        session.add_statistics(&statistics);
        session.work.fetch_add(50 + 2 * model.term_count() as u64, Relaxed);
        match result {
            Ok(presolved) => {
                self.postsolves.push(presolved.postsolve);
                Ok(Some(Self { model: presolved.model, debug_solution: presolved.debug_solution, ..self }))
            }
            Err(PresolveError::Infeasible) => Ok(None),
            Err(PresolveError::LostDebugSolution(step)) => Err(SolveError::LostDebugSolution(step.into())),
        }
    }

    /// The user's variables for a point of this model.
    pub fn restore(&self, point: &[f64]) -> Vec<f64> {
        self.postsolves.iter().rev().fold(point.to_vec(), |point, postsolve| postsolve.restore(&point))
    }

    /// This model's variables for a point of the user's. What cannot be told is NaN.
    pub fn reduce(&self, point: &[f64]) -> Vec<f64> {
        self.postsolves.iter().fold(point.to_vec(), |point, postsolve| postsolve.reduce(&point))
    }

    /// Whether the model is in other units than the user's.
    fn is_scaled(&self) -> bool {
        self.postsolves.first().is_some_and(Postsolve::is_scaled)
    }

    /// The unit in which each of the user's variables is measured.
    pub fn units(&self) -> Vec<f64> {
        self.postsolves[0].units()
    }

    /// The index of the user's variable behind this model's variable, if there is one.
    pub fn origin(&self, index: usize) -> Option<usize> {
        let back = |index, postsolve: &Postsolve| postsolve.origin(index).map(Id::index);
        self.postsolves.iter().rev().try_fold(index, back)
    }
}

/// What all workers share of a stage.
pub(crate) struct Stage<'a> {
    pub session: &'a Session<'a>,
    pub reduction: &'a Reduction,
    pub problem: &'a Problem,
    /// The debug solution in all columns.
    pub witness: Option<IdVec<ColId, f64>>,
    pub big_m_rows: Vec<usize>,
    /// The distance between the objective values that solutions can have.
    step: Option<f64>,
    /// The incumbent in this stage's variables, after the session's objective at that time.
    best: Mutex<Option<(f64, Vec<f64>)>>,
    refinement_backoff: Mutex<Backoff>,
}

impl<'a> Stage<'a> {
    pub fn new(session: &'a Session<'a>, reduction: &'a Reduction, problem: &'a Problem) -> Self {
        Self {
            session,
            reduction,
            problem,
            witness: reduction.debug_solution.as_deref().map(|point| problem.lift_point(point)),
            big_m_rows: problem.big_m_rows(),
            step: problem.objective_step(),
            best: Mutex::default(),
            refinement_backoff: Mutex::default(),
        }
    }

    /// A region whose bound reaches this is of no interest: it cannot beat the incumbent by more than the allowed gap.
    pub fn cutoff(&self) -> f64 {
        let (objective, given) = (self.session.objective(), self.session.allowance.cutoff.min(self.reduction.cutoff));
        let gap = 0.99 * self.session.allowed_gap(objective);
        let own =
            if objective.is_finite() { objective - (gap - self.reduction.slack).max(0.1 * gap) } else { objective };
        let cutoff = own.min(given);
        match self.step.filter(|step| (cutoff / step).abs() < 1e9 && (self.problem.offset / step).abs() < 1e9) {
            Some(step) => {
                cutoff.min(self.problem.offset + step * (((cutoff - self.problem.offset) / step).floor() + 1e-3))
            }
            None => cutoff,
        }
    }

    /// Publishes that the regions that are still open have no solution below `bound`.
    pub fn raise_bound(&self, bound: f64) {
        self.session.raise_bound(self.rounded_up(bound.min(self.cutoff())) - self.reduction.slack);
    }

    /// The least objective from `bound` on that a solution can have.
    pub fn rounded_up(&self, bound: f64) -> f64 {
        let offset = self.problem.offset;
        let step = self.step.filter(|step| (bound / step).abs().max((offset / step).abs()) < 1e9);
        step.map_or(bound, |step| bound.max(offset + step * ((bound - offset) / step - 1e-5).ceil()))
    }

    /// Checks the first values of `point` against the user's model and says whether they became the incumbent.
    pub fn submit(&self, point: &[f64], by: &'static str) -> bool {
        let (model, point) = (&self.reduction.model, &point[..self.problem.variable_count]);
        let objective = model.objective.value(point);
        if objective >= self.session.objective().min(self.session.allowance.cutoff) {
            return false;
        }
        let is_better = self.solution_for(point).is_some_and(|solution| self.session.accept(solution, by));
        if is_better {
            *locked(&self.best) = Some((self.session.objective(), point.to_vec()));
        }
        is_better
    }

    /// The user's solution that `point` stands for, with its last digits corrected if need be.
    pub fn solution_for(&self, point: &[f64]) -> Option<Vec<f64>> {
        let (model, session) = (&self.reduction.model, self.session);
        let is_accurate = || model.holds_within(&model.rounded(point), FEASIBILITY);
        // In the user's units, the tolerance may exceed all that a row is about.
        if !model.holds_within(point, PLAUSIBLE) || (self.reduction.is_scaled() && !is_accurate()) {
            return None;
        }
        let restored = self.reduction.restore(point);
        session.model.as_solution(&restored).or_else(|| is_accurate().then(|| self.refined(&restored))?)
    }

    fn refined(&self, point: &[f64]) -> Option<Vec<f64>> {
        let (session, mut backoff) = (self.session, locked(&self.refinement_backoff));
        if !backoff.is_due() {
            return None;
        }
        let (start, mut statistics) = (Instant::now(), Statistics::default());
        let Refinement { solution, work } = refine(session.model, point, &self.reduction.units(), &session.deadline);
        backoff.record(solution.is_some());
        session.work.fetch_add(work, Relaxed);
        statistics.of("refinement").record(start, solution.iter().len());
        session.add_statistics(&statistics);
        solution
    }

    pub fn incumbent(&self) -> Option<Vec<f64>> {
        let (objective, mut best) = (self.session.objective(), locked(&self.best));
        // A solution from an earlier stage, another thread's lane or another process has to be translated.
        if best.as_ref().is_none_or(|best| objective < best.0) {
            let values = self.reduction.reduce(&self.session.incumbent()?).into_iter().zip(self.problem.bounds.iter());
            let point = values.map(|(value, range)| range.clamp(if value.is_nan() { 0.0 } else { value }));
            *best = Some((objective, point.collect()));
        }
        best.as_ref().map(|best| best.1.clone())
    }

    /// The debug solution, while it is good enough that the search has to keep it.
    pub fn witness_to_keep(&self) -> Option<&IdVec<ColId, f64>> {
        let is_of_interest = |objective: f64| objective + 1e-6 * objective.abs().max(1.0) < self.cutoff();
        self.witness.as_ref().filter(|point| is_of_interest(self.problem.objective(point)))
    }
}
