//! The product form as plain data: columns, rows, products, pairs and cones.
//!
//! Internal to bilinea: use the `bilinea` crate, whose interface is stable.

mod convex_row;
mod expansion;
mod pair;
mod problem;
mod substitution;

pub use convex_row::ConvexRow;
pub use expansion::Expansion;
pub use pair::{Line, Pair, PairId, ProductSet};
pub use problem::{Affine, Cone, Definition, Problem, Product, ProductId, QuadraticRow, common_step};
pub use substitution::Substitution;
