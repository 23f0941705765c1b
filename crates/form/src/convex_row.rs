//! The ways in which a row of a model can be convex.

use bilinea_model::Side;

use crate::{Affine, Cone};

/// A row in a form that a conic solver takes. The columns are the model's variables.
#[derive(Clone, Debug, PartialEq)]
pub enum ConvexRow {
    /// It is linear.
    Linear,
    /// The squares of `roots` add up to at most `room`. Their difference is the distance of the body from `side`.
    Squares {
        /// The row's only side.
        side: Side,
        /// The expressions that are squared.
        roots: Vec<Affine>,
        /// What their squares may add up to.
        room: Affine,
    },
    /// Its body is not convex, but the points that meet it form this cone.
    Cone(Cone),
}
