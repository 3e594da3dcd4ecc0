//! The marker in the folder of a location that was given with `--source`.
//!
//! No config lists such a location, so only the marker tells that its folder may be removed. The
//! marker's modification time is the folder's last use.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

use super::place::Place;
use crate::config::{Origin, Source};
use crate::error::Result;
use crate::fs::{self, Durability};
use crate::parse::time::Period;
use crate::parse::{Limits, json};
use crate::store::Slot;

const MARKER_FILE: &str = "one-off.json";

/// A use is recorded only this often, so that most audits write nothing.
const USE_PRECISION: Period = Period::hours(1);
const KEPT_UNUSED: Period = Period::days(30);
/// For a path that is no longer there, such as a build's temporary folder.
const KEPT_WITHOUT_FILES: Period = Period::days(1);

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Marker {
    pub name: String,
    /// Without its query, which may hold a token.
    pub location: String,
    /// The absolute path of a local source.
    path: Option<PathBuf>,
}

impl Marker {
    /// A marker that is damaged still marks its folder.
    pub fn read(folder: &Path) -> Self {
        fs::read(&folder.join(MARKER_FILE), Limits::default().manifest())
            .and_then(|bytes| json::read_exact(&bytes))
            .unwrap_or_default()
    }

    fn write(source: &Source, slot: &Slot) -> Result<()> {
        let path = match Place::of(source)? {
            Place::Local(path, _) => Some(std::path::absolute(path)?),
            Place::Web(..) | Place::Git(_) => None,
        };
        let marker = Self {
            name: source.name.clone(),
            location: source.shown_location().to_owned(),
            path,
        };

        let text = json::pretty(&marker)?;
        fs::write_with(&slot.path(MARKER_FILE), text.as_bytes(), Durability::Cached)
    }
}

/// Marks a one-off source's folder, whose lock is held. One that has data already is left as it
/// is: a configured source of the same name and location shares it, perhaps in another config.
pub(super) fn mark_if_new(source: &Source, slot: &Slot) {
    if is_one_off(source) && fs::size_of_folder(&slot.path("")) == 0 {
        // Without its marker, the folder is merely never removed unasked.
        let _ = Marker::write(source, slot);
    }
}

/// Keeps a marked folder from being collected: for a while, or for good if a configured or built-in
/// source has come to use it. Failures are ignored, since the cache may be read-only.
pub(super) fn record_use(source: &Source, slot: &Slot) {
    let Some(unused) = time_unused(&slot.path("")) else {
        return;
    };

    let marker = slot.path(MARKER_FILE);
    if !is_one_off(source) {
        let _ = fs::remove(&marker);
    } else if unused > USE_PRECISION {
        let file = File::options().write(true).open(marker);
        let _ = file.and_then(|file| file.set_modified(SystemTime::now()));
    }
}

/// Gives `None` for a folder with no marker.
pub(super) fn time_unused(folder: &Path) -> Option<Period> {
    let used_at = folder.join(MARKER_FILE).metadata().ok()?.modified().ok()?;
    Some(Period(used_at.elapsed().unwrap_or(Duration::ZERO)))
}

pub(super) fn has_expired(folder: &Path) -> bool {
    match time_unused(folder) {
        Some(unused) if unused > KEPT_UNUSED => true,
        Some(unused) if unused > KEPT_WITHOUT_FILES => {
            Marker::read(folder).path.is_some_and(|path| !path.exists())
        }
        _ => false,
    }
}

fn is_one_off(source: &Source) -> bool {
    matches!(source.origin, Origin::CommandLine | Origin::Served)
}
