//! Everything that is done with one seed. Points decide each disagreement: one that meets the rows exactly and beats a
//! bound proves the bound false, whoever found it.

use std::collections::BTreeMap;

use bilinea_model::testing::best_on_grid;
use bilinea_model::{Interval, Model};
use bilinea_search::faults::Injection;
use bilinea_search::{Outcome, Status};
use fastrand::Rng;

use crate::disguise::{Disguise, random_changes};
use crate::families::draw;
use crate::scip::{Opinion, Scip};
use crate::trial::{Trial, beats, cuts_off, is_exact, moved_to, tidied};

const MOST_GRID_POINTS: f64 = 20_000.0;

/// A trial that fails, and how.
pub type Failure = Box<(Trial, String)>;

/// How often each thing happened, and the first seeds at which it did.
#[derive(Default)]
pub struct Tally(pub BTreeMap<String, (u64, Vec<u64>)>);

impl Tally {
    pub fn note(&mut self, event: impl Into<String>, seed: u64) {
        let (count, seeds) = self.0.entry(event.into()).or_default();
        *count += 1;
        seeds.extend((seeds.len() < 12 && seeds.last() != Some(&seed)).then_some(seed));
    }
}

pub struct Judge {
    pub scip: Option<Scip>,
    pub injection: Option<Injection>,
    pub tally: Tally,
}

impl Judge {
    pub fn examine(&mut self, seed: u64) -> Result<(), Failure> {
        let ((model, planted), rng) = (draw(seed), &mut Rng::with_seed(!seed));
        let injection = self.injection.map(|injection| Injection { seed, ..injection });
        let mut points: Vec<Vec<f64>> = self.brute_force(&model, &planted, seed).into_iter().collect();
        points.extend(is_exact(&model, &planted).then_some(planted));
        let best = points.iter().min_by(|a, b| model.objective.value(a).total_cmp(&model.objective.value(b))).cloned();

        let disguise = Disguise::new(&model, rng);
        let mut trials = vec![
            Trial::new(&model, Vec::new(), injection),
            Trial { witness: best, is_debugged: true, ..Trial::new(&model, random_changes(rng), injection) },
            Trial::new(&disguise.model, if rng.bool() { random_changes(rng) } else { Vec::new() }, injection),
        ];
        if model.variables.iter().any(|variable| !variable.bounds.is_bounded()) {
            trials.push(Trial::new(&boxed(&model, |_| Interval::new(-1e3, 1e3)), Vec::new(), injection));
        }
        let outcomes: Vec<Outcome> = trials.iter().map(run).collect::<Result<_, _>>()?;
        for (index, outcome) in outcomes.iter().enumerate() {
            let far = outcome.curve.iter().flat_map(|curve| [1e2, 1e4, 1e6].map(|t| curve.at(t)));
            let found = outcome.solution.clone().into_iter().chain(far);
            points.extend(found.map(|point| if index == 2 { disguise.back(&point) } else { point }));
            self.note_techniques(outcome, seed);
        }
        self.tally.note(format!("status by default: {:?}", outcomes[0].status), seed);
        let opinion = self.scip.as_mut().map(|scip| scip.solve(&model).expect("SCIP needs python3 with pyscipopt"));
        points.extend(opinion.iter().flatten().filter_map(|opinion| opinion.point(&model)));

        let is_unbounded = outcomes[..3].iter().any(|outcome| outcome.status == Status::Unbounded);
        for (index, (trial, outcome)) in trials.iter().zip(&outcomes).enumerate().take(3) {
            for point in &points {
                self.confront(trial, outcome, &if index == 2 { disguise.forward(point) } else { point.clone() }, seed)?;
            }
            if is_unbounded && (outcome.bound.is_some() || outcome.status == Status::Infeasible) {
                self.tally.note("a bound beside another run's curve", seed);
            }
        }
        if let Some(opinion) = opinion {
            self.tally.note(verdict_on(opinion, &model, &outcomes[0], &points), seed);
        }
        Ok(())
    }

    /// The best point of a grid, which is the optimum if all variables are bounded integers.
    fn brute_force(&mut self, model: &Model, planted: &[f64], seed: u64) -> Option<Vec<f64>> {
        let window = boxed(model, |index| Interval::new(planted[index].round() - 4.0, planted[index].round() + 4.0));
        let axis = |it: &bilinea_model::Variable| if it.integer { it.bounds.width() + 1.0 } else { 5.0 };
        if window.variables.iter().map(|it| axis(it) * if it.semi { 2.0 } else { 1.0 }).product::<f64>()
            > MOST_GRID_POINTS
        {
            return None;
        }
        let is_complete = model.variables.iter().all(|it| it.integer && it.bounds.is_bounded());
        self.tally.note(if is_complete { "brute force: all points" } else { "brute force: a grid" }, seed);
        best_on_grid(&window, 4).map(|best| best.1).filter(|point| is_exact(model, point))
    }

    /// A point that needs the tolerance proves nothing about this model. So the rows are moved to it, and the same
    /// solve of that neighbour has to admit it.
    fn confront(&mut self, trial: &Trial, outcome: &Outcome, point: &[f64], seed: u64) -> Result<(), Failure> {
        let point = tidied(&trial.model, point);
        if !cuts_off(&trial.model, outcome, &point) {
            return Ok(());
        }
        if is_exact(&trial.model, &point) {
            let trial = Trial { witness: Some(point), is_debugged: false, ..trial.clone() };
            return Err(Box::new((trial, format!("{:?} with the bound {:?} is false", outcome.status, outcome.bound))));
        }
        let (model, distance) = moved_to(&trial.model, &point);
        if model.is_feasible(&point) && point.iter().all(|value| value.abs() < 1e9) {
            run(&Trial { model, witness: Some(point), is_debugged: false, ..trial.clone() })?;
            let size = if distance < 1e-12 { "below 1e-12" } else { "from 1e-12" };
            self.tally.note(format!("explained: a point beats a bound by missing a row, {size} of its terms"), seed);
        }
        Ok(())
    }

    fn note_techniques(&mut self, outcome: &Outcome, seed: u64) {
        for (name, _) in outcome.statistics.techniques.iter().filter(|entry| entry.1.found > 0) {
            self.tally.note(format!("reached: {name}"), seed);
        }
    }
}

fn run(trial: &Trial) -> Result<Outcome, Failure> {
    trial.run().map_err(|fault| Box::new((trial.clone(), fault)))
}

/// `model` with its unbounded ranges cut to `window`.
fn boxed(model: &Model, window: impl Fn(usize) -> Interval) -> Model {
    let mut boxed = model.clone();
    for (index, variable) in boxed.variables.iter_mut().enumerate().filter(|entry| !entry.1.bounds.is_bounded()) {
        variable.bounds = variable.bounds.intersect(window(index));
    }
    boxed
}

/// SCIP's point has been held against our bounds. This holds all points against SCIP's.
fn verdict_on(opinion: Option<Opinion>, model: &Model, ours: &Outcome, points: &[Vec<f64>]) -> &'static str {
    let Some(Opinion { status, bound, .. }) = opinion else { return "SCIP: failed" };
    let bound = match &*status {
        "infeasible" => f64::INFINITY,
        // SCIP writes a missing bound as -1e20.
        _ if bound < -1e19 => f64::NEG_INFINITY,
        _ => bound - 1e-4 * bound.abs().max(1.0),
    };
    let better = points.iter().filter(|point| beats(model, point, bound));
    match &*status {
        "unbounded" if ours.bound.is_some() || ours.status == Status::Infeasible => "SCIP: unbounded against our bound",
        "unbounded" | "inforunbd" => "SCIP: no contradiction",
        _ if better.clone().any(|point| is_exact(model, &tidied(model, point))) => "SCIP: refuted by an exact point",
        _ if ours.status == Status::Unbounded && bound > f64::NEG_INFINITY => "SCIP: refuted by a curve",
        _ if better.clone().any(|point| model.is_feasible(point)) => "SCIP: beaten by a point within the tolerance",
        _ => "SCIP: no contradiction",
    }
}
