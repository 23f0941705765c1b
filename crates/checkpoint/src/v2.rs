//! Format 2. Its names, types and meanings are in users' files, so nothing here may change.
//!
//! It is format 1 with the regions in pieces. Each piece is a [`v1::Regions`] of its own, and the index follows them.

use serde::{Deserialize, Serialize};

use crate::v1;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Index<'a> {
    /// Its own regions are empty. If it has no tree, the pieces mean nothing.
    pub snapshot: v1::Snapshot<'a>,
    /// In the order of the file.
    pub pieces: Vec<Piece>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Piece {
    /// The length and the XXH3 checksum of its CBOR.
    pub bytes: u64,
    pub checksum: u64,
    /// The least bound of its regions, those that were given up included.
    pub bound: f64,
    /// The number of its regions.
    pub open: u64,
}
