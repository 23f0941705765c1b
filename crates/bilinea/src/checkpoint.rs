//! Checkpoints as files.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use bilinea_search::Snapshot;

use crate::atomic::{draft_beside, keep_as_old, real_path, replace};
use crate::{Error, ErrorKind, Model, Settings};

/// The checkpoint at `path`, if a solve of `model` with `settings` can go on from it.
pub(crate) fn read(path: &Path, model: &Model, settings: &Settings) -> Result<Snapshot, Error> {
    let refuse = |why: &dyn std::fmt::Display| Error::input(format!("cannot resume {}: {why}", path.display()));
    let bytes = fs::read(path).map_err(|why| refuse(&why))?;
    let snapshot = bilinea_checkpoint::read(&bytes).map_err(|why| refuse(&why))?;
    snapshot.check(&model.inner, &settings.inner).map_err(|why| refuse(&why))?;
    Ok(snapshot)
}

pub(crate) struct CheckpointFile {
    path: PathBuf,
    last_save: Result<(), Error>,
}

impl CheckpointFile {
    /// Checks that `path` can be written. A forgotten resume must not cost days of work, so what is there is copied,
    /// unless it is the file that this solve `continues`.
    pub fn claim(path: PathBuf, continues: Option<&Path>) -> Result<Self, Error> {
        let file = Self { path: real_path(&path).unwrap_or(path), last_save: Ok(()) };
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
        Ok(file)
    }

    pub fn save(&mut self, snapshot: &Snapshot) {
        let result =
            replace(&self.path, |out| bilinea_checkpoint::write(snapshot, out)).map_err(|why| self.failure(&why));
        if let (Ok(()), Err(why)) = (&self.last_save, &result) {
            log::warn!("{why}");
        }
        self.last_save = result;
    }

    pub fn finish(self) -> Result<(), Error> {
        self.last_save
    }

    fn failure(&self, why: &io::Error) -> Error {
        Error::new(ErrorKind::Output, format!("cannot write {}: {why}", self.path.display()))
    }
}
