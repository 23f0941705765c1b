//! The checks of a command's output paths, which come before its work.

use std::fmt::Display;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use super::Output;
use super::contents::Contents;
use crate::Format;
use crate::atomic::{draft_beside, is_old_name_of, real_path};
use crate::cli::failure::Failure;

/// What an output is, which decides what it may replace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Report,
    Solution,
    Checkpoint,
    Journal,
    Model,
}

impl Role {
    fn may_replace(self, contents: Contents) -> bool {
        matches!(
            (self, contents),
            (Self::Model, Contents::Model)
                | (Self::Checkpoint, Contents::Checkpoint)
                | (Self::Journal, Contents::Journal)
        )
    }

    fn keeps_old_file(self) -> bool {
        matches!(self, Self::Solution | Self::Checkpoint)
    }
}

/// What all names of one regular file have in common, hard links too.
#[derive(PartialEq)]
struct FileId(#[cfg(unix)] (u64, u64), #[cfg(not(unix))] PathBuf);

impl FileId {
    #[cfg(unix)]
    fn of(path: &Path) -> Option<Self> {
        use std::os::unix::fs::MetadataExt;
        fs::metadata(path).ok().filter(fs::Metadata::is_file).map(|found| Self((found.dev(), found.ino())))
    }

    #[cfg(not(unix))]
    fn of(path: &Path) -> Option<Self> {
        path.canonicalize().ok().filter(|real| real.is_file()).map(Self)
    }
}

struct Input {
    file: FileId,
    /// The output that carries on from this input, and so may replace it.
    successor: Option<Role>,
}

struct Claim {
    output: Output,
    role: Role,
    /// The regular file that is there now, or that the stream leads to.
    file: Option<FileId>,
}

impl Claim {
    fn collides_with(&self, other: &Self) -> bool {
        let is_one_file = self.file.is_some() && self.file == other.file;
        match (&self.output, &other.output) {
            (Output::Stdout, Output::Stdout) => true,
            (Output::File(ours), Output::File(theirs)) => {
                is_one_file
                    || ours == theirs
                    || (other.role.keeps_old_file() && is_old_name_of(ours, theirs))
                    || (self.role.keeps_old_file() && is_old_name_of(theirs, ours))
            }
            (Output::File(_), _) | (_, Output::File(_)) => is_one_file,
            // Streams only append.
            _ => false,
        }
    }
}

/// Hands out a command's outputs, and sees to it that none replaces an input, another output, a model or a checkpoint.
pub struct Outputs {
    inputs: Vec<Input>,
    claims: Vec<Claim>,
}

impl Outputs {
    /// The input `-` is the file on standard input, if there is one.
    pub fn sparing<'a>(inputs: impl IntoIterator<Item = &'a PathBuf>) -> Self {
        let files = inputs.into_iter().flat_map(|path| files_read_for(path)).filter_map(|path| FileId::of(&path));
        Self { inputs: files.map(|file| Input { file, successor: None }).collect(), claims: Vec::new() }
    }

    /// Adds inputs that the output `successor` alone may replace.
    pub fn spare_except_from<'a>(&mut self, successor: Role, inputs: impl IntoIterator<Item = &'a PathBuf>) {
        let files = inputs.into_iter().filter_map(|path| FileId::of(path));
        self.inputs.extend(files.map(|file| Input { file, successor: Some(successor) }));
    }

    /// The report at `path`, where `-` is standard output.
    pub fn claim(&mut self, path: Option<&Path>) -> Result<Option<Output>, Failure> {
        self.claim_as(Role::Report, path)
    }

    pub fn claim_as(&mut self, role: Role, path: Option<&Path>) -> Result<Option<Output>, Failure> {
        let Some(path) = path else { return Ok(None) };
        let refuse = |why: &dyn Display| Failure::input(format!("cannot write {}: {why}", path.display()));
        let output = probe(path).map_err(|why| refuse(&why))?;
        let file = FileId::of(if output == Output::Stdout { Path::new("/dev/stdout") } else { path });
        let claim = Claim { output: output.clone(), role, file };
        if self.inputs_at(claim.file.as_ref()).any(|input| input.successor != Some(role)) {
            return Err(refuse(&"it is an input of this command"));
        }
        if self.claims.iter().any(|other| claim.collides_with(other)) {
            return Err(refuse(&"another output goes there too"));
        }
        let contents = matches!(output, Output::File(_)).then(|| Contents::of(path)).flatten();
        if let Some(contents) = contents.filter(|&contents| !role.may_replace(contents)) {
            return Err(refuse(&format_args!("it holds {}; name another file, or remove this one", contents.name())));
        }
        self.claims.push(claim);
        Ok(Some(output))
    }

    /// Whether `output` carries on from an input.
    pub fn replaces_input(&self, output: &Output) -> bool {
        matches!(output, Output::File(path) if self.inputs_at(FileId::of(path).as_ref()).next().is_some())
    }

    /// The regular files among the outputs, in the order of their claims.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.claims.iter().filter_map(|claim| match &claim.output {
            Output::File(path) => Some(path.as_path()),
            Output::Stdout | Output::Stream(_) => None,
        })
    }

    pub fn stdout_is_free(&self) -> bool {
        self.claims.iter().all(|claim| claim.output != Output::Stdout)
    }

    fn inputs_at(&self, file: Option<&FileId>) -> impl Iterator<Item = &Input> {
        self.inputs.iter().filter(move |input| Some(&input.file) == file)
    }
}

/// The input `path`, and the files of names beside it if it can be an `.nl` model.
fn files_read_for(path: &Path) -> Vec<PathBuf> {
    if path == Path::new("-") {
        return vec![path.into(), "/dev/stdin".into()];
    }
    if Format::from_path(path).is_some_and(|format| format != Format::Nl) {
        return vec![path.into()];
    }
    let is_packed = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("gz"));
    let unpacked = if is_packed { path.with_extension("") } else { path.into() };
    vec![path.into(), unpacked.with_extension("col"), unpacked.with_extension("row")]
}

fn probe(path: &Path) -> io::Result<Output> {
    if path == Path::new("-") || path == Path::new("/dev/stdout") {
        return Ok(Output::Stdout);
    }
    let names_folder = path.as_os_str().to_string_lossy().ends_with(std::path::is_separator);
    match fs::metadata(path) {
        Ok(found) if found.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
        // These two may lead to a regular file that the shell has open.
        Ok(found) if !found.is_file() || path.starts_with("/dev/fd") || path == Path::new("/dev/stderr") => {
            return Ok(Output::Stream(path.into()));
        }
        Ok(_) => drop(File::options().append(true).open(path)?),
        Err(why) if why.kind() == io::ErrorKind::NotFound && !names_folder => {}
        Err(why) => return Err(why),
    }
    let real = real_path(path)?;
    draft_beside(&real)?;
    Ok(Output::File(real))
}
