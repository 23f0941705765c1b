//! The branch-and-cut search: root processing, workers, the incumbent, limits and events.
//!
//! Internal to bilinea: use the `bilinea` crate, whose interface is stable.

mod control;
mod milp;
mod outcome;
mod qp;
mod ray;
mod session;
mod settings;
mod solve;
mod stage;
mod tree;
mod worker;

pub use control::{Control, Found, Progress};
pub use milp::MilpSolver;
pub use outcome::{Outcome, SolveError, Status, relative_gap};
pub use settings::Settings;
pub use solve::solve;
