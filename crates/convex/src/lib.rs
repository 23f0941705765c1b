//! HiGHS and Clarabel behind narrow interfaces, and safe bounds from their duals.
//!
//! Internal to bilinea: use the `bilinea` crate, whose interface is stable.

mod certificate;
mod conic;
pub mod faults;
mod lp;
mod mip;
mod scaling;
mod simplex;

pub use certificate::{Certificate, SafeBound};
pub use conic::{ConicId, ConicProgram, ConicSolution};
pub use lp::{Lp, LpCounters, LpOptions, LpStatus};
pub use mip::{Mip, MipClaim, MipOptions};
pub use simplex::{LpInterface, Place};
