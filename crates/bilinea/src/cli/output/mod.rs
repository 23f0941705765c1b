//! Where results go. Paths are checked before the work starts, and files are replaced whole or not at all.

mod claims;
mod contents;

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use flate2::{Compression, write::GzEncoder};
use serde::Serialize;

use crate::atomic::replace;
use crate::cli::failure::Failure;
pub use claims::{Outputs, Role};

/// Writes a line to standard error. Unlike `eprintln!`, it survives a closed pipe.
pub fn note(line: impl Display) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

#[derive(Clone, Debug, PartialEq)]
pub enum Output {
    Stdout,
    /// A regular file, by its real path. It is gzipped if that ends in `.gz`.
    File(PathBuf),
    /// A pipe or device, which cannot be replaced.
    Stream(PathBuf),
}

impl Output {
    pub fn write(&self, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
        let buffered = |out: &mut dyn Write| {
            let mut out = BufWriter::new(out);
            contents(&mut out)?;
            out.flush()
        };
        let (result, name) = match self {
            Self::Stdout => (buffered(&mut io::stdout().lock()), Path::new("standard output")),
            Self::File(path) if path.extension().is_some_and(|end| end.eq_ignore_ascii_case("gz")) => {
                (replace(path, |out| gzipped(out, buffered)), path.as_path())
            }
            Self::File(path) => (replace(path, buffered), path.as_path()),
            Self::Stream(path) => {
                (File::options().append(true).open(path).and_then(|mut out| buffered(&mut out)), path.as_path())
            }
        };
        result.map_err(|why| Failure::other(format!("cannot write {}: {why}", name.display())))
    }

    pub fn write_text(&self, text: &str) -> Result<(), Failure> {
        self.write(|out| out.write_all(text.as_bytes()))
    }

    /// Writes `value` on one line.
    pub fn write_json(&self, value: &impl Serialize) -> Result<(), Failure> {
        self.write(|out| {
            serde_json::to_writer(&mut *out, value)?;
            writeln!(out)
        })
    }
}

fn gzipped(out: &mut dyn Write, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut encoder = GzEncoder::new(out, Compression::default());
    contents(&mut encoder)?;
    encoder.try_finish()
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn a_failed_write_keeps_the_old_file_and_leaves_no_draft() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("best.sol");
        fs::write(&path, "old").unwrap();
        let output = Outputs::sparing([]).claim(Some(&path)).unwrap().unwrap();
        assert!(output.write(|out| out.write_all(b"half").and(Err(io::ErrorKind::StorageFull.into()))).is_err());
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
        output.write_text("new").unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "new");
    }
}
