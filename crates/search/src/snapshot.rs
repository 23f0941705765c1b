//! A solve frozen at one moment.
//!
//! A snapshot holds the presolved model, the way back and the product form themselves, so resuming repeats neither
//! presolve nor lifting. The `checkpoint` crate has its form in a file.

use std::sync::Arc;

use bilinea_form::Problem;
use bilinea_model::{Id, Interval, LinearRow, Model, Row, Sense, SosKind, VarId};
use bilinea_nodes::Regions;
use xxhash_rust::xxh3::Xxh3;

use crate::stage::{Reduction, Stage};
use crate::{Curve, Settings};

/// All that a later solve needs to go on. Values are those of a minimisation.
#[derive(Clone, Debug)]
pub struct Snapshot {
    /// The model's [`fingerprint`].
    pub fingerprint: u64,
    /// The relative gap within which regions were dropped.
    pub gap: f64,
    /// The absolute one.
    pub abs_gap: f64,
    /// The incumbent.
    pub solution: Option<Vec<f64>>,
    /// No solution is better than this.
    pub bound: f64,
    /// The bound before the first branching.
    pub root_bound: Option<f64>,
    /// The bound before any cut or tightening by LP.
    pub mccormick_bound: Option<f64>,
    /// The nodes processed, those of earlier runs included.
    pub nodes: u64,
    /// The proof that the model is unbounded.
    pub curve: Option<Curve>,
    /// The variables whose unbounded ranges have left a region undecided.
    pub variables_to_bound: Vec<VarId>,
    /// The tree. Without one, the whole model is open.
    pub search: Option<Search>,
}

/// A tree with the problem that it searches.
#[derive(Clone, Debug)]
pub struct Search {
    /// The problem.
    pub frame: Arc<Frame>,
    /// What holds in all regions.
    pub knowledge: Arc<Knowledge>,
    /// The means with their counts.
    pub pseudocosts: Vec<(f32, u32)>,
    /// Together they hold an optimum, unless the incumbent is one.
    pub regions: Regions,
}

impl Search {
    /// Whether both come from the same running tree.
    pub fn is_like(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.frame, &other.frame)
    }
}

/// What gives the columns of the regions their meaning.
#[derive(Debug)]
pub struct Frame {
    /// The presolved model and the way back.
    pub reduction: Reduction,
    /// Its product form.
    pub problem: Problem,
}

impl Frame {
    pub(crate) fn of(stage: &Stage<'_>) -> Arc<Self> {
        Arc::new(Self { reduction: stage.reduction.clone(), problem: stage.problem.clone() })
    }
}

/// What holds in the whole tree.
#[derive(Debug, Default)]
pub struct Knowledge {
    /// What bounds the nodes.
    pub relaxations: Relaxations,
    /// The global bounds.
    pub bounds: Vec<Interval>,
    /// The global cuts.
    pub cuts: Vec<LinearRow>,
}

/// What bounds the nodes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Relaxations {
    /// The LP.
    #[default]
    Lp,
    /// Convex QPs.
    Qp,
    /// Convex QPs whose shifts use inequalities.
    QpWithInequalities,
}

/// Why a snapshot cannot be resumed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SnapshotError {
    /// It does not hold what it claims to.
    #[error("the checkpoint is damaged: {0}")]
    Damaged(String),
    /// The fingerprints differ.
    #[error("the checkpoint belongs to another model")]
    OtherModel,
    /// It has dropped regions that the settings need.
    #[error("the checkpoint has dropped regions within {0}, so it cannot prove a narrower gap")]
    WiderGap(String),
}

impl Snapshot {
    /// Whether `settings` drop regions at the same gaps.
    pub fn has_gaps_of(&self, settings: &Settings) -> bool {
        (self.gap, self.abs_gap) == (settings.gap, settings.abs_gap)
    }

    /// Checks that a solve of `model` with `settings` can go on from here.
    pub fn check(&self, model: &Model, settings: &Settings) -> Result<(), SnapshotError> {
        if self.fingerprint != fingerprint(model) {
            Err(SnapshotError::OtherModel)
        } else if settings.gap < self.gap || settings.abs_gap < self.abs_gap {
            Err(SnapshotError::WiderGap(format!("gap={} and abs_gap={}", self.gap, self.abs_gap)))
        } else {
            Ok(())
        }
    }
}

/// A hash of all that `model` says besides its names. It must never change.
pub fn fingerprint(model: &Model) -> u64 {
    let mut hasher = Xxh3::new();
    let mut put = |numbers: &[f64]| numbers.iter().for_each(|number| hasher.update(&(number + 0.0).to_le_bytes()));
    let counts = [model.variables.len(), model.rows.len(), model.indicators.len(), model.sets.len()];
    put(&counts.map(|count| count as f64));
    put(&[f64::from(model.sense == Sense::Maximise)]);
    model.variables.iter().for_each(|x| put(&[x.bounds.lo, x.bounds.hi, x.integer.into(), x.semi.into()]));
    let objective = Row::new("", model.objective.clone(), Interval::ALL);
    for row in [&objective].into_iter().chain(&model.rows).chain(model.indicators.iter().map(|it| &it.row)) {
        let mut body = row.body.clone();
        body.normalise();
        put(&[row.sides.lo, row.sides.hi, body.constant, body.linear.len() as f64, body.products.len() as f64]);
        body.linear.iter().for_each(|&(x, c)| put(&[x.index() as f64, c]));
        body.products.iter().for_each(|&((x, y), q)| put(&[x.index() as f64, y.index() as f64, q]));
    }
    model.indicators.iter().for_each(|it| put(&[it.switch.index() as f64, it.active_at.into()]));
    for set in &model.sets {
        put(&[f64::from(set.kind == SosKind::Two), set.members.len() as f64]);
        set.members.iter().for_each(|x| put(&[x.index() as f64]));
    }
    hasher.digest()
}
