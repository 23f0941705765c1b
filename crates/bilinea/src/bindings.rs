//! What the Python package needs of a model beyond the public interface.

use crate::{Bounds, Error, ErrorKind, Expr, Model};

#[doc(hidden)]
impl Model {
    /// Adds all of `rows`, or none.
    pub fn add_all_rows(&mut self, rows: Vec<(String, Expr, Bounds)>) -> Result<(), Error> {
        let count = self.inner.rows.len();
        let added = rows.into_iter().try_for_each(|(name, body, sides)| self.add_row(name, body, sides));
        added.inspect_err(|_| self.inner.rows.truncate(count))
    }

    /// The model exactly, which no file format promises, as the CBOR that checkpoints use.
    pub fn to_pickle(&self) -> Result<Vec<u8>, Error> {
        bilinea_checkpoint::encode_model(&self.inner).map_err(|why| Error::new(ErrorKind::Output, why))
    }

    /// Reads what [`Model::to_pickle`] has written.
    pub fn from_pickle(bytes: &[u8]) -> Result<Self, Error> {
        let damaged = |why: &dyn std::fmt::Display| Error::input(format!("the pickled model is damaged: {why}"));
        let inner = bilinea_checkpoint::decode_model(bytes).map_err(|why| damaged(&why))?;
        inner.validate().map_err(|why| damaged(&why))?;
        Ok(Self::wrap(inner))
    }
}
