//! OSiL, the XML format of Optimization Services.

mod reader;
mod xml;

pub use reader::read;
