//! The branch-and-cut search: root processing, workers, the incumbent, limits and events.
//!
//! Internal to bilinea: use the `bilinea` crate, whose interface is stable.

mod components;
mod control;
mod launch;
mod loosening;
mod milp;
mod outcome;
mod qp;
mod scouts;
mod session;
mod settings;
mod snapshot;
mod solve;
mod stage;
mod starts;
mod supervision;
mod tree;
mod unbounded;
mod worker;

pub use bilinea_convex::{LpInterface, faults};
pub use bilinea_nodes::Regions;
pub use control::{Control, Found, Progress};
pub use launch::{check_inputs, solve, solve_supervised};
pub use milp::MilpSolver;
pub use outcome::{Outcome, SolveError, Status, relative_gap};
pub use settings::Settings;
pub use snapshot::{Frame, Knowledge, Relaxations, Search, Snapshot, SnapshotError, fingerprint};
pub use stage::Reduction;
pub use starts::Start;
pub use supervision::{Running, Supervisor};
pub use tree::{Load, Parcel, SharedTree};
pub use unbounded::Curve;
