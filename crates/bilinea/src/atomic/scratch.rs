//! The hidden files that a run keeps beside its outputs, and the removal of those that killed runs have left.
//!
//! A draft is locked for as long as its writer lives. Some shared file systems keep a lock to the machine that took it,
//! so the draft's name says which machine that is.

use std::fs::{self, File};
use std::hash::{BuildHasher, Hash};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::time::Duration;

use rustc_hash::FxBuildHasher;
use tempfile::NamedTempFile;

const PREFIX: &str = ".bilinea-";
const DRAFT: &str = ".draft";
const CLAIM: &str = ".claim";
const TAG_DIGITS: usize = 16;
const RANDOM_CHARACTERS: usize = 6;
/// No write pauses for this long, and no two clocks of a cluster are this far apart.
const ABANDONED_AFTER: Duration = Duration::from_secs(24 * 60 * 60);

/// Stands for the running kernel, whose processes all see each other's locks. Without a name for it, for this process.
static MACHINE: LazyLock<String> =
    LazyLock::new(|| fs::read("/proc/sys/kernel/random/boot_id").map_or_else(|_| tag(fastrand::u64(..)), tag));

fn tag(key: impl Hash) -> String {
    format!("{:0TAG_DIGITS$x}", FxBuildHasher.hash_one(key))
}

/// A new file that is deleted unless it is kept. It is opened here to get the permissions of an ordinary file.
pub(super) fn draft_in(folder: &Path) -> io::Result<NamedTempFile> {
    let draft = tempfile::Builder::new()
        .prefix(&format!("{PREFIX}{}-", *MACHINE))
        .rand_bytes(RANDOM_CHARACTERS)
        .suffix(DRAFT)
        .make_in(folder, |draft| File::create_new(draft))?;
    // Where there are no locks, no other run can take one either, and it goes by the draft's age.
    let _ = try_lock(draft.as_file());
    Ok(draft)
}

/// The name by which all processes that know `key` can tell each other that it is taken.
pub(super) fn claim_in(folder: &Path, key: impl Hash) -> PathBuf {
    folder.join(format!("{PREFIX}{}{CLAIM}", tag(key)))
}

/// Removes what killed runs have left in `folder`. What cannot be examined or removed stays.
pub(super) fn sweep(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name();
        let Some(tag) = name.to_str().and_then(tag_in) else { continue };
        if is_abandoned(&entry, tag == *MACHINE).unwrap_or(false) {
            let _ = fs::remove_file(entry.path());
        }
    }
}

/// The tag in `name`, if that is exactly the name of a draft or a claim.
fn tag_in(name: &str) -> Option<&str> {
    let (tag, rest) = name.strip_prefix(PREFIX)?.split_at_checked(TAG_DIGITS)?;
    let random = rest.strip_prefix('-').and_then(|rest| rest.strip_suffix(DRAFT));
    let is_draft = random.is_some_and(|random| random.len() == RANDOM_CHARACTERS);
    (tag.bytes().all(|digit| digit.is_ascii_hexdigit()) && (is_draft || rest == CLAIM)).then_some(tag)
}

fn is_abandoned(entry: &fs::DirEntry, is_from_this_machine: bool) -> io::Result<bool> {
    let found = entry.metadata()?;
    let is_old = found.modified()?.elapsed().is_ok_and(|age| age > ABANDONED_AFTER);
    // An empty draft may be so new that its writer has yet to lock it.
    let lock_is_proof = is_from_this_machine && found.len() > 0;
    if !found.is_file() || !(is_old || lock_is_proof) {
        return Ok(false);
    }
    // NFS locks only what is open for writing.
    match try_lock(&File::options().write(true).open(entry.path())?) {
        Ok(()) => Ok(true),
        Err(why) => Ok(is_old && why.kind() != io::ErrorKind::WouldBlock),
    }
}

#[cfg(unix)]
fn try_lock(file: &File) -> io::Result<()> {
    Ok(rustix::fs::flock(file, rustix::fs::FlockOperation::NonBlockingLockExclusive)?)
}

#[cfg(not(unix))]
fn try_lock(_: &File) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

#[cfg(all(test, unix))]
mod tests {
    use std::io::Write;
    use std::time::SystemTime;

    use super::*;

    fn age(file: &File) {
        file.set_modified(SystemTime::now() - 2 * ABANDONED_AFTER).unwrap();
    }

    #[test]
    fn a_draft_stays_while_its_writer_lives_however_old_it_is() {
        let folder = tempfile::tempdir().unwrap();
        let mut draft = draft_in(folder.path()).unwrap();
        draft.write_all(b"half").unwrap();
        age(draft.as_file());
        sweep(folder.path());
        assert!(draft.path().exists());
    }

    #[test]
    fn an_unlocked_file_goes_at_once_only_if_it_is_a_begun_draft_of_this_machine() {
        let here = &*MACHINE;
        // The name, the contents, and whether the file goes when it is new and when it is old.
        let cases = [
            (format!(".bilinea-{here}-aB3dE6.draft"), "half", [true, true]),
            (format!(".bilinea-{here}-aB3dE6.draft"), "", [false, true]),
            (".bilinea-0123456789abcdef-aB3dE6.draft".into(), "half", [false, true]),
            (".bilinea-0123456789abcdef.claim".into(), "3", [false, true]),
            (format!(".bilinea-{here}-aB3dE6.draft.copy"), "mine", [false, false]),
            (".bilinea-config".into(), "mine", [false, false]),
            (".bilinea-notes-for-monday-second.draft".into(), "mine", [false, false]),
        ];
        for (name, contents, goes) in cases {
            for (is_old, goes) in [false, true].into_iter().zip(goes) {
                let folder = tempfile::tempdir().unwrap();
                let path = folder.path().join(&name);
                fs::write(&path, contents).unwrap();
                if is_old {
                    age(&File::open(&path).unwrap());
                }
                sweep(folder.path());
                assert_eq!(!path.exists(), goes, "{name} with '{contents}', old: {is_old}");
            }
        }
    }
}
