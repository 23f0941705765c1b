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
        /// Stop once a thread has done this much work, in units of about a microsecond; 0 means no limit. Unlike a time limit this repeats exactly, within a release. The status is node_limit.
        work_limit: u64 = 0,
        /// Stop when the process holds this many megabytes. From three quarters of that on, the search goes depth first.
        memory_limit: f64 = f64::INFINITY; 0.0..,
        /// The seconds between two checkpoints. They grow so that saving takes at most a sixtieth of the time.
        checkpoint_seconds: f64 = 60.0; 0.0..,
        /// Stop when objective and bound differ by at most this share of the objective.
        gap: f64 = 1e-4; 0.0..,
        /// Stop when objective and bound differ by at most this.
        abs_gap: f64 = 1e-6; 0.0..,
        /// The number of threads; 0 means one for each core.
        threads: usize = 0; 0..=1024,
        /// Make several threads give the same run every time. That costs some speed.
        deterministic: bool = false,
        /// Let the other threads look for solutions while one processes the root.
        scouts: bool = true,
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
        /// How LPs reach HiGHS: direct calls its simplex class; public uses only its public API, and is the slower reference.
        lp_interface: crate::LpInterface = crate::LpInterface::Direct,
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

impl Settings {
    pub(crate) fn sends_scouts(&self) -> bool {
        self.scouts && self.heuristics.enabled && !self.deterministic
    }

    /// For a search inside another one that looks for solutions, not proofs, so it gets less of what only raises the bound.
    pub(crate) fn for_solutions(&self, seed_offset: u64) -> Self {
        let mut settings = Self { node_limit: 0, gap: self.gap.max(1e-3), ..self.clone() };
        settings.seed = self.seed.wrapping_add(seed_offset);
        (settings.heuristics.subproblems, settings.presolve.components, settings.obbt.enabled) = (false, false, false);
        (settings.presolve.symmetry, settings.milp_solver) = (false, crate::MilpSolver::Tree);
        settings.presolve.scaling = false;
        settings.cuts.root_rounds = settings.cuts.root_rounds.min(5);
        (settings.branching.reliability, settings.branching.spatial_reliability) = (1, 1);
        settings
    }
}
