//! A model alone in the stored form, which is what a Python pickle holds.

use std::io;

use bilinea_model::Model;

use crate::convert::Store;

/// The bytes of `model`, with every name and digit.
pub fn encode_model(model: &Model) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    ciborium::into_writer(&model.store(), &mut bytes).map_err(io::Error::other)?;
    Ok(bytes)
}

/// Reads what [`encode_model`] wrote.
pub fn decode_model(bytes: &[u8]) -> io::Result<Model> {
    ciborium::from_reader(bytes).map(Model::restore).map_err(io::Error::other)
}
