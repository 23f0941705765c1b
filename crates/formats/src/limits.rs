//! What the readers refuse, so that a small file cannot take all time or memory. `docs/formats.md` lists these.

/// The bytes in a file, after decompression.
pub const FILE_BYTES: u64 = 4 << 30;

/// The warnings shown for one file.
pub const WARNINGS: usize = 20;

/// The bytes that a gzip stream of `packed` bytes may unpack to. Models shrink by a factor of 5 to 40.
pub fn unpacked_bytes(packed: usize) -> u64 {
    (200 * packed as u64).clamp(64 << 20, FILE_BYTES)
}
