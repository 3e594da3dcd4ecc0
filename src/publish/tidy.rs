//! Which files at a destination a publication may replace or remove.

use std::collections::BTreeSet;

use super::plain::ARCHIVE_STEM;
use super::{Destination, IMMUTABLE};
use crate::error::{Context, Result, error};
use crate::format::zoi::{ADVISORIES_FILE, AdvisoriesFile, PACKAGES_FILE, REPO_FILE};
use crate::fs;
use crate::parse::{Limits, json, yaml};
use crate::trust::{Descriptor, sha256_hex};

fn is_foreign_page(destination: &Destination, path: &str, limits: &Limits) -> Result<bool> {
    /// Every page of the site has this in its head.
    const MARK: &[u8] = br#"feed.atom" title="Advisories">"#;
    let page = if path.ends_with(".html") {
        destination.read(path, limits.document())?
    } else {
        None
    };
    Ok(page.is_some_and(|(bytes, _)| memchr::memmem::find(&bytes, MARK).is_none()))
}

/// A first publication must not land on a registry or on someone's site. One that was cut short has left shards.
pub(super) fn refuse_to_overwrite(
    destination: &Destination,
    with_site: bool,
    limits: &Limits,
) -> Result<()> {
    let has_registry = destination.read(REPO_FILE, limits.yaml())?.is_some()
        && destination.list("shards/")?.is_empty();
    let taken = match has_registry {
        true => REPO_FILE,
        false if with_site && is_foreign_page(destination, "index.html", limits)? => "index.html",
        false => return Ok(()),
    };
    Err(
        error!("publishing would overwrite this file, which no publication wrote")
            .in_file(destination.name_of(taken))
            .hint("publish into a folder of its own, or move the file away"),
    )
}

/// The advisory files of the standing publication, by its `advisories.json` if that is the one that it signed.
pub(super) fn advisory_files(destination: &Destination, standing: &Descriptor) -> Vec<String> {
    let file = standing
        .files
        .iter()
        .find(|file| file.url == ADVISORIES_FILE);
    let listed =
        file.and_then(|file| json::read::<AdvisoriesFile>(&destination.read_signed(file)?).ok());
    let paths = listed
        .iter()
        .flat_map(AdvisoriesFile::paths)
        .map(|(_, path)| path);
    paths
        .filter(|path| yaml::is_yaml_name(path) && fs::stays_inside(path))
        .map(str::to_owned)
        .collect()
}

/// A file that is no longer written would go on saying what is no longer true.
pub(super) fn remove_outdated(
    destination: &Destination,
    written: &BTreeSet<String>,
    previous: &Descriptor,
    old_advisories: Vec<String>,
    limits: &Limits,
) -> Result<()> {
    let pages = destination
        .list("advisories/")?
        .into_keys()
        .chain(destination.list("packages/")?.into_keys())
        .filter(|path| path.ends_with(".html") && path.matches('/').count() == 1);
    let had_site = destination
        .list("assets/")?
        .contains_key("assets/search-index.js");
    let fixed = ["index.html", "feed.atom", "assets/search-index.js"].map(str::to_owned);
    let is_optional = |path: &String| {
        (path.starts_with(ARCHIVE_STEM) && !path.contains('/'))
            || [REPO_FILE, ADVISORIES_FILE, PACKAGES_FILE].contains(&path.as_str())
    };
    let plain = previous
        .files
        .iter()
        .chain([&previous.archive])
        .map(|file| file.url.clone())
        .filter(is_optional);
    let old = pages
        .chain(fixed)
        .filter(|_| had_site)
        .chain(plain)
        .chain(old_advisories);
    old.filter(|path| !written.contains(path))
        .try_for_each(|path| {
            if is_foreign_page(destination, &path, limits)? {
                Ok(())
            } else {
                destination.remove(&path)
            }
        })
}

/// Removes the shards, signatures and descriptors that neither this descriptor nor a recent one uses.
pub(super) fn prune(
    destination: &Destination,
    current: &Descriptor,
    limits: &Limits,
) -> Result<usize> {
    let mut used: BTreeSet<String> = current
        .shards
        .iter()
        .map(|shard| shard.url.clone())
        .collect();
    for digest in current
        .previous
        .iter()
        .cloned()
        .chain([sha256_hex(&json::compact(current)?)])
    {
        let copy = format!("descriptors/{digest}.json");
        if let Some((bytes, _)) = destination.read(&copy, limits.manifest())? {
            used.extend(
                json::read_exact::<Descriptor>(&bytes)
                    .in_file(destination.name_of(&copy))?
                    .shards
                    .into_iter()
                    .map(|shard| shard.url),
            );
        }
        used.extend([copy, format!("signatures/{digest}.json")]);
    }
    let is_ours = |path: &String| {
        path.rsplit('/')
            .next()
            .and_then(|name| name.split('.').next())
            .is_some_and(|stem| {
                stem.len() == 64 && stem.bytes().all(|byte| byte.is_ascii_hexdigit())
            })
    };
    let mut pruned = 0;
    for folder in IMMUTABLE {
        for path in destination
            .list(folder)?
            .into_keys()
            .filter(|path| is_ours(path) && !used.contains(path))
        {
            // A publisher that has started since may be counting on this very file.
            if destination.check_claim().is_err() {
                return Ok(pruned);
            }
            destination.remove(&path)?;
            pruned += 1;
        }
    }
    Ok(pruned)
}
