//! Each heuristic alone, with a solver that solves sub-problems by brute force.

use bilinea_domain::Domain;
use bilinea_model::testing::{best_on_grid, feasible_grid, random_model};
use bilinea_model::{ColId, Deadline, IdVec, Model, Sense, Statistics};
use bilinea_presolve::{LiftSettings, lift};

use crate::neighbourhood::{Neighbourhood, Rule};
use crate::{Heuristic, HeuristicSettings, Heuristics, Role, Run, Solver, grid, local_diving, pump, shifting};

struct BruteForce<'p> {
    model: &'p Model,
    domain: Domain<'p>,
    best: Option<Vec<f64>>,
}

impl BruteForce<'_> {
    fn objective(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |point| self.model.objective.value(point))
    }
}

impl<'p> Solver<'p> for BruteForce<'p> {
    fn domain(&mut self) -> &mut Domain<'p> {
        &mut self.domain
    }

    fn solve_relaxation(&mut self) -> Option<&IdVec<ColId, f64>> {
        None
    }

    fn incumbent(&self) -> Option<Vec<f64>> {
        self.best.clone()
    }

    fn submit(&mut self, point: &[f64], _: &'static str) -> bool {
        let point = &point[..self.model.variables.len()];
        let is_better = self.model.is_feasible(point) && self.model.objective.value(point) < self.objective() - 1e-6;
        if is_better {
            self.best = Some(point.to_vec());
        }
        is_better
    }

    fn solve_subproblem(&mut self, model: &Model, _: u64, _: bool) -> Option<Vec<f64>> {
        best_on_grid(model, 2).map(|best| best.1)
    }

    fn work(&self) -> u64 {
        self.domain.work()
    }
}

/// The share of random models on which a few runs from the middle of the box improve on the worst solutions,
/// or without `is_started` find any.
fn success_rate<H: Heuristic>(continuous_share: f64, is_started: bool, new: impl Fn() -> H) -> f64 {
    let (mut tried, mut improved, deadline) = (0, 0, Deadline::default());
    for seed in 0..150 {
        let model = Model { sense: Sense::Minimise, ..random_model(seed, continuous_share) };
        let mut solutions = feasible_grid(&model, 2);
        solutions.sort_by(|a, b| model.objective.value(b).total_cmp(&model.objective.value(a)));
        solutions.dedup_by(|a, b| model.objective.value(a) == model.objective.value(b));
        if solutions.len() < 4 {
            continue;
        }
        let problem = lift(&model, &LiftSettings::termwise(), &deadline);
        let mut solver = BruteForce { model: &model, domain: Domain::new(&problem), best: None };
        let mut heuristics =
            Heuristics::new(&model, &problem, &HeuristicSettings::default(), &deadline, Role::Alone, seed);
        let point = problem.bounds.iter().map(|range| range.lo + 0.45 * range.width()).collect();
        let (mut heuristic, statistics, run) =
            (new(), &mut Statistics::default(), Run { name: "test", allowance: 20_000 });
        for start in solutions.iter().take(if is_started { 2 } else { 0 }) {
            heuristics.within(&mut solver, &point, run, statistics, |context| context.submit(start));
        }
        let before = solver.objective();
        for _ in 0..4 {
            heuristics.within(&mut solver, &point, run, statistics, |context| heuristic.run(context));
            assert_eq!(solver.domain.bounds(), &problem.bounds);
        }
        (tried, improved) = (tried + 1, improved + u32::from(solver.objective() < before));
    }
    f64::from(improved) / f64::from(tried)
}

#[test]
fn every_neighbourhood_improves_bad_solutions() {
    for rule in [Rule::Rens, Rule::Rins, Rule::Crossover, Rule::Mutation, Rule::Region] {
        let rate = success_rate(0.2, true, || Neighbourhood::new(rule));
        assert!(rate > 0.6, "{rule:?}: {rate}");
    }
}

#[test]
fn shifting_improves_bad_solutions() {
    let rate = success_rate(0.2, true, shifting::Shifting::default);
    assert!(rate > 0.5, "{rate}");
}

#[test]
fn the_starting_heuristics_find_first_solutions() {
    let rates = [
        success_rate(0.2, false, pump::Pump::default),
        success_rate(0.5, false, local_diving::LocalDiving::default),
        success_rate(1.0, false, grid::Discretisation::default),
    ];
    assert!(rates.iter().all(|&rate| rate > 0.7), "{rates:?}");
}
