//! Files: bounded reads, atomic writes, and folder walks.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use crate::error::{Context, Error, ErrorKind, Result, error};
use crate::parse::Limit;

pub(crate) fn read(path: &Path, limit: Limit) -> Result<Vec<u8>> {
    let read = || {
        let file = File::open(path)?;
        let size = file.metadata()?.len();
        limit.read(file, Some(size))
    };
    read().in_file(path.display())
}

/// Turns "does not exist" into `None`.
pub(crate) fn optional<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if error.is(ErrorKind::NotFound) => Ok(None),
        other => other.map(Some),
    }
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

pub(crate) fn create_folder(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder).during(format_args!("cannot create {}", folder.display()))
}

/// Whether a write must survive a power cut, and not only the death of the process.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Durability {
    Flushed,
    Cached,
}

/// A hidden file that is removed when dropped, with the permissions of an ordinary one.
pub(crate) fn stage_in(folder: &Path) -> std::io::Result<tempfile::NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    builder.prefix(".vexary-").tempfile_in(folder)
}

/// Replaces a file so that a reader, or a crash, sees all of the old one or all of the new.
pub(crate) fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    write_with(path, bytes, Durability::Flushed)
}

pub(crate) fn write_with(path: &Path, bytes: &[u8], durability: Durability) -> Result<()> {
    create_folder(folder_of(path))?;
    let replace = || -> std::io::Result<()> {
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
    };
    replace().during(format_args!("cannot write {}", path.display()))
}

/// Writes a file that the user named. It may be a link, which is kept, or a device or pipe, which cannot be replaced.
pub(crate) fn write_named(path: &Path, bytes: &[u8]) -> Result<()> {
    match fs::metadata(path) {
        Ok(existing) if !existing.is_file() || path.starts_with("/dev") => {
            let append = File::options()
                .append(true)
                .open(path)
                .and_then(|mut file| file.write_all(bytes));
            append.during(format_args!("cannot write {}", path.display()))
        }
        _ => write(
            &fs::canonicalize(path).unwrap_or_else(|_| path.to_owned()),
            bytes,
        ),
    }
}

pub(crate) fn remove(path: &Path) -> Result<()> {
    optional(fs::remove_file(path).map_err(Error::from))
        .map(drop)
        .during(format_args!("cannot remove {}", path.display()))
}

/// Opens the file that stands for a folder's lock. Unix can lock the folder itself, which leaves nothing behind.
pub(crate) fn folder_lock(folder: &Path) -> Result<File> {
    create_folder(folder)?;
    let opened = if cfg!(unix) {
        File::open(folder)
    } else {
        File::create(folder.join(".lock"))
    };
    opened.during(format_args!("cannot lock {}", folder.display()))
}

/// Waits for a folder's lock, which lasts until the result is dropped or the process dies.
pub(crate) fn lock(folder: &Path) -> Result<File> {
    let file = folder_lock(folder)?;
    file.lock()
        .during(format_args!("cannot lock {}", folder.display()))?;
    Ok(file)
}

/// A path below `root`, with forward slashes.
pub(crate) fn relative(root: &Path, path: &Path) -> String {
    let parts: Vec<_> = path
        .strip_prefix(root)
        .unwrap_or(path)
        .iter()
        .map(|part| part.to_string_lossy())
        .collect();
    parts.join("/")
}

/// Whether a relative path from a document stays below the folder that it is resolved against.
pub(crate) fn stays_inside(path: &str) -> bool {
    let has_drive = path.as_bytes().get(1) == Some(&b':');
    !path.starts_with(['/', '\\'])
        && !has_drive
        && !path.split(['/', '\\']).any(|part| part == "..")
}

/// Every file below `root`, sorted, leaving out hidden names and the folders that `enter` declines.
pub(crate) fn walk(root: &Path, enter: &dyn Fn(&Path) -> bool) -> Result<Vec<PathBuf>> {
    let (mut files, mut folders) = (Vec::new(), vec![root.to_owned()]);
    let mut linked_folders = Vec::new();
    while let Some(folder) = folders.pop() {
        for entry in fs::read_dir(&folder).in_file(folder.display())? {
            let entry = entry.in_file(folder.display())?;
            if entry.file_name().as_encoded_bytes().starts_with(b".") {
                continue;
            }
            let (path, kind) = (entry.path(), entry.file_type().in_file(folder.display())?);
            if kind.is_symlink() && path.is_dir() {
                // A link to a folder is followed once, unless it leads to files that the walk meets anyway.
                let (target, home) = (fs::canonicalize(&path)?, fs::canonicalize(root)?);
                let is_hidden = |part: &std::ffi::OsStr| part.as_encoded_bytes().starts_with(b".");
                let is_met_anyway = target
                    .strip_prefix(&home)
                    .is_ok_and(|inner| !inner.iter().any(is_hidden));
                if !is_met_anyway && !home.starts_with(&target) && !linked_folders.contains(&target)
                {
                    linked_folders.push(target);
                    folders.extend(enter(&path).then_some(path));
                }
            } else if kind.is_dir() {
                folders.extend(enter(&path).then_some(path));
            } else if kind.is_file() || (kind.is_symlink() && (path.is_file() || !path.exists())) {
                files.push(path);
            }
        }
    }
    files.sort();
    Ok(files)
}

pub(crate) fn random_hex<const BYTES: usize>() -> Result<String> {
    random::<BYTES>().map(hex::encode)
}

pub(crate) fn random<const BYTES: usize>() -> Result<[u8; BYTES]> {
    let mut bytes = [0; BYTES];
    getrandom::fill(&mut bytes)
        .map_err(|fault| error!("the system gives no random numbers: {fault}"))?;
    Ok(bytes)
}

/// The time to write into files: `SOURCE_DATE_EPOCH`, or else now.
pub(crate) fn build_time() -> Result<jiff::Timestamp> {
    match std::env::var("SOURCE_DATE_EPOCH")
        .ok()
        .filter(|value| !value.is_empty())
    {
        None => Ok(crate::parse::time::now()),
        Some(value) => (value.trim().parse().ok())
            .and_then(|seconds: u32| jiff::Timestamp::from_second(seconds.into()).ok())
            .ok_or_else(|| {
                error!("SOURCE_DATE_EPOCH is `{value}`, not a number of seconds since 1970")
            }),
    }
}
