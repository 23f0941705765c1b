//! From a model to the product form: reductions and postsolve, lifting, and bound tightening at the root and at nodes.
//!
//! Internal to bilinea: use the `bilinea` crate, whose interface is stable.

mod components;
mod domain;
mod implications;
mod implicit;
mod lift;
mod pair;
mod problem;
mod reduce;
mod scaling;
mod substitution;
mod symmetry;

pub use components::{Component, components};
pub use domain::{Change, ConflictAnalysis, Domain, Infeasible, Reason, product_segments};
pub use implications::{Implications, Literal};
pub use implicit::{ImplicitProduct, implicit_products};
pub use lift::{Expansion, ExpansionStrategy, LiftSettings, convex_variables, lift};
pub use pair::{Line, Pair, PairId, ProductSet};
pub use problem::{Affine, Cone, Definition, Problem, Product, ProductId, QuadraticRow};
pub use reduce::{Postsolve, PresolveError, PresolveSettings, Presolved, Step, presolve};
pub use substitution::Substitution;
