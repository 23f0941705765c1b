//! The stored form of a search, version by version, and its conversion to and from the live types.
//!
//! Internal to bilinea: use the `bilinea` crate, whose interface is stable.

mod convert;
mod file;
mod model;
pub mod stored;
mod v1;

pub use file::{ReadError, read, write};
pub use model::{decode_model, encode_model};
