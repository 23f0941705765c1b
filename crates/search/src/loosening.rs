//! Models that have no exact solution, but may have some within the feasibility tolerance.

use bilinea_heuristics::refine;
use bilinea_model::tolerance::FEASIBILITY;
use bilinea_model::{Interval, Model, VarId};

use crate::incumbent::{RootBounds, Solution};
use crate::job::Job;
use crate::outcome::{Outcome, Status};
use crate::settings::Settings;
use crate::tree::Team;

const NAME: &str = "loosened_rows";
/// The work for each loosened model, besides twice that of the proof that there is no exact solution.
const LEAST_WORK: u64 = 500_000;

/// How far a model is loosened, in shares of the feasibility tolerance.
#[derive(Clone, Copy)]
struct Loosening {
    /// For inequalities and bounds.
    limits: f64,
    /// For equations. Presolve and the cuts can do far less with one that has become a range.
    equations: f64,
    /// Whether a bound stops at zero. A factor that may be a trace below it can make a model unbounded.
    keeps_signs: bool,
}

/// It leaves a tenth of the tolerance to the search's own error.
const WIDEST: Loosening = Loosening { limits: 0.9, equations: 0.9, keeps_signs: false };
/// In the order in which they are preferred. The first two are for data that are merely rounded.
const GENTLER: [Loosening; 4] = [
    Loosening { limits: 0.02, equations: 0.0, keeps_signs: true },
    Loosening { limits: 0.02, equations: 0.02, keeps_signs: true },
    Loosening { limits: 0.9, equations: 0.0, keeps_signs: true },
    Loosening { limits: 0.9, equations: 0.9, keeps_signs: true },
];

/// Looks for a solution of an infeasible job within the tolerance. If there is one, it becomes the incumbent, the bounds
/// are forgotten, and the least loosened model that has one is returned. Bounds on that hold for the job's model too.
pub(crate) fn start_again_if_feasible(job: &Job<'_>, team: &Team<'_>) -> Option<Model> {
    let work = LEAST_WORK + 2 * job.limits.work();
    let widest = WIDEST.apply(job.model);
    let outcome = search(job, &widest, work).filter(|outcome| outcome.status != Status::Infeasible)?;
    let with_solution = |model: Model, outcome: Outcome| {
        let point = outcome.solution?;
        let refinement = refine(job.model, &point, &vec![1.0; point.len()], &job.limits.deadline);
        Some((model, refinement.solution?))
    };
    let gentler = GENTLER.into_iter().find_map(|loosening| {
        let model = loosening.apply(job.model);
        let outcome = search(job, &model, work)?;
        with_solution(model, outcome)
    });
    let (loosened, values) = gentler.or_else(|| with_solution(widest, outcome))?;

    log::warn!("the model has no exact solution, but it has some within the feasibility tolerance");
    team.published.iter().for_each(|published| published.set(None));
    job.incumbent.reset_bounds(f64::NEG_INFINITY, RootBounds::default());
    job.incumbent.accept(Solution { values, found_by: NAME });
    Some(loosened)
}

/// Searches `model` until it has any solution.
fn search(job: &Job<'_>, model: &Model, work: u64) -> Option<Outcome> {
    let mut settings = Settings { work_limit: 0, abs_gap: f64::MAX, ..job.settings.for_solutions(0) };
    settings.presolve.scaling = job.settings.presolve.scaling;
    settings.heuristics.subproblems = job.settings.heuristics.subproblems;
    let found = |outcome: &Option<Outcome>| outcome.iter().filter(|outcome| outcome.solution.is_some()).count();
    job.reporter.timed(NAME, || job.solve_within(model, &settings, work).outcome, found)
}

impl Loosening {
    fn apply(self, model: &Model) -> Model {
        let mut loosened = model.clone();
        let is_given = |x: VarId| model.variables[x].integer || model.variables[x].bounds.is_point();
        let rows = loosened.rows.iter_mut().chain(loosened.indicators.iter_mut().map(|indicator| &mut indicator.row));
        for row in rows.filter(|row| !row.sides.is_empty()) {
            let tolerance = FEASIBILITY * if row.sides.is_point() { self.equations } else { self.limits };
            // What integers will leave of a side is not known, so it grants only the least tolerance.
            let may_cancel = row.body.constant != 0.0 || row.body.variables().any(is_given);
            let absolute = Interval::new(row.sides.lo - tolerance, row.sides.hi + tolerance);
            row.sides = if may_cancel { absolute } else { widened(row.sides, tolerance) };
        }
        for variable in loosened.variables.iter_mut().filter(|it| !it.integer && !it.bounds.is_point()) {
            let (given, mut wider) = (variable.bounds, widened(variable.bounds, FEASIBILITY * self.limits));
            if self.keeps_signs {
                wider.lo = if given.lo >= 0.0 { wider.lo.max(0.0) } else { wider.lo };
                wider.hi = if given.hi <= 0.0 { wider.hi.min(0.0) } else { wider.hi };
            }
            variable.bounds = wider;
        }
        loosened
    }
}

fn widened(range: Interval, tolerance: f64) -> Interval {
    if tolerance > 0.0 && range.lo < f64::INFINITY && range.hi > f64::NEG_INFINITY {
        range.widened(tolerance)
    } else {
        range
    }
}
