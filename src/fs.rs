//! The file system: bounded reads, atomic writes, locks and folder walks.
//!
//! Errors from here name the path. Random numbers and the build time are here too, as the other
//! things that are asked of the operating system.

use std::env;
use std::ffi::OsStr;
use std::fs::{self, DirEntry, File, TryLockError};
use std::io::{self, Write};
#[cfg(unix)]
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use tempfile::NamedTempFile;

use crate::error::{Context, Error, ErrorKind, Result, error};
use crate::parse::{Limit, Limits, text, time};

/// Reads a whole file, unless it is larger than `limit`.
pub(crate) fn read(path: &Path, limit: Limit) -> Result<Vec<u8>> {
    let file = File::open(path).in_file(path.display())?;
    let size = file.metadata().in_file(path.display())?.len();

    limit.read(file, Some(size)).in_file(path.display())
}

/// Reads a whole file under the limit for its kind, which `name` and its first bytes tell. The
/// caller names the file in errors, since it may be a download.
pub(crate) fn read_document(path: &Path, name: &str, limits: &Limits) -> Result<Vec<u8>> {
    let file = File::open(path)?;
    let size = file.metadata()?.len();

    limits.read_document(name, file, Some(size))
}

/// Reads a whole file, which may be compressed. `limit` bounds its unpacked size too.
pub(crate) fn read_unpacked(path: &Path, limit: Limit) -> Result<Vec<u8>> {
    let unpacked = text::decompress(read(path, limit)?, limit).in_file(path.display())?;
    Ok(unpacked.into_owned())
}

/// The names of the folders in a folder, in order. There are none if it cannot be read.
pub(crate) fn subfolders(path: &Path) -> Vec<String> {
    let mut names = Vec::new();
    for entry in fs::read_dir(path).into_iter().flatten().flatten() {
        if entry.path().is_dir() {
            names.push(entry.file_name().to_string_lossy().into_owned());
        }
    }
    names.sort();
    names
}

/// The bytes of all files below a folder. No link is followed, and what cannot be read counts as 0.
pub(crate) fn size_of_folder(root: &Path) -> u64 {
    let mut size = 0;
    let mut pending_folders = vec![root.to_owned()];

    while let Some(folder) = pending_folders.pop() {
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            match entry.metadata() {
                Ok(metadata) if metadata.is_dir() => pending_folders.push(entry.path()),
                Ok(metadata) => size += metadata.len(),
                Err(_) => {}
            }
        }
    }
    size
}

/// Turns "does not exist" into `None`.
pub(crate) fn optional<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Ok(value) => Ok(Some(value)),
        Err(error) if error.is(ErrorKind::NotFound) => Ok(None),
        Err(error) => Err(error),
    }
}

/// The folder that holds a file, which is `.` for a bare file name.
pub(crate) fn folder_of(path: &Path) -> &Path {
    match path.parent() {
        Some(parent) if !parent.as_os_str().is_empty() => parent,
        _ => Path::new("."),
    }
}

/// A path below `root`, with forward slashes.
pub(crate) fn relative(root: &Path, path: &Path) -> String {
    let below_root = path.strip_prefix(root).unwrap_or(path);
    let parts: Vec<_> = below_root.iter().map(OsStr::to_string_lossy).collect();
    parts.join("/")
}

/// Whether a relative path from a document stays below the folder that it is resolved against, on
/// Unix and on Windows alike.
pub(crate) fn stays_inside(path: &str) -> bool {
    const SEPARATORS: [char; 2] = ['/', '\\'];

    let is_absolute = path.starts_with(SEPARATORS);
    let has_drive_letter = path.as_bytes().get(1) == Some(&b':');
    let climbs = path.split(SEPARATORS).any(|part| part == "..");

    !is_absolute && !has_drive_letter && !climbs
}

/// Creates a folder and its parents, if they do not exist.
pub(crate) fn create_folder(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder).during(format_args!("cannot create {}", folder.display()))
}

/// What a write must survive.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Durability {
    /// The bytes reach the disk, so they survive a power cut.
    Flushed,
    /// The bytes reach the operating system, so they survive only the death of the process.
    Cached,
}

/// Creates a hidden file that is removed when dropped. It has the permissions of an ordinary file,
/// since it is to be renamed into one.
pub(crate) fn stage_in(folder: &Path) -> io::Result<NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(fs::Permissions::from_mode(0o666));
    builder.prefix(".vexary-").tempfile_in(folder)
}

/// Replaces a file so that a reader, or a crash, sees all of the old one or all of the new.
pub(crate) fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    write_with(path, bytes, Durability::Flushed)
}

/// [`write()`], with a choice of durability.
pub(crate) fn write_with(path: &Path, bytes: &[u8], durability: Durability) -> Result<()> {
    create_folder(folder_of(path))?;
    replace(path, bytes, durability).during(format_args!("cannot write {}", path.display()))
}

fn replace(path: &Path, bytes: &[u8], durability: Durability) -> io::Result<()> {
    let mut staged = stage_in(folder_of(path))?;
    if let Ok(existing) = fs::metadata(path) {
        staged.as_file().set_permissions(existing.permissions())?;
    }

    staged.as_file_mut().write_all(bytes)?;
    if durability == Durability::Flushed {
        staged.as_file().sync_all()?;
    }

    staged.persist(path)?;
    Ok(())
}

/// Writes a file that the user named. It may be a link, which is kept, or a device or a pipe, which
/// cannot be replaced.
pub(crate) fn write_named(path: &Path, bytes: &[u8]) -> Result<()> {
    // `/dev/stdout` passes for an ordinary file when the shell has redirected it to one.
    if let Ok(existing) = fs::metadata(path)
        && (!existing.is_file() || path.starts_with("/dev"))
    {
        return append(path, bytes).during(format_args!("cannot write {}", path.display()));
    }

    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    write(&target, bytes)
}

fn append(path: &Path, bytes: &[u8]) -> io::Result<()> {
    File::options().append(true).open(path)?.write_all(bytes)
}

/// Removes a file, if it exists.
pub(crate) fn remove(path: &Path) -> Result<()> {
    let removed = fs::remove_file(path).map_err(Error::from);
    optional(removed).during(format_args!("cannot remove {}", path.display()))?;
    Ok(())
}

/// Opens the file that stands for a folder's lock, without taking the lock.
pub(crate) fn open_lock_file(folder: &Path) -> Result<File> {
    create_folder(folder)?;

    // Unix can lock the folder itself, which leaves nothing behind.
    let opened = if cfg!(unix) {
        File::open(folder)
    } else {
        File::create(folder.join(".lock"))
    };
    opened.during(format_args!("cannot lock {}", folder.display()))
}

/// Waits for a folder's lock, which lasts until the result is dropped or the process dies.
pub(crate) fn lock(folder: &Path) -> Result<File> {
    loop {
        let file = open_lock_file(folder)?;
        file.lock()
            .during(format_args!("cannot lock {}", folder.display()))?;
        if is_lock_of(&file, folder) {
            return Ok(file);
        }
    }
}

/// Takes a folder's lock, or gives `None` if another process has it.
pub(crate) fn try_lock(folder: &Path) -> Result<Option<File>> {
    let file = open_lock_file(folder)?;
    match file.try_lock() {
        Ok(()) => Ok(is_lock_of(&file, folder).then_some(file)),
        Err(TryLockError::WouldBlock) => Ok(None),
        Err(TryLockError::Error(error)) => {
            Err(error).during(format_args!("cannot lock {}", folder.display()))
        }
    }
}

/// Whoever held the lock before may have removed the folder, and the lock then guards nothing.
#[cfg(unix)]
fn is_lock_of(file: &File, folder: &Path) -> bool {
    match (file.metadata(), fs::metadata(folder)) {
        (Ok(locked), Ok(current)) => locked.ino() == current.ino(),
        _ => folder.exists(),
    }
}

#[cfg(not(unix))]
fn is_lock_of(_file: &File, folder: &Path) -> bool {
    folder.exists()
}

/// Every file below `root`, sorted, leaving out hidden names and the folders that `enter` declines.
pub(crate) fn walk(root: &Path, enter: &dyn Fn(&Path) -> bool) -> Result<Vec<PathBuf>> {
    let mut walk = Walk {
        root,
        enter,
        pending_folders: vec![root.to_owned()],
        followed_links: Vec::new(),
        files: Vec::new(),
    };

    while let Some(folder) = walk.pending_folders.pop() {
        for entry in fs::read_dir(&folder).in_file(folder.display())? {
            walk.visit(&folder, &entry.in_file(folder.display())?)?;
        }
    }

    walk.files.sort();
    Ok(walk.files)
}

struct Walk<'a> {
    root: &'a Path,
    enter: &'a dyn Fn(&Path) -> bool,
    pending_folders: Vec<PathBuf>,
    /// The canonical path of each folder that a link has led to.
    followed_links: Vec<PathBuf>,
    files: Vec<PathBuf>,
}

impl Walk<'_> {
    fn visit(&mut self, folder: &Path, entry: &DirEntry) -> Result<()> {
        if is_hidden(&entry.file_name()) {
            return Ok(());
        }

        let path = entry.path();
        let kind = entry.file_type().in_file(folder.display())?;
        if kind.is_symlink() {
            return self.visit_link(path);
        }

        if kind.is_dir() {
            self.queue_folder(path);
        } else if kind.is_file() {
            self.files.push(path);
        }
        Ok(())
    }

    fn visit_link(&mut self, link: PathBuf) -> Result<()> {
        if link.is_dir() {
            let target = fs::canonicalize(&link)?;
            if self.leads_to_new_files(&target)? {
                self.followed_links.push(target);
                self.queue_folder(link);
            }
        } else if link.is_file() || !link.exists() {
            // A broken link is listed, so that the caller reports it when it fails to read it.
            self.files.push(link);
        }
        Ok(())
    }

    /// A link to a folder is followed once, unless it leads to files that the walk meets anyway.
    fn leads_to_new_files(&self, target: &Path) -> Result<bool> {
        let root = fs::canonicalize(self.root)?;

        let is_walked_anyway = target
            .strip_prefix(&root)
            .is_ok_and(|below_root| !below_root.iter().any(is_hidden));
        let holds_root = root.starts_with(target);
        let was_followed = self.followed_links.iter().any(|known| known == target);

        Ok(!is_walked_anyway && !holds_root && !was_followed)
    }

    fn queue_folder(&mut self, folder: PathBuf) {
        if (self.enter)(&folder) {
            self.pending_folders.push(folder);
        }
    }
}

fn is_hidden(name: &OsStr) -> bool {
    name.as_encoded_bytes().starts_with(b".")
}

/// Bytes from the operating system's secure random number generator.
pub(crate) fn random<const BYTES: usize>() -> Result<[u8; BYTES]> {
    let mut bytes = [0; BYTES];
    getrandom::fill(&mut bytes)
        .map_err(|cause| error!("the system gives no random numbers: {cause}"))?;
    Ok(bytes)
}

pub(crate) fn random_hex<const BYTES: usize>() -> Result<String> {
    random::<BYTES>().map(hex::encode)
}

/// The time to write into files: `SOURCE_DATE_EPOCH`, as reproducible builds set it, or else now.
pub(crate) fn build_time() -> Result<Timestamp> {
    let value = env::var("SOURCE_DATE_EPOCH").unwrap_or_default();
    if value.is_empty() {
        return Ok(time::now());
    }

    parse_unix_time(&value)
        .ok_or_else(|| error!("SOURCE_DATE_EPOCH is `{value}`, not a number of seconds since 1970"))
}

fn parse_unix_time(text: &str) -> Option<Timestamp> {
    let seconds: u32 = text.trim().parse().ok()?;
    Timestamp::from_second(seconds.into()).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn absolute_and_climbing_paths_do_not_stay_inside() {
        for path in ["a/b.json", "./a", "a..b/c"] {
            assert!(stays_inside(path), "{path}");
        }
        for path in ["/a", "\\a", "C:a", "../a", "a\\..\\b"] {
            assert!(!stays_inside(path), "{path}");
        }
    }

    #[test]
    fn a_bare_file_name_is_in_the_current_folder() {
        assert_eq!(folder_of(Path::new("a.json")), Path::new("."));
        assert_eq!(folder_of(Path::new("b/a.json")), Path::new("b"));
    }

    #[cfg(unix)]
    #[test]
    fn a_walk_meets_each_visible_file_once() {
        use std::os::unix::fs::symlink;

        let folder = tempfile::tempdir().unwrap();
        let root = folder.path();
        for name in ["a/file", "declined/file", ".hidden/file"] {
            write(&root.join(name), b"").unwrap();
        }
        symlink("a", root.join("again")).unwrap();
        symlink("..", root.join("a/up")).unwrap();
        symlink(".hidden", root.join("shown")).unwrap();
        symlink("missing", root.join("broken")).unwrap();

        let files = walk(root, &|folder| !folder.ends_with("declined")).unwrap();

        let names: Vec<_> = files.iter().map(|file| relative(root, file)).collect();
        assert_eq!(names, ["a/file", "broken", "shown/file"]);
    }
}
