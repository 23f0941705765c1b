//! Files that are replaced whole or not at all, and copies of what they held.

mod scratch;

use std::ffi::OsString;
use std::fs::{self, File, Permissions};
use std::hash::Hash;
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
    let mut original = File::open(path)?;
    install(&old, Some(original.metadata()?.permissions()), |out| io::copy(&mut original, out).map(drop))?;
    Ok(old)
}

/// Whether [`keep_as_old`] may give `path` the name `old`.
pub(crate) fn is_old_name_of(old: &Path, path: &Path) -> bool {
    let is_count = |rest: &str| rest.strip_prefix('.').is_some_and(|count| count.parse::<u64>().is_ok());
    let (old, prefix) = (old.to_string_lossy(), format!("{}{OLD}", path.display()));
    old.strip_prefix(&prefix).is_some_and(|rest| rest.is_empty() || is_count(rest))
}

/// Removes the drafts that killed runs have left beside `path`, and makes a new one, which is deleted when it is dropped.
///
/// This reads the whole folder, so it is for the check before the work, not for every write.
pub(crate) fn draft_beside(path: &Path) -> io::Result<NamedTempFile> {
    scratch::sweep(folder_of(path));
    scratch::draft_in(folder_of(path))
}

/// The name of a hidden file by which the processes of one `group` can agree on who writes `path`.
pub(crate) fn claim_beside(path: &Path, group: impl Hash) -> PathBuf {
    scratch::claim_in(folder_of(path), (path.file_name(), group))
}

/// Gives `path` all of `contents`, or leaves it as it was, also through a power cut.
pub(crate) fn replace(path: &Path, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    install(path, fs::metadata(path).ok().map(|old| old.permissions()), |out| contents(out))
}

fn install(
    path: &Path,
    permissions: Option<Permissions>,
    contents: impl FnOnce(&mut File) -> io::Result<()>,
) -> io::Result<()> {
    let mut draft = scratch::draft_in(folder_of(path))?;
    if let Some(permissions) = permissions {
        draft.as_file().set_permissions(permissions)?;
    }
    contents(draft.as_file_mut())?;
    // Some file systems report a full disk only now, and the old contents must outlive that.
    sync(draft.as_file())?;
    draft.persist(path)?;
    // A folder may allow writing but not reading, and on Windows none opens as a file.
    File::open(folder_of(path)).map_or(Ok(()), |folder| sync(&folder))
}

/// A file system that has no way to sync is no reason to lose the result.
fn sync(file: &File) -> io::Result<()> {
    file.sync_all().or_else(|why| match why.kind() {
        io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported => Ok(()),
        _ => Err(why),
    })
}
