//! Primal heuristics, under one budget that follows their success.
//!
//! Internal to bilinea: use the `bilinea` crate, whose interface is stable.

mod archive;
mod context;
mod cover;
mod diving;
mod grid;
pub mod local;
mod local_diving;
mod multistart;
mod neighbourhood;
mod pair_regions;
mod pairs;
mod pump;
mod quadratic;
mod refine;
mod region;
mod rounding;
mod schedule;
mod shifting;
#[cfg(test)]
mod tests;

pub use context::{Context, Heuristic, Solver};
pub use cover::cover;
pub use quadratic::QuadraticSearch;
pub use refine::{Refinement, refine};
pub use schedule::{HeuristicSettings, Heuristics, Occasion, Report, Role, Run};
