//! The sources that need no set-up: VEX Hub, OSV's feed for each ecosystem, Zoi's registries, KEV and EPSS.
//!
//! They rank below every configured source. This file only describes them; they are synced like
//! any other source.

use std::collections::BTreeSet;

use super::cache::slot;
use crate::config::{Config, Origin, Source, check_name};
use crate::ecosystem::{ECOSYSTEMS, Ecosystem};
use crate::fs;
use crate::parse::text::percent_decode;

pub(crate) const VEXHUB: &str = "vexhub";
pub(crate) const KEV: &str = "kev";
pub(crate) const EPSS: &str = "epss";
/// The family of OSV's feeds, such as `osv-npm`. A family's name stands for all of its sources.
pub(crate) const OSV: &str = "osv";
/// The family of Zoi's registries, which are named `zoi-HANDLE`.
pub(crate) const ZOI: &str = "zoi";

/// A folder of the cache with an empty file for each Zoi handle that has been fetched.
const USED_HANDLES: &str = "zoi-handles";

pub(crate) fn vexhub(config: &Config) -> Source {
    Source::new(VEXHUB, &config.settings.sync.vexhub_url, Origin::BuiltIn)
}

/// KEV and EPSS. They only rank findings, so any run can do without them.
pub(crate) fn exploitation(config: &Config) -> [Source; 2] {
    let sync = &config.settings.sync;
    [
        Source::new(KEV, &sync.kev_url, Origin::BuiltIn),
        Source::new(EPSS, &sync.epss_url, Origin::BuiltIn),
    ]
}

pub(crate) fn is_exploitation(source: &Source) -> bool {
    source.origin == Origin::BuiltIn && [KEV, EPSS].contains(&source.name.as_str())
}

/// OSV's `all.zip` for one ecosystem.
pub(crate) fn osv(config: &Config, ecosystem: &Ecosystem) -> Source {
    let base = config.settings.sync.osv_base_url.trim_end_matches('/');
    let folder = if base.contains("://") {
        ecosystem.osv_name.replace(' ', "%20")
    } else {
        ecosystem.osv_name.to_owned()
    };

    let location = format!("{base}/{folder}/all.zip");
    Source::new(&osv_source_name(ecosystem), &location, Origin::BuiltIn)
}

fn osv_source_name(ecosystem: &Ecosystem) -> String {
    let ecosystem = ecosystem.osv_name.to_ascii_lowercase().replace(' ', "-");
    format!("{OSV}-{ecosystem}")
}

/// The registry that Zoi's `registries.json` lists under this handle.
pub(crate) fn zoi(config: &Config, handle: &str) -> Source {
    let name = format!("{ZOI}-{handle}");
    let location = &config.settings.sync.zoi_registries_url;
    Source {
        handle: Some(handle.to_owned()),
        ..Source::new(&name, location, Origin::BuiltIn)
    }
}

/// The built-in source of this name, in any letter case.
pub(crate) fn named(config: &Config, name: &str) -> Option<Source> {
    let name = name.to_ascii_lowercase();
    let mut single = exploitation(config).into_iter().chain([vexhub(config)]);
    if let Some(source) = single.find(|source| source.name == name) {
        return Some(source);
    }
    if let Some(handle) = name.strip_prefix("zoi-") {
        return check_name(handle).is_ok().then(|| zoi(config, handle));
    }
    ecosystem_of(&name).map(|ecosystem| osv(config, ecosystem))
}

/// The ecosystem whose feed a source is, if it is one of OSV's: built in, or a copy that is laid
/// out as OSV has it, such as `mirror/npm/all.zip`.
pub(super) fn ecosystem_of_feed(source: &Source) -> Option<&'static Ecosystem> {
    if source.origin == Origin::BuiltIn {
        return ecosystem_of(&source.name);
    }

    // `./all.zip` tells its folder only as an absolute path.
    let location = match std::path::absolute(&source.location) {
        Ok(path) if !source.is_url() => path.display().to_string(),
        _ => source.location.clone(),
    };
    let mut parts = location.split('?').next()?.rsplit(['/', '\\']);
    if parts.next()? != "all.zip" {
        return None;
    }
    Ecosystem::named(&percent_decode(parts.next()?))
}

/// The names of OSV's feeds, for a user who has mistyped one.
pub(crate) fn osv_source_names() -> Vec<String> {
    ECOSYSTEMS.iter().map(osv_source_name).collect()
}

fn ecosystem_of(source_name: &str) -> Option<&'static Ecosystem> {
    ECOSYSTEMS
        .iter()
        .find(|ecosystem| osv_source_name(ecosystem) == source_name)
}

/// Whether a name is that of a built-in source or of a family, whatever the config says.
pub(crate) fn is_built_in_name(name: &str) -> bool {
    [VEXHUB, OSV, ZOI, KEV, EPSS].contains(&name)
        || name.starts_with("zoi-")
        || ecosystem_of(name).is_some()
}

/// Whether a name stands for a whole family of built-in sources.
pub(crate) fn is_family(config: &Config, name: &str) -> bool {
    is_available(config, name) && [OSV, ZOI].contains(&name)
}

/// Whether built-in sources are on, and no configured source has taken this one's name.
pub(crate) fn is_available(config: &Config, name: &str) -> bool {
    config.built_ins && config.source(name).is_none()
}

/// Whether a built-in source is available, and neither it nor its family has been disabled.
pub(crate) fn is_enabled(config: &Config, name: &str) -> bool {
    let family = name.split('-').next().unwrap_or(name);
    let is_disabled = config.settings.disabled_built_ins.iter().any(|disabled| {
        disabled.eq_ignore_ascii_case(name) || disabled.eq_ignore_ascii_case(family)
    });
    is_available(config, name) && !is_disabled
}

/// The built-in sources to keep current when no input says which are needed: VEX Hub, and those
/// that have been used before. KEV and EPSS are not among them.
pub(crate) fn in_use(config: &Config) -> Vec<Source> {
    let mut sources = all_known(config);
    sources.retain(|source| source.name == VEXHUB || slot(config, source).exists());
    sources.retain(|source| is_enabled(config, &source.name) && !is_exploitation(source));
    sources
}

/// Every built-in source that may have data in the cache, even if it is now turned off.
pub(super) fn all_known(config: &Config) -> Vec<Source> {
    let mut sources = vec![vexhub(config)];
    sources.extend(exploitation(config));
    sources.extend(ECOSYSTEMS.iter().map(|ecosystem| osv(config, ecosystem)));
    sources.extend(
        used_handles(config)
            .iter()
            .map(|handle| zoi(config, handle)),
    );
    sources
}

/// Remembers a Zoi handle for [`in_use`], which has no other list of handles.
pub(super) fn record_use(config: &Config, source: &Source) {
    if let Some(handle) = &source.handle
        && source.origin == Origin::BuiltIn
    {
        // If this fails, the only harm is that a `sync` with no names passes the registry over.
        let _ = fs::write(&config.cache.join(USED_HANDLES).join(handle), &[]);
    }
}

fn used_handles(config: &Config) -> BTreeSet<String> {
    let Ok(entries) = std::fs::read_dir(config.cache.join(USED_HANDLES)) else {
        return BTreeSet::new();
    };
    entries
        .flatten()
        .filter_map(|entry| entry.file_name().into_string().ok())
        .collect()
}
