//! A solve frozen at one moment, and its form in a file.
//!
//! A snapshot holds the presolved model, the way back and the product form themselves, so resuming repeats neither
//! presolve nor lifting. Every type in it is part of the file format: `docs/long-runs.md` says how one may change.

use std::io::{self, Write};
use std::sync::Arc;

use bilinea_model::{Id, Interval, LinearRow, Model, Row, Sense, SosKind, VarId};
use bilinea_nodes::Regions;
use bilinea_presolve::Problem;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use crate::stage::{Reduction, Stage};
use crate::{Curve, Settings};

const MAGIC: &[u8; 19] = b"bilinea checkpoint\n";
const VERSION: u32 = 1;

/// All that a later solve needs to go on. Values are those of a minimisation.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Snapshot {
    pub(crate) fingerprint: u64,
    /// The gaps within which regions were dropped.
    pub(crate) gap: f64,
    pub(crate) abs_gap: f64,
    pub(crate) solution: Option<Vec<f64>>,
    pub(crate) bound: f64,
    pub(crate) root_bound: Option<f64>,
    pub(crate) mccormick_bound: Option<f64>,
    pub(crate) nodes: u64,
    #[serde(default)]
    pub(crate) curve: Option<Curve>,
    #[serde(default)]
    pub(crate) variables_to_bound: Vec<VarId>,
    /// The tree. Without one, the whole model is open.
    pub search: Option<Search>,
}

/// A tree with the problem that it searches.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Search {
    pub(crate) frame: Arc<Frame>,
    pub(crate) knowledge: Arc<Knowledge>,
    pub(crate) pseudocosts: Vec<(f32, u32)>,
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
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Frame {
    pub reduction: Reduction,
    pub problem: Problem,
}

impl Frame {
    pub fn of(stage: &Stage<'_>) -> Arc<Self> {
        Arc::new(Self { reduction: stage.reduction.clone(), problem: stage.problem.clone() })
    }
}

/// What holds in the whole tree.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Knowledge {
    pub relaxations: Relaxations,
    pub bounds: Vec<Interval>,
    pub cuts: Vec<LinearRow>,
}

/// What bounds the nodes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Relaxations {
    #[default]
    Lp,
    Qp,
    QpWithInequalities,
}

/// Why a snapshot cannot be resumed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SnapshotError {
    /// It does not begin as a checkpoint does.
    #[error("this is not a bilinea checkpoint")]
    NotACheckpoint,
    /// A later release wrote it.
    #[error("the checkpoint has format version {0}, and this bilinea reads up to {VERSION}")]
    LaterVersion(u32),
    /// It was cut short or changed.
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
    /// Writes the magic line, the version, the content as CBOR, and the XXH3 checksum of all three.
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut bytes = [&MAGIC[..], &VERSION.to_le_bytes()].concat();
        ciborium::into_writer(self, &mut bytes).map_err(io::Error::other)?;
        out.write_all(&bytes)?;
        out.write_all(&xxh3_64(&bytes).to_le_bytes())
    }

    /// Reads what [`Snapshot::write`] wrote.
    pub fn read(bytes: &[u8]) -> Result<Self, SnapshotError> {
        let damaged = |cause: &str| SnapshotError::Damaged(cause.into());
        let rest = bytes.strip_prefix(MAGIC).ok_or(SnapshotError::NotACheckpoint)?;
        let (version, rest) = rest.split_first_chunk().ok_or_else(|| damaged("it ends early"))?;
        let (content, checksum) = rest.split_last_chunk().ok_or_else(|| damaged("it ends early"))?;
        if xxh3_64(&bytes[..bytes.len() - checksum.len()]) != u64::from_le_bytes(*checksum) {
            return Err(damaged("its checksum does not match"));
        }
        match u32::from_le_bytes(*version) {
            VERSION => ciborium::from_reader(content).map_err(|why| damaged(&why.to_string())),
            version => Err(SnapshotError::LaterVersion(version)),
        }
    }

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
