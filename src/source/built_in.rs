//! The sources that need no set-up. They rank below every configured one.

use crate::config::{Config, Origin, Source};
use crate::ecosystem::{ECOSYSTEMS, Ecosystem};

pub(crate) const VEXHUB: &str = "vexhub";
/// These two stand for all sources whose names start with them and a hyphen.
pub(crate) const OSV: &str = "osv";
pub(crate) const ZOI: &str = "zoi";

pub(crate) fn vexhub(config: &Config) -> Source {
    Source::new(VEXHUB, &config.settings.sync.vexhub_url, Origin::BuiltIn)
}

fn feed_name(ecosystem: &Ecosystem) -> String {
    format!(
        "{OSV}-{}",
        ecosystem.osv_name.to_ascii_lowercase().replace(' ', "-")
    )
}

pub(crate) fn is_feed(name: &str) -> bool {
    ECOSYSTEMS
        .iter()
        .any(|ecosystem| feed_name(ecosystem) == name)
}

pub(crate) fn osv(config: &Config, ecosystem: &Ecosystem) -> Source {
    let name = feed_name(ecosystem);
    let base = config.settings.sync.osv_base_url.trim_end_matches('/');
    let folder = if base.contains("://") {
        ecosystem.osv_name.replace(' ', "%20")
    } else {
        ecosystem.osv_name.to_owned()
    };
    Source::new(&name, &format!("{base}/{folder}/all.zip"), Origin::BuiltIn)
}

pub(crate) fn zoi(config: &Config, handle: &str) -> Source {
    Source {
        handle: Some(handle.to_owned()),
        ..Source::new(
            &format!("{ZOI}-{handle}"),
            &config.settings.sync.zoi_registries_url,
            Origin::BuiltIn,
        )
    }
}

pub(crate) fn named(config: &Config, name: &str) -> Option<Source> {
    let name = name.to_ascii_lowercase();
    let by_handle = name
        .strip_prefix("zoi-")
        .filter(|handle| crate::config::check_name(handle).is_ok())
        .map(|handle| zoi(config, handle));
    ECOSYSTEMS
        .iter()
        .map(|ecosystem| osv(config, ecosystem))
        .chain([vexhub(config)])
        .chain(by_handle)
        .find(|source| source.name == name)
}

/// A configured source of the same name takes a built-in one's place.
pub(crate) fn is_enabled(config: &Config, name: &str) -> bool {
    let family = name.split('-').next().unwrap_or(name);
    let is_off = |off: &String| off.eq_ignore_ascii_case(name) || off.eq_ignore_ascii_case(family);
    config.built_ins
        && config.source(name).is_none()
        && !config.settings.disabled_built_ins.iter().any(is_off)
}

/// Whether a name stands for a whole family of built-in sources.
pub(crate) fn is_family(config: &Config, name: &str) -> bool {
    config.built_ins && config.source(name).is_none() && [OSV, ZOI].contains(&name)
}

/// A folder of the cache with an empty file for each Zoi handle that has been fetched.
const USED_HANDLES: &str = "zoi-handles";

pub(super) fn note_use(config: &Config, source: &Source) {
    if let Some(handle) = source
        .handle
        .as_ref()
        .filter(|_| source.origin == Origin::BuiltIn)
    {
        // Best effort: without it, only a bare `sync` passes the registry over.
        let _ = crate::fs::write(&config.cache.join(USED_HANDLES).join(handle), &[]);
    }
}

/// The built-in sources to keep current when no input says which are needed: the hub, and those used before.
pub(crate) fn in_use(config: &Config) -> Vec<Source> {
    let noted = std::fs::read_dir(config.cache.join(USED_HANDLES))
        .into_iter()
        .flatten()
        .flatten();
    let handles: std::collections::BTreeSet<String> = noted
        .filter_map(|entry| entry.file_name().into_string().ok())
        .collect();
    let handles = handles.iter().map(|handle| zoi(config, handle));
    let used = ECOSYSTEMS
        .iter()
        .map(|ecosystem| osv(config, ecosystem))
        .chain(handles)
        .filter(|source| super::slot(config, source).exists());
    [vexhub(config)]
        .into_iter()
        .chain(used)
        .filter(|source| is_enabled(config, &source.name))
        .collect()
}
