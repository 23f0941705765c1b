//! HiGHS and Clarabel behind narrow interfaces, and safe bounds from their duals.
//!
//! Internal to bilinea: use the `bilinea` crate, whose interface is stable.

mod certificate;
mod cholesky;
mod conic;
mod correction;
mod curvature;
pub mod faults;
mod lp;
mod mip;
mod scaling;
mod simplex;

pub use certificate::{Certificate, SafeBound};
pub use conic::{ConicClaim, ConicId, ConicOptions, ConicProgram, ConicSolution};
pub use correction::{Equation, least_change};
pub use curvature::{Curvature, curvatures};
pub use lp::{Lp, LpCounters, LpOptions, LpStatus};
pub use mip::{Mip, MipClaim, MipOptions};
pub use simplex::{LpInterface, Place};
