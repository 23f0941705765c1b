//! For `#[serde(with = "stored")]`: a live value travels in its stored form.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::convert::Store;

/// Writes the stored form of `value`.
pub fn serialize<T: Store, S: Serializer>(value: &T, serializer: S) -> Result<S::Ok, S::Error> {
    value.store().serialize(serializer)
}

/// Reads what [`serialize`] wrote.
pub fn deserialize<'de, T: Store, D: Deserializer<'de>>(deserializer: D) -> Result<T, D::Error> {
    T::Stored::deserialize(deserializer).map(T::restore)
}
