//! What the leader and its followers tell each other. Followers do not talk among themselves.
//!
//! A change here needs a new protocol number in `handshake.rs`. `Order::Exit` has to stay, since it needs no handshake.

use std::collections::BTreeMap;

use bilinea_checkpoint::stored;
use bilinea_model::{Model, Statistics, Tally, VarId};
use bilinea_search::{Batch, Curve, Load, Outcome, Regions, Running, Snapshot, Status};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(crate) enum Order {
    /// Look for solutions of this model, with these settings.
    Solve(#[serde(with = "stored")] Box<Model>, Vec<(String, String)>),
    /// The root is done: take up its tree, which comes without regions.
    Join(#[serde(with = "stored")] Box<Snapshot>),
    Solution(Vec<f64>),
    /// Search these, and leave room for more of a resumed tree if there is a sequel.
    Take {
        #[serde(with = "stored")]
        batch: Batch,
        has_sequel: bool,
    },
    /// Hand over up to this many regions.
    Give(usize),
    /// Send a copy of all regions, beginning with one piece.
    Copy,
    NextPiece,
    /// Say farewell, but keep the regions.
    Stop,
    /// The regions are no longer needed.
    Release,
    /// End the process.
    Exit,
}

/// A follower sends its solution before anything that it has dropped regions against.
#[derive(Serialize, Deserialize)]
pub(crate) enum Reply {
    Solution(Vec<f64>),
    Report(Report),
    Gift(#[serde(with = "stored")] Batch),
    Piece(#[serde(with = "stored")] Regions),
    EndOfCopy,
    Farewell(Box<Farewell>),
    /// Its regions are lost, and it takes no more orders of this solve.
    Failure(String),
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Report {
    pub load: Load,
    /// The batches of regions that it has taken and the nodes that it has processed, so far.
    pub batches: u64,
    pub nodes: u64,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Farewell {
    /// `None` if it never had a tree.
    pub report: Option<Report>,
    /// Why the whole solve has to end, if it has.
    pub ending: Option<Status>,
    pub curve: Option<Curve>,
    #[serde(with = "stored")]
    pub variables_to_bound: Vec<VarId>,
    pub techniques: BTreeMap<String, Tally>,
    pub counters: BTreeMap<String, u64>,
}

impl Farewell {
    pub fn new(report: Option<Report>, ending: Option<Status>, outcome: Outcome) -> Self {
        let Statistics { techniques, mut counters } = outcome.statistics;
        // The leader's count includes these.
        counters.remove("nodes.open");
        Self {
            report,
            ending,
            curve: outcome.curve,
            variables_to_bound: outcome.variables_to_bound,
            techniques: techniques.into_iter().map(|(name, tally)| (name.into(), tally)).collect(),
            counters: counters.into_iter().map(|(name, count)| (name.into(), count)).collect(),
        }
    }

    /// The names are leaked. There are a few dozen, once for each follower.
    pub fn statistics(&self) -> Statistics {
        Statistics {
            techniques: self.techniques.iter().map(|(name, &tally)| (&*name.clone().leak(), tally)).collect(),
            counters: self.counters.iter().map(|(name, &count)| (&*name.clone().leak(), count)).collect(),
        }
    }
}

/// The objective of the best solution that has been sent or received.
pub(crate) struct Shared(f64);

impl Default for Shared {
    fn default() -> Self {
        Self(f64::INFINITY)
    }
}

impl Shared {
    /// Offers a solution from the other side, which then need not hear of it.
    pub fn take(&mut self, point: Vec<f64>, solve: &Running<'_>) {
        self.0 = self.0.min(solve.objective_of(&point));
        solve.offer(&point, "cluster");
    }

    /// The incumbent, if the other side lacks it.
    pub fn news(&mut self, solve: &Running<'_>) -> Option<Vec<f64>> {
        let objective = solve.objective();
        (objective < std::mem::replace(&mut self.0, objective)).then(|| solve.incumbent())?
    }
}
