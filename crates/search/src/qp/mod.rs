//! The search of a quadratic objective over linear rows, with convex QPs at the nodes in place of the lifted LP.

mod branching;
mod node;
mod primal;
mod root;
mod worker;

use bilinea_domain::Domain;
use bilinea_form::{Problem, Substitution};
use bilinea_model::{ColId, Id, Interval, Model, Quadratic, Row, VarId};
use bilinea_presolve::{LiftSettings, convex_variables, lift};

use crate::scouts;
use crate::snapshot::Search;
use crate::stage::Stage;
use crate::tree::{Searcher, Tree};
use worker::Worker;

/// The most free variables, since a shift costs their number cubed.
const MOST_VARIABLES: usize = 500;
/// With fewer variables the LP's root is so quick that it goes first.
const FEW_VARIABLES: usize = 12;
/// The QP goes first if this share of all pairs of variables have a product.
const DENSE: f64 = 0.15;

bilinea_model::choice! {
    /// When the nodes are convex QPs.
    pub enum Usage {
        /// If the objective is dense, or the QP's root bound is better than the LP's.
        Auto = "auto",
        /// Whenever the rows are linear and the variables bounded.
        Always = "always",
        /// Never.
        Never = "never",
    }
}

bilinea_model::settings! {
    /// Convex QPs as the relaxations of a quadratic objective over linear rows.
    pub struct QpSettings {
        /// When convex QPs replace the LP: auto, always or never.
        usage: Usage = Usage::Auto,
        /// Compute new shifts as the boxes shrink.
        refresh: bool = true,
        /// Strengthen the shift by triangle inequalities and products of bounds.
        inequalities: bool = true,
    }
}

/// A stage's model as a quadratic program. It has the same variables.
pub(crate) struct Program {
    substitution: Substitution,
    /// The rows alone, for propagation.
    linear: Problem,
    /// Whether the variable is in no row and the objective is concave in it, so that only its ends need a look.
    is_at_an_end: Vec<bool>,
    /// Whether the variable needs no spatial branching, since fixing a few others leaves a convex objective.
    is_spared: Vec<bool>,
    /// The debug solution, with the concave variables moved to their better ends.
    witness: Option<Vec<f64>>,
}

impl Program {
    /// `None` unless the model suits QPs within `bounds`. Before the LP's root, it also has to be sure to suit them better.
    pub fn new(stage: &Stage<'_>, bounds: &[Interval], is_before_lp: bool) -> Option<Self> {
        let (settings, model) = (stage.session.settings, &stage.reduction.model);
        if settings.qp.usage == Usage::Never || model.variables.len() > 2 * MOST_VARIABLES {
            return None;
        }
        let mut substitution = Substitution::new(model)?;
        let model = &mut substitution.model;
        let free = model.variables.iter_mut().zip(bounds).filter(|entry| !entry.0.bounds.is_point());
        free.for_each(|(variable, &range)| variable.bounds = range);
        let size = model.variables.iter().filter(|variable| !variable.bounds.is_point()).count();
        let goes_first = is_beyond_the_lp(model, size) && !crate::milp::is_meant_for_highs(model, settings);
        let is_wanted = settings.qp.usage == Usage::Always || !is_before_lp || goes_first;
        if !is_wanted || size > MOST_VARIABLES || model.variables.iter().any(|it| it.bounds.magnitude() > 1e6) {
            return None;
        }
        let rows_alone = Model { objective: Quadratic::default(), ..model.clone() };
        let linear = lift(&rows_alone, &LiftSettings::termwise(), &stage.session.deadline);
        let is_at_an_end: Vec<bool> = model
            .variables
            .ids()
            .map(|x| {
                let square = model.objective.products.binary_search_by_key(&(x, x), |term| term.0);
                linear.rows_of[ColId::new(x.index())].is_empty()
                    && square.ok().is_none_or(|at| model.objective.products[at].1 < 0.0)
            })
            .collect();
        let mut is_spared = vec![false; is_at_an_end.len()];
        if settings.lifting.structural_convexity {
            let convex: Vec<VarId> = convex_variables(&model.objective, &stage.session.deadline);
            convex.iter().filter(|_| 4 * convex.len() >= 3 * size).for_each(|x| is_spared[x.index()] = true);
        }
        let witness = stage.witness.as_ref().map(|point| moved_to_ends(point, model, &linear, &is_at_an_end));
        Some(Self { substitution, linear, is_at_an_end, is_spared, witness })
    }

    fn model(&self) -> &Model {
        &self.substitution.model
    }

    /// Searches the stage, unless the LP's root has given a bound for some work and the QP's root is not clearly better.
    /// Returns whether the stage needs no other search.
    pub fn search(&self, stage: &Stage<'_>, threads: usize, lp_root: Option<(f64, u64)>) -> bool {
        let size = self.linear.bounds.iter().filter(|range| !range.is_point()).count() as u64;
        // A first shift takes about this much work, which is too much for a comparison with a cheaper LP.
        if lp_root.is_some_and(|(_, work)| size.pow(3) / 40 > work) {
            return false;
        }
        let tree = Tree::new(stage, threads);
        let mut first = Worker::new(stage, &tree, self, Domain::new(&self.linear), 0);
        if !scouts::alongside(stage, threads, || first.process_root(lp_root)) {
            first.retire();
            return stage.session.has_ended();
        }
        tree.search(&mut first);
        stage.session.has_ended() || !tree.has_undecided()
    }

    /// The same for a tree that another solve has begun.
    pub fn resume(&self, stage: &Stage<'_>, search: &Search, threads: usize) -> bool {
        let tree = Tree::new(stage, threads);
        let mut first = Worker::new(stage, &tree, self, Domain::new(&self.linear), 0);
        first.resume(search);
        tree.search(&mut first);
        stage.session.has_ended() || !tree.has_undecided()
    }
}

/// Whether the objective is dense in its `size` free variables, and the rows offer the LP's cuts and propagation
/// nothing special: no switches for other variables, and no polytope of continuous ones.
fn is_beyond_the_lp(model: &Model, size: usize) -> bool {
    let mut is_factor = vec![false; model.variables.len()];
    model.objective.products.iter().flat_map(|&((x, y), _)| [x, y]).for_each(|x| is_factor[x.index()] = true);
    let is_plain = |row: &Row| {
        row.body.variables().all(|x| is_factor[x.index()] && (row.sides.is_point() || model.variables[x].integer))
    };
    size >= FEW_VARIABLES
        && model.objective.products.len() as f64 >= DENSE * 0.5 * (size * size) as f64
        && model.rows.iter().all(is_plain)
}

fn moved_to_ends(point: &[f64], model: &Model, linear: &Problem, is_at_an_end: &[bool]) -> Vec<f64> {
    let mut point = point[..is_at_an_end.len()].to_vec();
    for (x, range) in linear.bounds.iter().enumerate().filter(|entry| is_at_an_end[entry.0]) {
        let [at_lo, at_hi] = [range.lo, range.hi].map(|end| {
            point[x] = end;
            model.objective.value(&point)
        });
        point[x] = if at_lo <= at_hi { range.lo } else { range.hi };
    }
    point
}
