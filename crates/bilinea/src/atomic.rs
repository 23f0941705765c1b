//! Files that are replaced whole or not at all, and copies of what they held.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

/// Linux follows as many symbolic links.
const MOST_LINKS: usize = 40;
const OLD: &str = ".old";

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Where a file written to `path` belongs, also if that is a link to a file that does not exist yet.
pub(crate) fn real_path(path: &Path) -> io::Result<PathBuf> {
    let targets = std::iter::successors(Some(path.to_path_buf()), |link| {
        fs::read_link(link).ok().map(|target| folder_of(link).join(target))
    });
    let end = targets.take(MOST_LINKS).last().expect("the path itself comes first");
    let name = end.file_name().ok_or(io::ErrorKind::NotFound)?;
    end.canonicalize().or_else(|_| Ok(folder_of(&end).canonicalize()?.join(name)))
}

/// Copies the file at `path` to the first free name of `path.old`, `path.old.1` and so on, and returns that.
pub(crate) fn keep_as_old(path: &Path) -> io::Result<PathBuf> {
    let suffixes = std::iter::once(OLD.into()).chain((1..).map(|count| format!("{OLD}.{count}")));
    let mut names =
        suffixes.map(|suffix: String| PathBuf::from(OsString::from_iter([path.as_os_str(), suffix.as_ref()])));
    let old = names.find(|name| fs::symlink_metadata(name).is_err()).expect("the names never run out");
    fs::copy(path, &old)?;
    Ok(old)
}

/// Whether [`keep_as_old`] may give `path` the name `old`.
pub(crate) fn is_old_name_of(old: &Path, path: &Path) -> bool {
    let is_count = |rest: &str| rest.strip_prefix('.').is_some_and(|count| count.parse::<u64>().is_ok());
    let (old, prefix) = (old.to_string_lossy(), format!("{}{OLD}", path.display()));
    old.strip_prefix(&prefix).is_some_and(|rest| rest.is_empty() || is_count(rest))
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
