//! Checkpoints as files.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use bilinea_cluster::Storage;
use bilinea_search::Snapshot;

use crate::atomic::{draft_beside, keep_as_old, real_path, replace};
use crate::{Error, ErrorKind, Model, Settings};

/// The checkpoint at `path`, if a solve of `model` with `settings` can go on from it.
pub(crate) fn read(path: &Path, model: &Model, settings: &Settings) -> Result<Snapshot, Error> {
    let snapshot = bilinea_checkpoint::open(path).map_err(|why| refusal(path, why))?;
    snapshot.check(&model.inner, &settings.inner).map_err(|why| refusal(path, why))?;
    Ok(snapshot)
}

pub(crate) fn refusal(path: &Path, why: impl std::fmt::Display) -> Error {
    Error::input(format!("cannot resume {}: {why}", path.display()))
}

pub(crate) struct CheckpointFile {
    path: PathBuf,
    /// Whether this solve has saved or resumed what is there.
    is_filled: bool,
    last_save: Result<(), Error>,
}

impl CheckpointFile {
    /// Checks that `path` can be written. A forgotten resume must not cost days of work, so what is there is copied,
    /// unless it is the file that this solve `continues`.
    pub fn claim(path: PathBuf, continues: Option<&Path>) -> Result<Self, Error> {
        let file = Self { path: real_path(&path).unwrap_or(path), is_filled: false, last_save: Ok(()) };
        draft_beside(&file.path).map_err(|why| file.failure(&why))?;
        let is_resumed = continues.is_some_and(|other| other.canonicalize().is_ok_and(|real| real == file.path));
        match fs::metadata(&file.path) {
            Ok(found) if !found.is_file() => return Err(file.failure(&io::Error::other("it is not a regular file"))),
            Ok(found) if found.len() > 0 && !is_resumed => {
                let old = keep_as_old(&file.path).map_err(|why| file.failure(&why))?;
                log::warn!("the earlier checkpoint is kept as {}", old.display());
            }
            _ => {}
        }
        Ok(Self { is_filled: is_resumed, ..file })
    }

    pub fn finish(self) -> Result<(), Error> {
        self.last_save
    }

    fn failure(&self, why: &io::Error) -> Error {
        Error::new(ErrorKind::Output, format!("cannot write {}: {why}", self.path.display()))
    }
}

impl Storage for CheckpointFile {
    fn replace(&mut self, contents: &mut dyn FnMut(&mut dyn Write) -> io::Result<()>) {
        let result = replace(&self.path, |out| contents(out)).map_err(|why| self.failure(&why));
        if let (Ok(()), Err(why)) = (&self.last_save, &result) {
            log::warn!("{why}");
        }
        self.is_filled |= result.is_ok();
        self.last_save = result;
    }

    fn is_filled(&self) -> bool {
        self.is_filled
    }

    fn amend(&mut self, change: &mut dyn FnMut(&mut Snapshot) -> bool) {
        let amended = bilinea_checkpoint::open(&self.path).map_err(io::Error::other).and_then(|mut last| {
            if change(&mut last) { replace(&self.path, |out| bilinea_checkpoint::write(&last, out)) } else { Ok(()) }
        });
        amended.unwrap_or_else(|why| log::warn!("{}", self.failure(&why)));
    }
}
