//! Files that are replaced whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use tempfile::NamedTempFile;

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A new file that is deleted unless it is kept. It is opened here to get the permissions of an ordinary file.
pub(crate) fn draft_beside(path: &Path) -> io::Result<NamedTempFile> {
    tempfile::Builder::new().prefix(".bilinea-").make_in(folder_of(path), |draft| File::create_new(draft))
}

/// Gives `path` all of `contents`, or leaves it as it was.
pub(crate) fn replace(path: &Path, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut draft = draft_beside(path)?;
    contents(draft.as_file_mut())?;
    if let Ok(old) = fs::metadata(path) {
        draft.as_file().set_permissions(old.permissions())?;
        // Some file systems report a full disk only now, and the old contents must outlive that.
        draft.as_file().sync_data()?;
    }
    draft.persist(path)?;
    Ok(())
}
