//! Tells whether a local source has changed, without reading it.
//!
//! A stamp is a hash of the names, sizes and times of the source's files. `update` stores it, and
//! `schedule` compares it at every run.

use std::fs::Metadata;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::kind::signed::published_folder_of;
use crate::error::{Context, Result};
use crate::format::csaf::provider::WELL_KNOWN_FOLDER;
use crate::format::vex_repository::INDEX;
use crate::fs;
use crate::trust::DESCRIPTOR;

/// File times come from a clock that ticks about this coarsely.
const FINE_TICK: Duration = Duration::from_millis(12);
/// Some file systems keep whole seconds only.
const COARSE_TICK: Duration = Duration::from_secs(2);

/// The stamp of a file or folder, or `None` if a change right now could leave the stamp as it is.
pub(super) fn of(path: &Path) -> Result<Option<String>> {
    let root = root_of(path);
    let mut hasher = blake3::Hasher::new();
    let mut newest = Duration::ZERO;

    for file in files_to_watch(root)? {
        let state = FileState::of(&file)?;
        newest = newest.max(state.changed_at);

        let name = file.strip_prefix(root).unwrap_or(&file);
        hasher.update(name.as_os_str().as_encoded_bytes());
        state.hash_into(&mut hasher);
    }

    let now = SystemTime::now().duration_since(UNIX_EPOCH);
    if let Some(age) = now.unwrap_or_default().checked_sub(newest) {
        if newest.subsec_nanos() == 0 && age < COARSE_TICK {
            return Ok(None);
        }
        // Once the tick has passed, any later change gets a later time.
        if age < FINE_TICK {
            std::thread::sleep(FINE_TICK - age);
        }
    }
    Ok(Some(hasher.finalize().to_hex().to_string()))
}

/// An index or a manifest stands for the folder that it describes.
fn root_of(path: &Path) -> &Path {
    match path.file_name() {
        Some(name) if name == INDEX && path.is_file() => fs::folder_of(path),
        _ => published_folder_of(path).unwrap_or(path),
    }
}

fn files_to_watch(root: &Path) -> Result<Vec<PathBuf>> {
    if !root.is_dir() {
        return Ok(vec![root.to_owned()]);
    }

    // A signed repository's descriptor holds the hashes of all its other files.
    let descriptor = root.join(DESCRIPTOR);
    if descriptor.exists() {
        return Ok(vec![descriptor]);
    }

    // A walk passes hidden folders over, and a CSAF provider may have its documents in one.
    let mut files = fs::walk(root, &|_| true)?;
    let well_known = root.join(WELL_KNOWN_FOLDER);
    if well_known.is_dir() {
        files.extend(fs::walk(&well_known, &|_| true)?);
    }
    Ok(files)
}

struct FileState {
    /// The time since the Unix epoch.
    changed_at: Duration,
    inode: u64,
    size: u64,
}

impl FileState {
    fn of(file: &Path) -> Result<Self> {
        // A broken link has only metadata of its own.
        let metadata = std::fs::metadata(file)
            .or_else(|_| std::fs::symlink_metadata(file))
            .in_file(file.display())?;
        Ok(Self::from_metadata(&metadata))
    }

    /// Uses the change time, which unlike the modification time cannot be set back.
    #[cfg(unix)]
    fn from_metadata(metadata: &Metadata) -> Self {
        use std::os::unix::fs::MetadataExt;

        let seconds = metadata.ctime().max(0) as u64;
        Self {
            changed_at: Duration::new(seconds, metadata.ctime_nsec() as u32),
            inode: metadata.ino(),
            size: metadata.len(),
        }
    }

    #[cfg(not(unix))]
    fn from_metadata(metadata: &Metadata) -> Self {
        let modified = metadata.modified().unwrap_or(UNIX_EPOCH);
        Self {
            changed_at: modified.duration_since(UNIX_EPOCH).unwrap_or_default(),
            inode: 0,
            size: metadata.len(),
        }
    }

    fn hash_into(&self, hasher: &mut blake3::Hasher) {
        hasher.update(&self.changed_at.as_nanos().to_le_bytes());
        hasher.update(&u128::from(self.inode).to_le_bytes());
        hasher.update(&u128::from(self.size).to_le_bytes());
    }
}
