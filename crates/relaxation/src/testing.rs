//! What the tests of all cut families share: small problems with their solutions, and a plain cutting loop.

use bilinea_convex::LpStatus;
use bilinea_domain::{Domain, Implications};
use bilinea_form::Problem;
use bilinea_model::testing::{feasible_grid, random_model};
use bilinea_model::{ColId, Deadline, Id, IdVec, Model, Side, Statistics};
use bilinea_presolve::{LiftSettings, PresolveSettings, lift, presolve};

use crate::{Cut, CutSink, Relaxation, RelaxedPoint, Scope, Separator};

/// A problem with all its solutions on a grid.
pub struct Case {
    pub seed: u64,
    pub problem: Problem,
    pub solutions: Vec<IdVec<ColId, f64>>,
}

/// Builds a separator for a problem, its global box and its implications.
pub trait Build<S: Separator>: Fn(&Domain<'_>, &Implications) -> S {}
impl<S: Separator, F: Fn(&Domain<'_>, &Implications) -> S> Build<S> for F {}

/// The product form of `model` without reductions, so that its variables are the first columns.
pub fn lifted(model: &Model) -> Problem {
    let (off, deadline) =
        (PresolveSettings { enabled: false, scaling: false, ..Default::default() }, Deadline::default());
    let plain = presolve(model, &off, None, &deadline, &mut Statistics::default()).expect("the model is feasible");
    lift(&plain.model, &LiftSettings { equation_products: false, pairs: false, ..Default::default() }, &deadline)
}

/// The product form of the body of an LP file.
pub fn parsed(text: &str) -> Problem {
    lifted(
        &bilinea_formats::parse_model(format!("{text}\nEnd").as_bytes(), bilinea_formats::Format::Lp, "test").unwrap(),
    )
}

impl Case {
    /// `None` if the grid with `steps` intervals for a continuous variable has no solution.
    pub fn new(model: &Model, steps: usize, seed: u64) -> Option<Self> {
        let grid = feasible_grid(model, steps);
        let problem = (!grid.is_empty()).then(|| lifted(model))?;
        Some(Self { seed, solutions: grid.iter().map(|point| problem.lift_point(point)).collect(), problem })
    }

    /// Separates at the root and in a random smaller box, checks each cut against the solutions in its scope,
    /// and returns how many there were.
    pub fn count_valid_cuts<S: Separator>(&self, build: &impl Build<S>) -> usize {
        let mut rng = fastrand::Rng::with_seed(self.seed);
        let (mut domain, implications) = root(&self.problem);
        let (mut separator, mut count) = (build(&domain, &implications), 0);
        for depth in 0..3 {
            let is_inside = |point: &[f64]| point.iter().zip(domain.bounds().iter()).all(|(&at, it)| it.contains(at));
            for cut in cut_loop(&domain, &implications, &mut separator, depth, 3).1 {
                let covered = self.solutions.iter().filter(|point| cut.scope == Scope::Global || is_inside(point));
                let violation = covered.map(|point| cut.row.violation(point)).fold(0.0, f64::max);
                assert!(violation <= 1e-8, "seed {}: {violation} off {cut:?}", self.seed);
                count += 1;
            }
            let col = ColId::new(rng.usize(..self.problem.variable_count));
            let (side, middle) = (Side::BOTH[rng.usize(..2)], domain.bounds()[col].midpoint());
            if domain.tighten(col, side, middle).and_then(|()| domain.propagate()).is_err() {
                break;
            }
        }
        count
    }
}

/// The feasible ones among `count` random problems.
pub fn cases(count: u64, continuous_share: f64) -> impl Iterator<Item = Case> {
    (0..count).filter_map(move |seed| Case::new(&random_model(seed, continuous_share), 3, seed))
}

/// The propagated and probed root of a feasible problem.
pub fn root(problem: &Problem) -> (Domain<'_>, Implications) {
    let (mut domain, mut implications) = (Domain::new(problem), Implications::from_rows(problem));
    domain.propagate().and_then(|()| implications.probe(&mut domain, 100_000, &Deadline::default())).unwrap();
    domain.commit();
    (domain, implications)
}

/// The root's bound without cuts, and after `rounds` rounds of one separator.
pub fn root_bounds<S: Separator>(problem: &Problem, rounds: usize, build: impl Build<S>) -> (f64, f64) {
    let (domain, implications) = root(problem);
    let mut separator = build(&domain, &implications);
    let mut bound = |rounds| cut_loop(&domain, &implications, &mut separator, 0, rounds).0;
    (bound(0), bound(rounds))
}

/// The bound after adding all cuts for `rounds` rounds, and those cuts.
pub fn cut_loop(
    domain: &Domain<'_>,
    implications: &Implications,
    separator: &mut dyn Separator,
    depth: u32,
    rounds: usize,
) -> (f64, Vec<Cut>) {
    let deadline = Deadline::default();
    let (mut relaxation, mut all) = (Relaxation::new(domain, &deadline, 0), Vec::new());
    for round in 0.. {
        if relaxation.solve(domain.bounds(), f64::INFINITY, 1e-7) != LpStatus::Optimal || round == rounds {
            break;
        }
        let point = RelaxedPoint::new(&relaxation, domain, implications, (depth, round), &deadline);
        let mut sink = CutSink::new(&point, 1e-6);
        separator.separate(&point, &mut sink);
        for (_, cut) in sink.cuts {
            relaxation.add_cut(cut.clone().into());
            all.push(cut);
        }
    }
    (relaxation.bound(), all)
}
