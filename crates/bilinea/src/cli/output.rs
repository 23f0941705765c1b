//! Where results go. Paths are checked before the work starts, and files are replaced whole or not at all.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use flate2::{Compression, write::GzEncoder};
use serde::Serialize;

use crate::atomic::{draft_beside, folder_of, replace};
use crate::cli::failure::Failure;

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

/// Hands out a command's outputs, and sees to it that none overwrites an input or another output.
pub struct Outputs {
    inputs: Vec<PathBuf>,
    claimed: Vec<Output>,
}

impl Outputs {
    pub fn sparing<'a>(inputs: impl IntoIterator<Item = &'a PathBuf>) -> Self {
        let mut outputs = Self { inputs: Vec::new(), claimed: Vec::new() };
        outputs.spare(inputs);
        outputs
    }

    /// Keeps the outputs that are claimed from now on away from these too.
    pub fn spare<'a>(&mut self, inputs: impl IntoIterator<Item = &'a PathBuf>) {
        self.inputs.extend(inputs.into_iter().filter_map(|path| path.canonicalize().ok()));
    }

    /// The output at `path`, where `-` is standard output.
    pub fn claim(&mut self, path: Option<&Path>) -> Result<Option<Output>, Failure> {
        let Some(path) = path else { return Ok(None) };
        let refuse = |why: &dyn Display| Failure::input(format!("cannot write {}: {why}", path.display()));
        let output = probe(path).map_err(|why| refuse(&why))?;
        match &output {
            Output::File(real) if self.inputs.contains(real) => return Err(refuse(&"it is an input of this command")),
            Output::Stream(_) => {}
            _ if self.claimed.contains(&output) => return Err(refuse(&"another output goes there too")),
            _ => self.claimed.push(output.clone()),
        }
        Ok(Some(output))
    }

    pub fn stdout_is_free(&self) -> bool {
        !self.claimed.contains(&Output::Stdout)
    }
}

fn probe(path: &Path) -> io::Result<Output> {
    if path == Path::new("-") || path == Path::new("/dev/stdout") {
        return Ok(Output::Stdout);
    }
    let names_folder = path.as_os_str().to_string_lossy().ends_with(std::path::is_separator);
    let real = match fs::metadata(path) {
        Ok(found) if found.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
        // These two may lead to a regular file that the shell has open.
        Ok(found) if !found.is_file() || path.starts_with("/dev/fd") || path == Path::new("/dev/stderr") => {
            return Ok(Output::Stream(path.into()));
        }
        Ok(_) => File::options().append(true).open(path).and_then(|_| path.canonicalize())?,
        Err(why) => match path.file_name() {
            Some(name) if why.kind() == io::ErrorKind::NotFound && !names_folder => {
                folder_of(path).canonicalize()?.join(name)
            }
            _ => return Err(why),
        },
    };
    draft_beside(&real)?;
    Ok(Output::File(real))
}

#[cfg(test)]
mod tests {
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
