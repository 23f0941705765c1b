//! Solutions from the points of QP nodes.

use std::time::Instant;

use bilinea_heuristics::QuadraticSearch;
use bilinea_heuristics::local::LocalSolver;
use bilinea_model::tolerance::is_integral;
use bilinea_model::{Interval, Statistics};
use bilinea_relaxation::QpSolution;
use fastrand::Rng;

use super::Program;
use crate::stage::Stage;

enum Method {
    Moves(Box<QuadraticSearch>),
    /// For rows that moves cannot keep.
    Local(Box<LocalSolver>),
}

pub(super) struct Primal<'p> {
    stage: &'p Stage<'p>,
    program: &'p Program,
    method: Option<Method>,
    rng: Rng,
    work: u64,
    /// The work of the first searches and of those that succeeded, which the budget does not count.
    free_work: u64,
    /// The searches since the last success.
    failures: u64,
}

impl<'p> Primal<'p> {
    pub fn new(stage: &'p Stage<'p>, program: &'p Program, worker: usize) -> Self {
        let (settings, model) = (stage.session.settings, program.model());
        let (seed, wanted) = (settings.seed.wrapping_add(worker as u64), &settings.heuristics);
        let moves = || QuadraticSearch::new(model).filter(|_| wanted.quadratic).map(|it| Method::Moves(it.into()));
        let local =
            || wanted.rounding.then(|| Method::Local(LocalSolver::new(model, &stage.session.deadline, seed).into()));
        let method = wanted.enabled.then(|| moves().or_else(local)).flatten();
        Self { stage, program, method, rng: Rng::with_seed(seed), work: 0, free_work: 0, failures: 0 }
    }

    pub fn work(&self) -> u64 {
        self.work
    }

    pub fn submit(&self, mut point: Vec<f64>, by: &'static str) -> bool {
        self.program.substitution.restore(&mut point);
        self.stage.submit(&point, by)
    }

    /// Submits the QP's point if it is integral and better than the incumbent.
    pub fn try_point(&self, solution: &QpSolution) {
        let mut values = solution.point.iter().zip(self.program.linear.integer.iter());
        if solution.objective < self.stage.session.objective()
            && values.all(|(&value, &integer)| !integer || is_integral(value))
        {
            self.submit(solution.point.clone(), "relaxation");
        }
    }

    /// Searches from a node's point if that is within the heuristics' share of all `work`.
    pub fn follow(&mut self, solution: &QpSolution, work: u64, statistics: &mut Statistics) {
        // Local search on a quadratic finds its best points early.
        let share = self.stage.session.settings.heuristics.effort / (1.0 + self.failures as f64 / 10.0).min(4.0);
        if (self.work - self.free_work) as f64 <= share * work as f64 {
            self.search(&solution.point, statistics);
        }
    }

    pub fn search(&mut self, start: &[f64], statistics: &mut Statistics) {
        let (begun, model) = (Instant::now(), self.program.model());
        let (name, (found, work)) = match &mut self.method {
            Some(Method::Moves(search)) => (
                "heuristics.quadratic",
                search.run(start, search.usual_budget(), &mut self.rng, &self.stage.session.deadline),
            ),
            Some(Method::Local(solver)) => {
                let fixed = model.variables.iter().zip(start).map(|(variable, value)| match variable.integer {
                    true => Interval::point(variable.bounds.clamp(value.round())),
                    false => variable.bounds,
                });
                let result = solver.solve(start, &fixed.collect::<Vec<_>>(), 2_000 + 30 * model.term_count() as u64);
                ("heuristics.rounding", (result.point, result.work + 10))
            }
            None => return,
        };
        statistics.of(name).record(begun, usize::from(found.is_some()));
        let is_better = found.is_some_and(|point| self.submit(point, name));
        statistics.of(name).used += u64::from(is_better);
        self.work += work;
        self.failures = if is_better { 0 } else { self.failures + 1 };
        self.free_work += if is_better { work } else { 0 };
    }
}
