//! Tells whether a local source has changed, without reading it.

use std::fs::Metadata;
use std::path::Path;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::signed::published_folder_of;
use crate::error::{Context, Result};
use crate::format::vex_repository::INDEX;
use crate::fs;
use crate::trust::DESCRIPTOR;

/// File times come from a clock that ticks about this coarsely, or in whole seconds on some file systems.
const FINE_TICK: Duration = Duration::from_millis(12);
const COARSE_TICK: Duration = Duration::from_secs(2);

/// The change time, which unlike the modification time cannot be set back, and the inode.
#[cfg(unix)]
fn changed(metadata: &Metadata) -> (Duration, u64) {
    use std::os::unix::fs::MetadataExt;
    (
        Duration::new(metadata.ctime().max(0) as u64, metadata.ctime_nsec() as u32),
        metadata.ino(),
    )
}

#[cfg(not(unix))]
fn changed(metadata: &Metadata) -> (Duration, u64) {
    (
        metadata
            .modified()
            .ok()
            .and_then(|time| time.duration_since(UNIX_EPOCH).ok())
            .unwrap_or_default(),
        0,
    )
}

/// A hash of the names, sizes and times of its files. `None` if a change right now could leave those as they are.
pub(super) fn of(path: &Path) -> Result<Option<String>> {
    // An index or a manifest stands for the folder that it describes.
    let path = match path.file_name() {
        Some(name) if name == INDEX && path.is_file() => fs::folder_of(path),
        _ => published_folder_of(path).unwrap_or(path),
    };
    let descriptor = path.join(DESCRIPTOR);
    let files = match path.is_dir() {
        true if descriptor.exists() => vec![descriptor],
        true => fs::walk(path, &|_| true)?,
        false => vec![path.to_owned()],
    };
    let (mut hasher, mut newest) = (blake3::Hasher::new(), Duration::ZERO);
    for file in files {
        let metadata = std::fs::metadata(&file)
            .or_else(|_| std::fs::symlink_metadata(&file))
            .in_file(file.display())?;
        let (time, inode) = changed(&metadata);
        newest = newest.max(time);
        hasher.update(
            file.strip_prefix(path)
                .unwrap_or(&file)
                .as_os_str()
                .as_encoded_bytes(),
        );
        hasher.update(
            &[time.as_nanos(), inode.into(), metadata.len().into()]
                .map(u128::to_le_bytes)
                .concat(),
        );
    }
    let age = SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .unwrap_or_default()
        .checked_sub(newest);
    match age {
        Some(age) if newest.subsec_nanos() == 0 && age < COARSE_TICK => return Ok(None),
        // Once the tick has passed, any later change gets a later time.
        Some(age) if age < FINE_TICK => std::thread::sleep(FINE_TICK - age),
        _ => {}
    }
    Ok(Some(hasher.finalize().to_hex().to_string()))
}
