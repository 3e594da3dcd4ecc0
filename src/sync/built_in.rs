//! The sources that need no set-up. They rank below every configured one.

use crate::config::{Config, Origin, Source};
use crate::model::ecosystem::{ECOSYSTEMS, Ecosystem};

pub(crate) const VEXHUB: &str = "vexhub";
/// These two stand for all sources whose names start with them and a hyphen.
pub(crate) const OSV: &str = "osv";
pub(crate) const ZOI: &str = "zoi";

pub(crate) fn vexhub(config: &Config) -> Source {
    Source::new(VEXHUB, &config.settings.sync.vexhub_url, Origin::BuiltIn)
}

pub(crate) fn osv(config: &Config, ecosystem: &Ecosystem) -> Source {
    let name = format!("{OSV}-{}", ecosystem.osv_name.to_ascii_lowercase().replace(' ', "-"));
    let base = config.settings.sync.osv_base_url.trim_end_matches('/');
    let folder =
        if base.contains("://") { ecosystem.osv_name.replace(' ', "%20") } else { ecosystem.osv_name.to_owned() };
    Source::new(&name, &format!("{base}/{folder}/all.zip"), Origin::BuiltIn)
}

pub(crate) fn zoi(config: &Config, handle: &str) -> Source {
    Source {
        handle: Some(handle.to_owned()),
        ..Source::new(&format!("{ZOI}-{handle}"), &config.settings.sync.zoi_registries_url, Origin::BuiltIn)
    }
}

pub(crate) fn named(config: &Config, name: &str) -> Option<Source> {
    let name = name.to_ascii_lowercase();
    let by_handle = name.strip_prefix("zoi-").map(|handle| zoi(config, handle));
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
    config.built_ins && config.source(name).is_none() && !config.settings.disabled_built_ins.iter().any(is_off)
}

/// The built-in sources to keep current when no input says which are needed: the hub, and those used before.
pub(crate) fn in_use(config: &Config) -> Vec<Source> {
    let used = ECOSYSTEMS
        .iter()
        .map(|ecosystem| osv(config, ecosystem))
        .chain([zoi(config, "zoidberg")])
        .filter(|source| super::slot(config, source).exists());
    [vexhub(config)].into_iter().chain(used).filter(|source| is_enabled(config, &source.name)).collect()
}
