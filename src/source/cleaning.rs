//! Lists the store's folders with the source that each belongs to, and removes them.
//!
//! Several configs may share a cache, so a folder that this config does not know may still be a
//! source's only copy. Only those that `one_off` has marked are ever removed unasked.

use std::path::{Path, PathBuf};

use super::one_off::{self, Marker};
use super::{built_in, cache};
use crate::collections::Map;
use crate::config::{Config, Origin, Source};
use crate::error::{Context, Result};
use crate::fs;
use crate::parse::time::Period;
use crate::store::Slot;

/// Whose data a folder holds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Owner {
    Configured,
    BuiltIn,
    /// A location that was given with `--source`.
    OneOff,
    /// Another config's source, one whose settings have changed, or an earlier release's one-off.
    Unknown,
}

/// One source's folder in the store.
pub(crate) struct CachedSource {
    pub folder: PathBuf,
    pub owner: Owner,
    pub name: Option<String>,
    pub location: Option<String>,
    pub size: u64,
    /// Only a one-off source's uses are recorded.
    pub unused_for: Option<Period>,
}

#[derive(PartialEq)]
pub(crate) enum Removal {
    Removed,
    /// Another process is updating it, or has just come to rely on it.
    InUse,
}

impl CachedSource {
    /// Every folder of the store, by owner and then by name.
    pub fn list(config: &Config) -> Result<Vec<Self>> {
        let known = known_sources(config);
        let mut all = Vec::new();
        for folder in store_folders(config)? {
            let source = known.get(&folder);
            all.push(Self::new(folder, source));
        }

        all.sort_by_cached_key(|cached| (cached.owner, cached.name.clone(), cached.folder.clone()));
        Ok(all)
    }

    fn new(folder: PathBuf, known: Option<&Source>) -> Self {
        let mut cached = Self {
            owner: Owner::Unknown,
            name: None,
            location: None,
            size: fs::size_of_folder(&folder),
            unused_for: None,
            folder,
        };

        if let Some(source) = known {
            cached.owner = match source.origin {
                Origin::BuiltIn => Owner::BuiltIn,
                _ => Owner::Configured,
            };
            cached.name = Some(source.name.clone());
            cached.location = Some(source.shown_location().to_owned());
        } else if let Some(unused_for) = one_off::time_unused(&cached.folder) {
            let marker = Marker::read(&cached.folder);
            cached.owner = Owner::OneOff;
            cached.name = Some(marker.name);
            cached.location = Some(marker.location);
            cached.unused_for = Some(unused_for);
        }
        cached
    }

    pub fn remove(&self) -> Result<Removal> {
        remove_if(&self.folder, |folder| {
            self.owner != Owner::OneOff || one_off::time_unused(folder).is_some()
        })
    }
}

/// Removes the one-off sources that have long been unused. It comes after other work, which a
/// failure here must not spoil, so whatever cannot be removed is left for the next time.
pub(super) fn collect_expired(config: &Config) {
    let mut expired = store_folders(config).unwrap_or_default();
    expired.retain(|folder| one_off::has_expired(folder));
    if expired.is_empty() {
        return;
    }

    let known = known_sources(config);
    for folder in expired {
        if !known.contains_key(&folder) {
            let _ = remove_if(&folder, one_off::has_expired);
        }
    }
}

/// `still_may` is asked once the folder's lock is held. A reader keeps the index that it opened.
fn remove_if(folder: &Path, still_may: impl Fn(&Path) -> bool) -> Result<Removal> {
    let lock = fs::try_lock(folder)?;
    if lock.is_none() || !still_may(folder) {
        return Ok(Removal::InUse);
    }

    std::fs::remove_dir_all(folder).during(format_args!("cannot remove {}", folder.display()))?;
    Ok(Removal::Removed)
}

/// Each source of this config by its folder, whether or not it is enabled.
fn known_sources(config: &Config) -> Map<PathBuf, Source> {
    let configured = config.settings.sources.iter().cloned();
    built_in::all_known(config)
        .into_iter()
        .chain(configured)
        .map(|source| (cache::slot(config, &source).path(""), source))
        .collect()
}

/// Whatever is not named by a hash, or is a link, was not made by the store and is left out.
fn store_folders(config: &Config) -> Result<Vec<PathBuf>> {
    let any_slot = Slot::new(&config.cache, "").path("");
    let store = fs::folder_of(&any_slot);
    let Some(entries) = fs::optional(std::fs::read_dir(store).in_file(store.display()))? else {
        return Ok(Vec::new());
    };

    let mut folders = Vec::new();
    for entry in entries {
        let entry = entry.in_file(store.display())?;
        let is_hash = entry
            .file_name()
            .as_encoded_bytes()
            .iter()
            .all(u8::is_ascii_hexdigit);
        if is_hash && entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            folders.push(entry.path());
        }
    }
    Ok(folders)
}
