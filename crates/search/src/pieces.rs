//! The regions of a saved tree, in pieces that are read when they are needed.

use std::fmt;
use std::sync::{Arc, Mutex};

use bilinea_model::locked;
use bilinea_nodes::Regions;

use crate::outcome::SnapshotError;

/// A thousand regions or so that are not in memory.
#[derive(Clone)]
pub struct Piece {
    /// Their least bound, that of regions which were given up included.
    pub bound: f64,
    /// Their number.
    pub open: u64,
    source: Arc<dyn Fn() -> Result<Regions, SnapshotError> + Send + Sync>,
}

impl Piece {
    /// The `open` regions that `source` returns, whose least bound is `bound`.
    pub fn new(
        bound: f64,
        open: u64,
        source: impl Fn() -> Result<Regions, SnapshotError> + Send + Sync + 'static,
    ) -> Self {
        Self { bound, open, source: Arc::new(source) }
    }

    /// The regions.
    pub fn read(&self) -> Result<Regions, SnapshotError> {
        (self.source)()
    }
}

impl fmt::Debug for Piece {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Piece").field("bound", &self.bound).field("open", &self.open).finish_non_exhaustive()
    }
}

/// The pieces of a tree. A solve lets go of its own list once its tree has taken over.
#[derive(Debug, Default)]
pub struct Pieces(Mutex<Vec<Piece>>);

impl Pieces {
    /// All of them.
    pub fn to_vec(&self) -> Vec<Piece> {
        locked(&self.0).clone()
    }

    pub(crate) fn clear(&self) {
        locked(&self.0).clear();
    }
}

impl FromIterator<Piece> for Pieces {
    fn from_iter<I: IntoIterator<Item = Piece>>(pieces: I) -> Self {
        Self(Mutex::new(Vec::from_iter(pieces)))
    }
}

impl Clone for Pieces {
    fn clone(&self) -> Self {
        Self::from_iter(self.to_vec())
    }
}
