//! The root of the settings tree.

use bilinea_heuristics::HeuristicSettings;
use bilinea_nodes::BranchingSettings;
use bilinea_presolve::{LiftSettings, PresolveSettings};
use bilinea_relaxation::{CutSettings, ObbtSettings};

use crate::worker::ConflictSettings;

bilinea_model::settings! {
    /// All settings of a solve.
    pub struct Settings {
        /// Stop after this many seconds.
        time_limit: f64 = f64::INFINITY; 0.0..,
        /// Stop after this many nodes; 0 means no limit.
        node_limit: u64 = 0,
        /// Stop once a thread has done this much work, in units of about a microsecond; 0 means no limit. Unlike a time limit this repeats exactly. The status is node_limit.
        work_limit: u64 = 0,
        /// Stop when objective and bound differ by at most this share of the objective.
        gap: f64 = 1e-4; 0.0..,
        /// Stop when objective and bound differ by at most this.
        abs_gap: f64 = 1e-6; 0.0..,
        /// The number of threads; 0 means one for each core.
        threads: usize = 0; 0..=1024,
        /// The seed of all random choices.
        seed: u64 = 0,
        /// Once the open nodes' bases, cuts and deduced bounds would take this much memory, further nodes wait without them.
        warm_start_megabytes: usize = 300,
        /// Tighten bounds by rows and products, at the root and at every node.
        propagation: bool = true,
        /// Tighten bounds by reduced costs.
        reduced_costs: bool = true,
        /// Who solves a model that is exactly a mixed-integer linear program: tree or highs, whose bound is not checked.
        milp_solver: crate::MilpSolver = crate::MilpSolver::Tree,
        /// Reductions.
        presolve: PresolveSettings = PresolveSettings::default(),
        /// The product form.
        lifting: LiftSettings = LiftSettings::default(),
        /// Convex QPs as relaxations.
        qp: crate::qp::QpSettings = crate::qp::QpSettings::default(),
        /// Cutting planes.
        cuts: CutSettings = CutSettings::default(),
        /// Bound tightening by linear programs.
        obbt: ObbtSettings = ObbtSettings::default(),
        /// Conflict analysis.
        conflicts: ConflictSettings = ConflictSettings::default(),
        /// Branching.
        branching: BranchingSettings = BranchingSettings::default(),
        /// Primal heuristics.
        heuristics: HeuristicSettings = HeuristicSettings::default(),
    }
}
