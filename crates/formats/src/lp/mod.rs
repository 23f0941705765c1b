//! The algebraic LP format.

mod lexer;
mod reader;
mod writer;

pub use reader::read;
pub use writer::write;
