//! The algebraic LP format.

mod bounds;
mod keywords;
mod lexer;
mod reader;
mod tokens;
mod writer;

pub use reader::read;
pub use writer::write;
