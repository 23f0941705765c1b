//! The file around a stored snapshot: the magic line, the version and the checksum.

use std::io::{self, BufWriter, Write};

use bilinea_search::Snapshot;
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use crate::convert::Store;

const MAGIC: &[u8; 19] = b"bilinea checkpoint\n";
const VERSION: u32 = 1;
/// The encoder writes a few bytes at a time, and the hash is quick only on long pieces.
const BUFFER_BYTES: usize = 1 << 16;

/// Why some bytes are not a snapshot.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ReadError {
    /// They do not begin as a checkpoint does.
    #[error("this is not a bilinea checkpoint")]
    NotACheckpoint,
    /// A later release wrote them.
    #[error("the checkpoint has format version {0}, and this bilinea reads up to {VERSION}")]
    LaterVersion(u32),
    /// They were cut short or changed.
    #[error("the checkpoint is damaged: {0}")]
    Damaged(String),
}

/// Writes the magic line, the version, the content as CBOR, and the XXH3 checksum of all three.
pub fn write(snapshot: &Snapshot, out: &mut dyn Write) -> io::Result<()> {
    let mut buffer = BufWriter::with_capacity(BUFFER_BYTES, Hashing { out, hasher: Xxh3::new() });
    buffer.write_all(MAGIC)?;
    buffer.write_all(&VERSION.to_le_bytes())?;
    ciborium::into_writer(&snapshot.store(), &mut buffer).map_err(|why| match why {
        ciborium::ser::Error::Io(why) => why,
        ciborium::ser::Error::Value(why) => io::Error::other(why),
    })?;
    let Hashing { out, hasher } = buffer.into_inner().map_err(io::IntoInnerError::into_error)?;
    out.write_all(&hasher.digest().to_le_bytes())
}

/// Reads what [`write()`] wrote, in this release or an earlier one.
pub fn read(bytes: &[u8]) -> Result<Snapshot, ReadError> {
    let damaged = |cause: &str| ReadError::Damaged(cause.into());
    let rest = bytes.strip_prefix(MAGIC).ok_or(ReadError::NotACheckpoint)?;
    let (version, rest) = rest.split_first_chunk().ok_or_else(|| damaged("it ends early"))?;
    let (content, checksum) = rest.split_last_chunk().ok_or_else(|| damaged("it ends early"))?;
    if xxh3_64(&bytes[..bytes.len() - checksum.len()]) != u64::from_le_bytes(*checksum) {
        return Err(damaged("its checksum does not match"));
    }
    match u32::from_le_bytes(*version) {
        VERSION => ciborium::from_reader(content).map(Snapshot::restore).map_err(|why| damaged(&why.to_string())),
        version => Err(ReadError::LaterVersion(version)),
    }
}

/// Hashes what passes through, so that the file is never held in memory.
struct Hashing<'a> {
    out: &'a mut dyn Write,
    hasher: Xxh3,
}

impl Write for Hashing<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.out.write(bytes)?;
        self.hasher.update(&bytes[..count]);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
