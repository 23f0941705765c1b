//! The MPS format, free and fixed.

mod fields;
mod matrix;
mod reader;
mod section;
mod writer;

pub use reader::read;
pub use writer::write;
