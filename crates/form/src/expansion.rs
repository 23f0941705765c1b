//! An integer factor written in bits.

use bilinea_model::ColId;

/// The equation `factor = least * switch + sum of 2^i bits[i]`, where a missing switch counts as one.
#[derive(Clone, Debug, PartialEq)]
pub struct Expansion {
    /// The integer column.
    pub factor: ColId,
    /// Its lower bound; with a switch, its least value besides zero.
    pub least: f64,
    /// The binary that is zero exactly when a semi-integer factor is.
    pub switch: Option<ColId>,
    /// The binary columns, the lowest first.
    pub bits: Vec<ColId>,
    /// The columns whose products with the factor were expanded. Each has a product with every bit and the switch.
    pub partners: Vec<ColId>,
    /// Whether the cuts from its covers are wanted.
    pub has_cuts: bool,
}
