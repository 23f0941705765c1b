//! Primal heuristics, under one budget that follows their success.
//!
//! Internal to bilinea: use the `bilinea` crate, whose interface is stable.

mod alternating;
mod archive;
mod context;
mod cover;
mod diving;
mod fewest_switches;
mod grid;
mod jump;
pub mod local;
mod local_diving;
mod local_start;
mod multistart;
mod neighbourhood;
mod opening;
mod outlook;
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
