//! The box of a node: its trail, propagation, conflicts, and what binaries imply.
//!
//! Internal to bilinea: use the `bilinea` crate, whose interface is stable.

mod domain;
mod implications;
mod implicit;

pub use domain::{Change, ConflictAnalysis, Domain, Infeasible, Reason, product_segments};
pub use implications::{Implications, Literal};
pub use implicit::{ImplicitProduct, implicit_products};
