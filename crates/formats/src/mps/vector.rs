//! RHS, RANGES and BOUNDS may each hold several named vectors, of which the first counts.

use crate::source::Source;

#[derive(Default)]
pub struct FirstVector<'a>(Option<&'a str>);

impl<'a> FirstVector<'a> {
    /// Whether a record of the vector `name` counts. One without a name always does.
    pub fn admits(&mut self, name: Option<&'a str>, source: &Source) -> bool {
        let Some(name) = name else { return true };
        let first = *self.0.get_or_insert(name);
        if first != name {
            source.warn(name, format_args!("the vector {name} is ignored; only the first, {first}, counts"));
        }
        first == name
    }

    pub fn is_called(&self, name: &str) -> bool {
        self.0 == Some(name)
    }
}
